"""The entrance method with rates, curves and surfaces."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import rows
from scipy import special
from strategies import log_uniform

from bubblecheck import CEV, BlackScholes, Call, Digital, Forward, InputError, LocalVol, Put, pde
from bubblecheck.validation import exact


def assert_within_errors(ours, true, rtol=1e-7):
    assert (np.abs(ours.value - true.value) <= ours.error + true.error).all()
    assert ours.value == pytest.approx(true.value, rel=rtol, abs=1e-11)


@pytest.mark.parametrize(
    "row", rows("market_prices") + rows("surface_prices") + rows("table_prices")
)
def test_reference_prices(row):
    result = pde.price(*row.contract)
    assert result.value == pytest.approx(row.price, rel=max(1e-7, row.accuracy), abs=0)
    assert abs(result.value - row.price) <= 3 * result.error + row.accuracy * abs(row.price)


@given(
    st.sampled_from([-1, 0.5, 0.9, 1, 1.5, 2.5]),
    log_uniform(0.03, 1),
    st.floats(-0.05, 0.2),
    st.floats(-0.05, 0.2),
    st.sampled_from([Call, Put, Digital]),
    log_uniform(0.5, 2),
    log_uniform(0.01, 10),
)
def test_the_error_estimate_holds(beta, vol, rate, dividend, kind, strike, tau):
    question = CEV(vol, beta=beta, rate=rate, dividend=dividend), kind(strike), tau, [0.7, 1.2]
    assert_within_errors(pde.price(*question), exact.price(*question))


def test_a_low_volatility_beside_a_high_rate():
    # BENCHOP, problem 1a with its challenging parameters (von Sydow et al., 2015).
    found = pde.price(BlackScholes(0.01, rate=0.1), Call(100), 0.25, [97, 98, 99])
    assert found.value == pytest.approx(
        [0.033913177006141, 0.512978189232598, 1.469203342553328], rel=1e-10
    )


@pytest.mark.parametrize(("rate", "dividend"), [(0.1, 0), (0, 0.1)])
def test_a_kink_that_the_drift_carries_a_hundred_spreads(rate, dividend):
    strike = 100 * math.exp(10 * (rate - dividend))
    question = BlackScholes(0.003, rate=rate, dividend=dividend), Put(strike), 10, 100
    assert_within_errors(pde.price(*question), exact.price(*question))


@pytest.mark.parametrize(
    "clock", ["(1 + 0.5*sin(6.283185307179586*t))", "where(t < 0.5, 1.6, 0.4)"]
)
@pytest.mark.parametrize("beta", [0.5, 2])
def test_a_change_of_clock_with_the_same_total_changes_no_price(clock, beta):
    model = LocalVol(f"0.5*y^{beta}*sqrt({clock})", rate=f"0.1*{clock}", dividend=f"0.03*{clock}")
    steady = CEV(0.5, beta=beta, rate=0.1, dividend=0.03)
    assert_within_errors(
        *(e.price(m, Put(2), 1, [1, 3]) for e, m in ((pde, model), (exact, steady)))
    )


@pytest.mark.parametrize(
    ("sigma", "payoff", "spot"),
    [("0.5*y^2", "power(1.5)", math.inf), ("y*log(2+y)^0.75", "forward", 10)],
)
def test_a_sigma_that_only_seems_to_depend_on_time(sigma, payoff, spot):
    seeming, steady = LocalVol(f"0*t + {sigma}"), LocalVol(sigma)
    assert_within_errors(*(pde.price(model, payoff, 2, spot) for model in (seeming, steady)))


def test_a_short_bubble_just_before_maturity():
    # From t = 1 the forward is y·erf(√(2/0.003)/y), and before that the price is lognormal.
    z, weights = np.polynomial.hermite_e.hermegauss(200)
    y = 3 * np.exp(0.5 * z - 0.125)
    true = weights @ (y * special.erf(math.sqrt(2 / 0.003) / y)) / weights.sum()
    found = pde.price(LocalVol("0.5*y^(1 + (t > 1))"), Forward(), 1.003, 3)
    assert abs(found.value - true) <= found.error + 1e-13 < 1e-7


def test_a_variance_that_is_nearly_singular_today():
    total = 0.04 * 2 * (math.sqrt(2.0001) - 0.01)
    found = pde.price(LocalVol("0.2*y*(t + 1e-4)^-0.25"), Call(100), 2, 100)
    assert_within_errors(found, exact.price(BlackScholes(math.sqrt(total / 2)), Call(100), 2, 100))


def test_all_five_greeks_with_rates():
    y, tau, vol, r, q = np.array([70.0, 100, 140]), 2, 0.2, 0.05, 0.02
    root, cash, share = vol * math.sqrt(tau), 100 * math.exp(-r * tau), math.exp(-q * tau)
    d = np.log(y * share / cash) / root + root / 2
    bell, upper, lower = np.exp(-d * d / 2) / math.sqrt(2 * math.pi), *special.ndtr([d, d - root])
    expected = {
        "delta": share * upper,
        "gamma": share * bell / (y * root),
        "theta": y * share * (q * upper - bell * root / (2 * tau)) - r * cash * lower,
        "vega": y * share * bell * math.sqrt(tau),
        "rho": tau * cash * lower,
    }
    found = pde.greeks(BlackScholes(vol, rate=r, dividend=q), Call(100), tau, y)
    for name, true in expected.items():
        greek = getattr(found, name)
        assert (np.abs(greek.value - true) <= greek.error + 1e-14).all(), name
        assert (greek.error < 1e-6 * np.abs(true)).all(), name


def test_theta_and_gamma_of_a_surface_use_todays_coefficients():
    def model(start):
        return LocalVol(f"y*(0.3 - 0.1*(t + {start}))", rate=f"0.02 + 0.04*(t + {start})")

    found = pde.greeks(model(0), Put(1), 1, 1, rtol=1e-5)
    later, earlier = (pde.price(model(h), Put(1), 1 - h, 1).value for h in (1e-3, -1e-3))
    assert found.theta.value == pytest.approx((later - earlier) / 2e-3, rel=1e-4)
    around = pde.price(model(0), Put(1), 1, [0.999, 1, 1.001]).value
    assert found.gamma.value == pytest.approx(np.diff(around, 2)[0] / 1e-6, rel=1e-4)


def test_the_bubble_is_measured_from_the_spot_less_its_dividends():
    model = CEV(0.5, beta=2, rate=0.05, dividend=0.2)
    true = 3 * math.exp(-0.2) - exact.price(model, Forward(), 1, 3).value
    assert pde.bubble(model, 1, 3).value == pytest.approx(true, rel=1e-9)
    assert pde.bubble(BlackScholes(0.2, rate=0.05, dividend=0.2), 1, 3).value < 1e-11


def test_a_negative_dividend_lifts_the_forward_above_the_spot():
    found = pde.price(BlackScholes(0.2, dividend=-0.1), Forward(), 1, 3)
    assert found.value == pytest.approx(3 * math.exp(0.1), rel=1e-12)


def test_spot_zero_stays_there():
    model = CEV(0.5, beta=0.5, rate=0.1)
    assert pde.price(model, Put(2), 1, [0, 1]).value[0] == pytest.approx(2 * math.exp(-0.1))
    with pytest.raises(InputError, match="positive spot"):
        pde.greeks(model, Put(2), 1, 0)


def test_the_chance_of_survival_where_zero_is_approached_slowly():
    found = pde.price(LocalVol("0.3*y^0.9"), Digital(0), 30, 1)
    true = special.gammainc(5, 1 / (2 * 0.03**2 * 30))
    assert abs(found.value - true) <= found.error < 1e-10


def test_absorption_is_noted_where_it_matters():
    model = LocalVol("0.01")
    (note,) = pde.price(model, Call(0.005), 5, 0.005).notes
    assert f"probability {2 * special.ndtr(-0.5 / math.sqrt(5)):.2g}," in note
    assert pde.price(model, Call(1), 5, 1).notes == ()


def test_a_bounded_payoff_has_a_price_even_if_the_bubble_is_undecided():
    sigma = "y*0.419*(1 + 1.9*log(y/5070)^2)^0.56"
    undecided = LocalVol(lambda y: y * 0.419 * (1 + 1.9 * np.log(y / 5070) ** 2) ** 0.56)
    assert_within_errors(
        *(pde.price(m, Put(5000), 0.548, 5229) for m in (undecided, LocalVol(sigma)))
    )


@pytest.mark.parametrize("spot", [1e-3, 1e-5, 1e-10, 1e-50])
@pytest.mark.parametrize("carry", [0.04, -0.04])
def test_a_price_that_only_drifts(spot, carry):
    model = CEV(0.5, beta=2.5, rate=0.03 + carry, dividend=0.03)
    discount, forward = math.exp(-0.03 - carry), spot * math.exp(carry)
    variance = 0.25 * spot**3 * math.expm1(3 * carry) / (3 * carry)
    for payoff, mean in [("put(3)", 3 - forward), ("y^2", forward**2 * (1 + variance))]:
        found = pde.price(model, payoff, 1, spot, rtol=3e-8)  # Rounding alone is near 1e-8 here.
        assert abs(found.value - discount * mean) <= found.error < 3e-8 * mean


@pytest.mark.parametrize("days", [0.5, 7, 30])
def test_a_smooth_event_between_the_time_steps(days):
    width = days / 365
    event = f"0.3*exp(-((t - 0.7)/{width})^2)"
    area = 0.3 * width * math.sqrt(math.pi)
    variance = 0.04 + (0.4 + 0.3 / math.sqrt(2)) * area / 5
    for model, same in [
        (LocalVol(f"y*(0.2 + {event})"), BlackScholes(math.sqrt(variance))),
        (LocalVol("0.2*y", rate=event), BlackScholes(0.2, rate=area / 5)),
    ]:
        found, true = pde.price(model, "call(100)", 5, 100), exact.price(same, "call(100)", 5, 100)
        assert abs(found.value - true.value) <= found.error + true.error


def test_the_two_coarsest_levels_can_agree_by_chance():
    """The right value is that at rtol=1e-11, and of a forward solve over all strikes."""
    sigma = "y*0.28*(y/0.0378)^0.967*(1 + 1.27*exp(-t/0.0557))"
    model = LocalVol(sigma, rate=-0.0217, dividend=0.00746)
    found = pde.price(model, "put(0.0317799)", 0.402, 0.0355511, rtol=1e-4)
    assert abs(found.value - 0.001233960785754) <= found.error < 1e-4 * found.value
