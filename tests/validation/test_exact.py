import math

import mpmath
import numpy as np
import oracles
import pytest
from reference import rows

from bubblecheck import (
    CEV,
    QNV,
    AccuracyWarning,
    AssumptionError,
    BlackScholes,
    Call,
    CustomPayoff,
    Digital,
    Forward,
    InfinitePriceError,
    KnockIn,
    KnockOut,
    LocalVol,
    Power,
    Put,
)
from bubblecheck.validation import exact


@pytest.mark.parametrize("row", rows("prices", "model") + rows("hard_prices"))
def test_reference_prices(row):
    found = exact.price(*row.contract)
    assert found.value == pytest.approx(row.price, rel=1e-10, abs=0)
    assert abs(found.value - row.price) <= found.error + row.accuracy * row.price


def assert_true(found, true, accuracy=0.0, rtol=1e-9):
    """The error is honest, and small."""
    assert abs(found.value - float(true)) <= found.error + accuracy * abs(true)
    assert found.error <= rtol * abs(true)


@pytest.mark.parametrize("row", rows("market_prices", "model"))
def test_reference_prices_in_markets(row):
    assert_true(exact.price(*row.contract), row.price, row.accuracy)


@pytest.mark.parametrize(
    "row", [row for row in rows("kinked_prices") if row.id.startswith("0.2*y")]
)
def test_kinked_and_narrow_payoffs(row):
    found = exact.price(BlackScholes(0.2), *row.contract[1:])
    assert_true(found, row.price, row.accuracy, rtol=1e-8)


@pytest.mark.parametrize(
    ("spot", "true"), [(97, 0.033913177006141), (98, 0.512978189232598), (99, 1.469203342553328)]
)
def test_benchops_low_volatility_calls(spot, true):
    assert_true(exact.price(BlackScholes(0.01, rate=0.1), Call(100), 0.25, spot), true, 1e-12)


PAYOFFS = {
    "call": (Call(110), lambda y: max(y - 110, 0), [110]),
    "put": (Put(90), lambda y: max(90 - y, 0), [90]),
    "digital": (Digital(100), lambda y: int(y > 100), [100]),
    "root": (Power(0.5), mpmath.sqrt, []),
    "cusp": ("sqrt(max(101 - y, 0))", lambda y: mpmath.sqrt(max(101 - y, 0)), [101]),
}


@pytest.mark.parametrize(
    ("beta", "vol", "rate", "dividend", "tau", "payoff"),
    [
        (-3, 0.3, -0.02, 0.01, 5, "put"),
        (0, 0.4, 0.05, 0, 300, "call"),
        (0.5, 0.2, 0.05, 0.1, 1e-9, "digital"),
        (0.5, 0.6, 0, 0.03, 10, "cusp"),
        (0.75, 0.004, 0.1, 0, 1, "call"),
        (0.99, 0.2, 0.03, 0, 1, "put"),
        (1.01, 0.2, -0.01, 0.02, 1, "call"),
        (1.5, 0.01, 0.03, 0, 0.25, "call"),  # Eighteen deviations out of the money.
        (2, 0.5, -0.03, 0, 1000, "root"),
        (6, 0.3, 0.2, 0, 2, "digital"),
    ],
)
def test_cev_against_coxs_density(beta, vol, rate, dividend, tau, payoff):
    a, (ours, *theirs) = vol * 100 ** (1 - beta), PAYOFFS[payoff]
    with mpmath.workdps(22):
        true = oracles.cev(a, beta, rate, dividend, *theirs, tau, 100)
    found = exact.price(CEV(a, beta=beta, rate=rate, dividend=dividend), ours, tau, 100)
    assert_true(found, true, rtol=1e-7)


@pytest.mark.parametrize("payoff", PAYOFFS)
@pytest.mark.parametrize(("vol", "tau"), [(0.2, 1), (0.02, 0.2), (1.5, 30)])
def test_black_scholes_against_the_normal_density(vol, tau, payoff):
    ours, *theirs = PAYOFFS[payoff]
    with mpmath.workdps(22):
        true = oracles.lognormal(vol, -0.01, 0.02, *theirs, tau, 100)
    assert_true(exact.price(BlackScholes(vol, rate=-0.01, dividend=0.02), ours, tau, 100), true)


@pytest.mark.parametrize("step", [-1e-6, -1e-12, 1e-15, 1e-9, 1e-6])
def test_beta_near_one_tends_to_black_scholes(step):
    near = exact.price(CEV(0.2, beta=1 + step, rate=0.03), Call(1.1), 1, 1)
    limit = exact.price(BlackScholes(0.2, rate=0.03), Call(1.1), 1, 1)
    assert abs(near.value - limit.value) < 0.01 * abs(step) + near.error + limit.error
    assert near.error < 1e-11


def test_a_rate_curve_changes_the_clock():
    """A curve that jumps is two markets in turn: with no drift in the first, on the old clock."""
    stepped = exact.price(CEV(0.5, beta=2, rate="where(t < 1, 0, 0.1)"), Call(3), 2, 3)
    clock = 1 + math.expm1(0.2) / 0.2
    plain = exact.price(CEV(0.5, beta=2), Call(3 * math.exp(-0.1)), clock, 3)
    assert_true(stepped, plain.value, 1e-12)


def test_qnv_is_discounted_where_it_has_no_drift():
    plain = exact.price(QNV(1, -1), Put(2), 2, 3).value
    found = exact.price(QNV(1, -1, rate=0.05, dividend=0.05), Put(2), 2, 3)
    assert_true(found, plain * math.exp(-0.1), 1e-13)


def test_a_butterfly_has_no_tail_in_a_bubble():
    model, butterfly = CEV(0.5, beta=2.5, rate=0.02), Call(0.999) - 2 * Call(1) + Call(1.001)
    with mpmath.workdps(22):
        low, high = mpmath.mpf(0.999), mpmath.mpf(1.001)
        true = oracles.cev(
            0.5, 2.5, 0.02, 0, lambda y: max(min(y - low, high - y), 0), [low, 1, high], 1, 1e6
        )
    assert_true(exact.price(model, butterfly, 1, 1e6), true)


def test_spot_zero_and_the_note_on_absorption():
    found = exact.price(CEV(0.01, beta=0, rate=0.1), Put(1) + 2, 5, [0, 0.005])
    assert found.value[0] == pytest.approx(3 * math.exp(-0.5), rel=1e-15)
    assert "reaches 0" in found.notes[0] and not found.caveats
    assert not exact.price(CEV(0.01, beta=0), Put(1), 5, 1).notes
    survival = exact.price(CEV(0.01, beta=0), Digital(0), 5, 0.005)
    assert_true(survival, math.erf(0.5 / math.sqrt(10)), 1e-15)


def test_a_callable_that_was_never_seen_to_pay_gets_a_warning():
    with pytest.warns(AccuracyWarning, match="wherever it was sampled"):
        exact.price(BlackScholes(0.2), lambda y: abs(y - 4500.1234) < 1e-6, 1, 4500)


def test_a_payoff_that_outgrows_the_density_is_refused():
    with pytest.raises(InfinitePriceError):
        exact.price(BlackScholes(0.2), "exp(y)", 1, 1)


def test_the_reference_barrier():
    row = rows("exotic_prices")[0].values[0]
    found = exact.price(BlackScholes(0.15, rate=0.03), *row.contract[1:])
    assert_true(found, row.price, row.accuracy)


@pytest.mark.parametrize("kind", [KnockOut, KnockIn])
@pytest.mark.parametrize("payoff", [Call(90), Call(125), Put(105), Put(70)], ids=str)
@pytest.mark.parametrize("side", [{"lower": 85}, {"upper": 120}, {"upper": 100.01}], ids=str)
def test_barriers_against_reiner_and_rubinstein(kind, payoff, side):
    contract = kind(payoff, rebate=2, **side)
    with mpmath.workdps(40):
        true = oracles.barrier(0.25, 0.06, 0.02, contract, 1.5, 100)
    assert_true(exact.price(BlackScholes(0.25, rate=0.06, dividend=0.02), contract, 1.5, 100), true)


@pytest.mark.parametrize(("vol", "rate", "dividend"), [(0.01, 0.1, 0), (0.1, -0.05, -0.055)])
def test_rebates_at_a_low_volatility_and_a_negative_rate(vol, rate, dividend):
    contract = KnockOut(Call(100), upper=110, rebate=3)
    with mpmath.workdps(120):
        true = oracles.barrier(vol, rate, dividend, contract, 1, 100)
    assert_true(
        exact.price(BlackScholes(vol, rate=rate, dividend=dividend), contract, 1, 100), true
    )


def test_a_spot_past_the_barrier_gives_the_rebate_or_the_plain_price():
    model, terms = BlackScholes(0.2, rate=0.05), {"lower": 90, "rebate": 2}
    assert exact.price(model, KnockOut(Put(100), **terms), 1, [0, 80, 90]).value.tolist() == [2] * 3
    inside = exact.price(model, KnockIn(Put(100), **terms), 1, [0, 80, 90])
    assert np.array_equal(inside.value, exact.price(model, Put(100), 1, [0, 80, 90]).value)


@pytest.mark.parametrize(
    ("model", "contract", "reason"),
    [
        (LocalVol("y^2"), "forward", "closed forms only for cev"),
        (LocalVol("y*(1 + t)"), "forward", "depends on time"),
        (QNV(1, -1, rate=0.01), "forward", "driftless qnv"),
        (BlackScholes(0.2), "american(put(1))", "early exercise"),
        (BlackScholes(0.2), "knockout(put(1), lower=0.5, upper=2)", "one barrier"),
        (BlackScholes(0.2, rate="t/9"), "knockout(put(1), upper=2)", "constant rates"),
        (CEV(1, 1), "knockin(put(1), upper=2)", "barrier formulas for Black–Scholes"),
    ],
)
def test_anything_else_is_refused_by_name(model, contract, reason):
    with pytest.raises(AssumptionError, match=f"exact method.*{reason}.*entrance"):
        exact.price(model, contract, 1, 1)


@pytest.mark.parametrize("model", [CEV(0.5, 1, rate=0.1, dividend=0.03), CEV(1, beta=0, rate=0.1)])
def test_derivatives_of_the_forward_in_a_market(model):
    low, middle, high = exact.price(model, Forward(), 2, [2.999, 3, 3.001]).value
    assert exact.forward_delta(model, 2, 3).value == pytest.approx((high - low) / 2e-3, abs=1e-7)
    bend = (low - 2 * middle + high) / 1e-6
    assert exact.forward_gamma(model, 2, 3).value == pytest.approx(bend, abs=1e-7)


def oracle(model, tau):
    """The forward, in the paper's form and in high precision."""
    if isinstance(model, CEV):
        nu, a = mpmath.mpf(model.nu), model.a
        return lambda y: (
            y * mpmath.gammainc(nu, 0, 2 * (nu / a) ** 2 / (y ** (1 / nu) * tau), regularized=True)
        )

    def forward(y):
        root = model.b * mpmath.sqrt(tau)
        minus, plus = (mpmath.log(y / (y - model.l)) / root + side * root / 2 for side in (-1, 1))
        return y - (y - model.l) * mpmath.ncdf(minus) - y * mpmath.ncdf(plus)

    return forward


@pytest.mark.parametrize("spot", [0.5, 3, 40])
@pytest.mark.parametrize("model", [CEV(0.5, 1), CEV(0.5, 1 / 3), QNV(0.7, -2)], ids=str)
def test_derivatives_of_the_forward(model, spot):
    with mpmath.workdps(40):
        delta, gamma = (float(mpmath.diff(oracle(model, 1.3), spot, n)) for n in (1, 2))
    assert exact.forward_delta(model, 1.3, spot).value == pytest.approx(delta, rel=1e-10)
    assert exact.forward_gamma(model, 1.3, spot).value == pytest.approx(gamma, rel=1e-10)


def test_a_users_payoff_is_integrated_against_the_density():
    model, spots = QNV(1, -1), [0.5, 3, math.inf]
    legs = [exact.price(model, Call(strike), 1, spots).value for strike in (1, 2)]
    spread = exact.price(model, lambda y: min(max(y - 1, 0), 1), 1, spots)
    assert spread.value == pytest.approx(legs[0] - legs[1], rel=1e-9)


def test_a_start_very_far_from_infinity_keeps_its_digits():
    found = exact.price(CEV(4.8, 0.05), Put(0.067), 0.1, 0.0265)
    assert found.value == pytest.approx(0.0405, rel=1e-12)
    assert found.error < 1e-12


def test_a_spot_so_high_that_its_position_underflows():
    high, infinite = exact.price(CEV(4.5, 0.01), Forward(), 60, [1e4, math.inf]).value
    assert high == infinite > 0.8


@pytest.mark.parametrize("strike", [1e-3, 0.15, 70, 1e4])
def test_a_payoff_that_vanishes_on_the_way_to_where_it_pays(strike):
    model = BlackScholes(0.2)
    below = exact.price(model, f"y*(y < {strike})", 1, strike).value
    assert below == pytest.approx(strike * math.erfc(0.1 / math.sqrt(2)) / 2, rel=1e-12)
    bump = CustomPayoff(lambda y: np.exp(-((100 * (y / strike - 1)) ** 2)), kinks=[strike])
    typed = exact.price(model, "exp(-(100*(y - 1))^2)", 1, 1).value
    assert exact.price(model, bump, 1, strike).value == pytest.approx(typed, rel=1e-10)
