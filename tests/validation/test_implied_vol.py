import math

import numpy as np
import pytest

from bubblecheck import CEV, AccuracyWarning, BlackScholes, Call, InputError, Put, mc, pde
from bubblecheck.models.market import Market
from bubblecheck.validation import exact
from bubblecheck.validation.formulas.implied import implied


@pytest.mark.parametrize(
    ("vol", "payoff", "tau"),
    [
        (0.2, Call(100), 1),
        (0.2, Put(130), 2),
        (0.01, Call(110), 0.25),  # Worth 1e-70.
        (0.3, Put(100), 1e-10),
        (1.5, Call(50), 20),
    ],
)
def test_a_black_scholes_price_gives_its_volatility_back(vol, payoff, tau):
    rates = {"rate": -0.01, "dividend": 0.02}
    price = exact.price(BlackScholes(vol, **rates), payoff, tau, 100).value
    found = exact.implied_vol(price, payoff, tau=tau, spot=100, **rates)
    assert isinstance(found, float) and found == pytest.approx(vol, rel=1e-9)


@pytest.mark.parametrize("payoff", [Call(100), Put(80)])
def test_an_error_in_the_price_is_carried_over_by_vega(payoff):
    low, price, high = (
        exact.price(BlackScholes(v), payoff, 1, 100).value for v in (0.19, 0.2, 0.21)
    )
    error = min(price - low, high - price)
    found = implied(price, error, isinstance(payoff, Call), payoff.strike, 1.0, 100.0, Market())
    assert found.error == pytest.approx(0.01, rel=1e-9)


def test_a_textbook_value():
    assert exact.implied_vol(10.4505835722, "call(100)", 1, 100, rate=0.05) == pytest.approx(0.2)


def test_results_curves_and_ranges_of_strikes():
    model = BlackScholes(0.3, rate="0.02 + 0.03*t")
    result = exact.price(model, Put(100), 2, [80, 100])
    assert exact.implied_vol(result, Put(100), 2, [80, 100], rate=model.rate) == pytest.approx(0.3)
    prices = [exact.price(model, Call(k), 2, 100).value for k in (90, 100, 110)]
    smile = exact.implied_vol(prices, "call(90:110:10)", 2, 100, rate=model.rate)
    assert smile == pytest.approx([0.3] * 3)


def test_a_bubble_puts_a_call_below_its_intrinsic_value():
    prices = [exact.price(CEV(0.5, beta=2.5), h, 1, 3).value for h in (Call(1), Put(1))]
    with pytest.raises(InputError, match=r"below its intrinsic value.*bubble"):
        exact.implied_vol(prices[0], Call(1), 1, 3)
    with pytest.warns(AccuracyWarning, match="below its intrinsic value"):
        call, put = exact.implied_vol(prices, [Call(1), Put(1)], 1, 3)
    assert np.isnan(call)
    assert exact.price(BlackScholes(put), Put(1), 1, 3).value == pytest.approx(prices[1])


def test_a_price_with_no_time_value_left_gets_a_warning():
    with pytest.warns(AccuracyWarning, match=r"^call\(10\): .*not determined"):
        assert math.isnan(exact.implied_vol(90, Call(10), 0.01, 100))


@pytest.mark.parametrize("container", [list, tuple, np.array])
def test_a_chain_of_results_keeps_its_errors(container):
    question = "call(70:130:10)", 7 / 365, 100
    chain = container(pde.prices(BlackScholes(0.2, rate=0.03), *question))
    with pytest.warns(AccuracyWarning, match=r"call\(70\) at \[0\], call\(80\) at \[1\].*not det"):
        smile = exact.implied_vol(chain, *question, rate=0.03)
    assert np.isnan(smile[:2]).all() and smile[2:5] == pytest.approx([0.2] * 3, rel=1e-5)
    assert np.nanmax(np.abs(smile - 0.2)) < 1e-3


def test_a_chain_at_several_spots_has_a_row_for_each_payoff():
    question = "put(90:110:20)", 1, [95, 105]
    smile = exact.implied_vol(pde.prices(BlackScholes(0.2), *question), *question)
    assert smile == pytest.approx(np.full((2, 2), 0.2))


def test_a_wide_band_is_not_passed_on_in_silence():
    estimate = mc.price(CEV(1, beta=2), Put(1), 1, 1, paths=500, rng=1)
    with pytest.warns(AccuracyWarning, match="uncertain by over 1%"):
        assert exact.implied_vol(estimate, Put(1), 1, 1) > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, "digital(1)", 1, 1), "European call or put"),
        ((1, "american(put(1))", 1, 1), "European call or put"),
        ((1.5, Call(1), 1, 1), "not below spot"),
        ((-0.1, Call(2), 1, 1), "negative"),
        ((0.1, Put(2), 1, 1), "put is below"),
        ((0.1, Call(1), 0, 1), "maturity 0"),
        ((0.1, Call(1), 1, math.inf), "spot 0 or inf"),
        ((0.1, Call(1), -1, 1), "tau"),
        ((math.nan, Call(1), 1, 1), "price must"),
        ((math.inf, Call(1), 1, 1), "price must"),
        (([0.1, 0.2], Call(1), 1, [1, 2, 3]), "broadcast"),
    ],
)
def test_no_volatility_is_an_error_that_says_why(arguments, message):
    with pytest.raises(InputError, match=message):
        exact.implied_vol(*arguments)
