"""The American solver, against references, closed forms and identities."""

import math

import numpy as np
import pytest
from reference import rows
from scipy.optimize import brentq
from scipy.stats import norm

from bubblecheck import (
    CEV,
    AccuracyWarning,
    American,
    BlackScholes,
    Call,
    Digital,
    InputError,
    LocalVol,
    Put,
    pde,
)
from bubblecheck.pde.exercise import solver
from bubblecheck.validation import exact

ORDINARY = BlackScholes(0.15, rate=0.03)


def price(model, contract, tau, spot, rtol=None):
    return pde.price(model, contract, tau, spot, rtol=rtol)


def assert_within_error(result, expected, slack=0.0):
    assert not result.caveats
    assert np.all(np.abs(result.value - expected) <= result.error + slack), (result, expected)


@pytest.mark.parametrize("row", [row for row in rows("exotic_prices") if "american" in row.id])
def test_reference_prices(row):
    result = price(*row.contract)
    assert_within_error(result, row.price, row.accuracy * row.price)
    assert result.error < 1e-5 * row.price


def test_a_tight_tolerance_meets_quantlibs_specialised_engine():
    assert_within_error(price(ORDINARY, "american(put(100))", 1, 100, 1e-7), 4.820643787, 1e-9)


@pytest.mark.parametrize("tau", [0.02, 1, 10])
@pytest.mark.parametrize(
    "model",
    [
        BlackScholes(0.1, rate=0.08),
        BlackScholes(0.6, rate=0.01, dividend=0.04),
        LocalVol("y*(0.2 + 0.15*exp(-2*t))", rate="0.02 + 0.01*t"),
        LocalVol.from_table([80, 100, 130], [[0.3, 0.25], [0.2, 0.2], [0.22, 0.2]], [0, 1], "flat"),
    ],
    ids=str,
)
def test_ordinary_puts_reach_the_default_tolerance(model, tau):
    result = price(model, American(Put(100)), tau, [90, 100, 110])
    assert not result.caveats and result.attained
    assert (np.diff(result.value) < 0).all() and result.value[0] >= 10


def test_a_long_put_is_the_perpetual_one():
    rate, vol, spots = 0.1, 0.2, np.array([70, 90, 100, 140])
    power = 2 * rate / vol**2
    level = 100 * power / (1 + power)
    expected = np.where(spots < level, 100 - spots, (100 - level) * (spots / level) ** -power)
    result = price(BlackScholes(vol, rate=rate), American(Put(100)), 150, spots)
    assert_within_error(result, expected, 1e-7)
    assert result.boundary.regions[0].tolist() == [[0, pytest.approx(level, rel=1e-3)]]


def test_a_digital_pays_at_the_first_touch():
    rate, vol, tau, distance = 0.05, 0.3, 2, np.log(120 / np.array([80, 100, 119]))
    drift = rate - vol**2 / 2
    root = math.sqrt(drift**2 + 2 * rate * vol**2)
    expected = sum(
        np.exp(distance * (drift - side * root) / vol**2)
        * norm.cdf((side * root * tau - distance) / (vol * math.sqrt(tau)))
        for side in (1, -1)
    )
    result = price(BlackScholes(vol, rate=rate), American(Digital(120)), tau, [80, 100, 119])
    assert_within_error(result, expected)


@pytest.mark.parametrize(("payoff", "end", "paid"), [("y > 1.1", 0, 1), ("y*(y < 0.9)", 1, 0.9)])
def test_a_boundary_at_a_jump_is_on_the_side_that_pays(payoff, end, paid):
    contract = American(payoff)
    levels = price(ORDINARY, contract, 0.5, 1).boundary.regions[:, -1, end]
    assert contract.payoff(levels) == pytest.approx(paid)


def test_puts_and_calls_are_symmetric():
    put = price(BlackScholes(0.3, rate=0.07, dividend=0.02), American(Put(110)), 2, 95)
    call = price(BlackScholes(0.3, rate=0.02, dividend=0.07), American(Call(95)), 2, 110)
    assert_within_error(put, call.value, call.error)


def test_negative_rates_can_give_a_put_two_boundaries():
    result = price(BlackScholes(0.08, rate=-0.005, dividend=-0.03), American(Put(100)), 1, 100)
    assert result.boundary.exercises(0.5, [5, 50, 100]).tolist() == [False, True, False]


def test_with_no_bubble_and_no_dividend_a_call_is_never_exercised():
    result = price(ORDINARY, American(Call(100)), 1, [90, 120])
    assert_within_error(result, exact.price(ORDINARY, Call(100), 1, [90, 120]).value)
    assert result.attained and np.isnan(result.boundary.regions).all()


@pytest.mark.parametrize("beta", [1.2, 2, 4])
def test_in_a_bubble_a_call_is_a_put_and_a_forward_and_is_not_attained(beta):
    model, spots = CEV(0.4, beta=beta, rate=0.04), np.array([0.5, 2, 30])
    expected = exact.price(model, Put(2), 1.5, spots).value + spots - 2 * math.exp(-0.06)
    result = price(model, American(Call(2)), 1.5, spots)
    assert_within_error(result, expected)
    assert not result.attained and "no optimal exercise time" in result.notes[0]


def test_a_bubble_that_begins_later_counts():
    result = price(LocalVol("0.5*y^(1 + (t > 0.5))"), "american(forward)", 1, 3)
    assert_within_error(result, 3)


def test_a_surface_and_curves_that_are_a_change_of_clock():
    """σ², r and q all run at the speed 0.5 + t, which makes τ = 2 last for 3."""
    fast = LocalVol("2*y^0.5*sqrt(0.5 + t)", rate="0.07*(0.5 + t)", dividend="0.03*(0.5 + t)")
    steady = price(CEV(2, beta=0.5, rate=0.07, dividend=0.03), American(Put(110)), 3, 100, 1e-6)
    assert_within_error(price(fast, American(Put(110)), 2, 100), steady.value, steady.error)


def test_a_rate_that_jumps_moves_the_boundary():
    result = price(BlackScholes(0.2, rate="0.06*(t > 0.5)"), American(Put(100)), 1, 100)
    assert result.boundary.exercises([0.25, 0.75], 70).tolist() == [False, True]


@pytest.mark.parametrize(
    ("model", "payoff", "tau", "spots"),
    [
        (
            LocalVol("0.12*y*min(1, y^-0.5)", rate=-0.00318, dividend=0.0108),
            "exp(-(y/0.9431 - 1)^2*30)",
            3.12,
            [1],
        ),
        (CEV(0.1306, beta=0.83, rate=0.02, dividend=0.06), "max(1.2223 - y, 0)^2", 0.31, [0.76, 1]),
        (LocalVol("y*(0.2 + 0.2*(y > 1.1))", rate=0.05), "abs(y - 1)", 1, [0.8, 1.1, 1.3]),
    ],
    ids=["bump", "between two spots", "jump in sigma"],
)
def test_a_loose_error_holds_a_tight_price(model, payoff, tau, spots):
    loose, tight = (price(model, American(payoff), tau, spots, rtol) for rtol in (1e-3, 2e-7))
    assert_within_error(loose, tight.value, tight.error)


@pytest.mark.parametrize("payoff", ["log(1 + y)", "sqrt(y)"])
def test_rounding_and_wide_cells_make_no_boundary(payoff):
    model = LocalVol("0.3*y + 0.1*y^2", rate=-0.01)
    regions = price(model, American(payoff), 2, 1).boundary.regions
    ends = regions[(regions > 0) & np.isfinite(regions)]
    assert regions.shape[1] == 1 and ((ends > 1e-5) & (ends < 1e5)).all()


def test_absorption_is_noted_with_its_chance():
    (note,) = price(LocalVol("0.01"), American(Put(0.005)), 5, 0.005).notes
    assert f"probability {2 * norm.cdf(-0.5 / math.sqrt(5)):.2g}" in note
    assert not price(ORDINARY, American(Put(100)), 1, 100).notes


def test_spots_keep_their_shape_and_order_and_may_be_zero():
    result = price(ORDINARY, American(Put(100)), 1, [[100, 0], [50, 100]])
    assert result.value == pytest.approx(np.array([[4.820644, 100], [50, 4.820644]]), rel=1e-5)
    assert price(ORDINARY, American(Put(100)), 0, [90, 110]).value.tolist() == [10, 0]


def test_a_put_from_infinity_is_the_european_one_with_no_rate():
    model = CEV(0.5, beta=2)
    result = price(model, American(Put(3)), 1, math.inf)
    assert_within_error(result, exact.price(model, Put(3), 1, math.inf).value)


def test_greeks_are_the_slopes_of_prices():
    def value(spot=100, tau=1, vol=0.15, rate=0.03):
        return price(BlackScholes(vol, rate=rate), American(Put(100)), tau, spot, 1e-6).value

    greeks = pde.greeks(ORDINARY, American(Put(100)), 1, 100)
    below, here, above = value([99.5, 100, 100.5])
    slopes = {
        "delta": above - below,
        "gamma": 4 * (above - 2 * here + below),
        "theta": (value(tau=0.99) - value(tau=1.01)) / 0.02,
        "vega": (value(vol=0.152) - value(vol=0.148)) / 0.004,
        "rho": (value(rate=0.031) - value(rate=0.029)) / 0.002,
    }
    assert {name: getattr(greeks, name).value for name in slopes} == pytest.approx(slopes, rel=1e-3)


@pytest.mark.parametrize(
    ("vol", "rate", "strike", "rtol"),
    [(0.2, 0.1, 100, None), (0.2, 0.1, 90, 1e-4), (0.35, 0.07, 120, None), (0.1, 0.06, 97, 1e-4)],
)
def test_errors_hold_the_greeks_of_the_perpetual_put(vol, rate, strike, rtol):
    def perpetual(vol, rate):
        power = 2 * rate / vol**2
        return strike / (1 + power) * (100 / strike * (1 + 1 / power)) ** -power

    greeks = pde.greeks(BlackScholes(vol, rate=rate), American(Put(strike)), 300, 100, rtol=rtol)
    assert_within_error(greeks, perpetual(vol, rate), 1e-8)
    assert_within_error(greeks.vega, perpetual(vol + 1e-20j, rate).imag * 1e20)
    assert_within_error(greeks.rho, perpetual(vol, rate + 1e-20j).imag * 1e20)


@pytest.mark.parametrize(
    ("model", "payoff", "tau", "spot", "expected", "vega"),
    [
        (BlackScholes(0.2, rate=0.03), Put(120), 5, 100, 24.1136553, 73.53232),
        (BlackScholes(0.1, rate=0.005, dividend=0.02), Call(4426.4), 1, 4500, 187.434279, 1722.401),
        (BlackScholes(0.05, rate=0.005), Put(1.2131), 5, 1.08, 0.133368344, 0.1727636),
        (BlackScholes(0.1, rate=0.1, dividend=0.06), Put(97.673), 30, 100, 2.99155, 62.44782),
        (BlackScholes(0.6, rate=0.1, dividend=0.02), Put(4658.5), 0.25, 4500, 581.971823, 886.2505),
    ],
    ids=str,
)
def test_errors_hold_quantlibs_converged_values(model, payoff, tau, spot, expected, vega):
    """From QuantLib 1.44's QdFpAmericanEngine with QdFpLegendreScheme(64, 32, 48, 200).

    The 30-year price needs (128, 60, 64, 256).
    """
    assert_within_error(price(model, American(payoff), tau, spot), expected, 2e-7 * expected)
    assert_within_error(pde.greeks(model, American(payoff), tau, spot).vega, vega, 1e-5 * vega)


@pytest.mark.parametrize("start", [0.4, 0.5])
def test_the_rule_exercises_as_a_short_dividend_begins(start):
    model = BlackScholes(0.2, rate=0.04, dividend=f"8*(t > {start})*(t < {start} + 1/365)")
    result = price(model, American(Call(90)), 1, 100)
    times = start + np.array([-1e-9, 1e-9, 1 / 365 + 1e-9])
    assert result.boundary.exercises(times, 130).tolist() == [False, True, False]
    # The command's table shows t = 0.5.
    assert ["t = 0.4 to 0.40274" in note for note in result.notes] == [True] * (start == 0.4)


@pytest.mark.parametrize("t", [-0.1, [0.5, 5]])
def test_a_rule_says_nothing_outside_its_term(t):
    rule = price(ORDINARY, American(Put(100)), 1, 100).boundary
    assert rule.exercises(1, 80)
    with pytest.raises(InputError, match="from 0 to the rule's maturity, 1; got"):
        rule.exercises(t, 80)


def test_the_boundary_is_where_the_premium_begins():
    def premium(spot):
        return price(ORDINARY, American(Put(100)), 1, spot).value - (100 - spot)

    level = price(ORDINARY, American(Put(100)), 1, 100).boundary.regions[0, 0, 1]
    assert brentq(lambda spot: premium(spot) - 1e-4, 80, 90, xtol=0.02) == pytest.approx(
        level, abs=0.3
    )


def test_a_tolerance_out_of_reach_is_a_caveat(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_WORK", 1e6)
    with pytest.warns(AccuracyWarning, match="did not reach rtol=1e-10"):
        price(ORDINARY, American(Put(100)), 1, 100, 1e-10)
    with pytest.raises(InputError, match="rtol must be"):
        price(ORDINARY, American(Put(100)), 1, 100, 0)
