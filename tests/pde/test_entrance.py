import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import rows
from scipy import special
from strategies import bubbles, cevs, levels, log_uniform, maturities, solvable

from bubblecheck import (
    CEV,
    QNV,
    AccuracyWarning,
    Call,
    Digital,
    Forward,
    InfinitePriceError,
    InputError,
    LocalVol,
    Power,
    Put,
    pde,
)
from bubblecheck.validation import exact


def typed(model):
    if isinstance(model, CEV):
        return LocalVol(f"{model.a}*y^{model.beta!r}")
    return LocalVol(f"{model.b}*y*(1 + y/{-model.l})") if isinstance(model, QNV) else model


@pytest.mark.parametrize("row", rows("prices") + rows("hard_prices"))
def test_reference_prices(row):
    for model in {row.model, typed(row.model)}:
        result = pde.price(model, *row.contract[1:])
        assert result.value == pytest.approx(row.price, rel=1e-7, abs=0)
        assert abs(result.value - row.price) <= 3 * result.error + row.accuracy * row.price


@given(solvable, st.sampled_from([Call, Put, Digital]), levels, maturities, levels)
def test_the_error_estimate_holds(model, kind, strike, tau, spot):
    ours, true = (s.price(model, kind(strike), tau, [spot, math.inf]) for s in (pde, exact))
    assert (np.abs(ours.value - true.value) <= ours.error + true.error).all()


@pytest.mark.parametrize(
    ("model", "payoff", "tau", "spot"),
    [
        (QNV(1.75, -1.3), Call(6e4), 75, 6e4),  # The top end must be far beyond a far strike.
        (QNV(3.25, -2.6), Power(2.67), 92, 665),  # A rare climb carries the whole price.
        (CEV(0.5, 0.01), Forward(), 1, math.inf),  # σ is very steep.
        (CEV(0.5, 20), Forward(), 1, math.inf),
        (CEV(0.5, 1), Power(-1), 1, 3),
    ],
)
def test_the_error_estimate_holds_for_extreme_prices(model, payoff, tau, spot):
    ours, true = (source.price(model, payoff, tau, spot) for source in (pde, exact))
    assert abs(ours.value - true.value) <= ours.error + true.error < 1e-7 * true.value


@given(bubbles, maturities)
def test_the_forward_is_increasing_concave_and_below_the_spot(model, tau):
    y = np.geomspace(0.05, 500, 30)
    forward = pde.greeks(model, Forward(), tau, y)
    assert ((forward.value >= 0) & (forward.value <= y)).all()
    assert (np.diff(forward.value) >= -2 * forward.error[1:]).all()
    assert (forward.gamma.value <= forward.gamma.error).all()
    assert (
        np.diff(forward.delta.value) <= forward.delta.error[1:] + forward.delta.error[:-1]
    ).all()


@given(bubbles, levels, maturities, levels)
def test_parity_holds_with_the_forward_in_place_of_the_spot(model, strike, tau, spot):
    call, put, forward = pde.prices(model, [Call(strike), Put(strike), Forward()], tau, spot)
    gap = call.value - put.value - (forward.value - strike)
    assert abs(gap) <= call.error + put.error + forward.error


@given(cevs, log_uniform(0.01, 100), levels, maturities, levels)
def test_scaling_laws(model, factor, strike, tau, spot):
    base = pde.price(model, Call(strike), tau, spot)
    faster = pde.price(CEV(model.a * factor, model.nu), Call(strike), tau / factor**2, spot)
    rescaled = CEV(model.a * factor ** (1 - model.beta), model.nu)
    larger = pde.price(rescaled, Call(strike * factor), tau, spot * factor)
    assert abs(faster.value - base.value) <= faster.error + base.error
    assert abs(larger.value - factor * base.value) <= larger.error + factor * base.error


def test_black_scholes_with_its_greeks():
    y, root = np.array([70.0, 100, 140]), 0.2 * math.sqrt(2)
    d = np.log(y / 100) / root + root / 2
    bell = np.exp(-(d**2) / 2) / math.sqrt(2 * math.pi)
    found = pde.greeks(LocalVol("0.2*y"), Call(100), 2, y)
    assert found.value == pytest.approx(
        y * special.ndtr(d) - 100 * special.ndtr(d - root), rel=1e-9
    )
    assert found.delta.value == pytest.approx(special.ndtr(d), rel=1e-9)
    assert found.gamma.value == pytest.approx(bell / (y * root), rel=1e-9)
    assert found.theta.value == pytest.approx(-y * bell * root / 4, rel=1e-9)
    assert found.to_frame().theta_error.tolist() == found.theta.error.tolist()


@pytest.mark.parametrize("p", [-2, 0.1, 3])
def test_black_scholes_moments(p):
    assert pde.price(LocalVol("0.5*y"), Power(p), 4, 2).value == pytest.approx(
        2**p * math.exp(p * (p - 1) / 2)
    )


def test_a_price_that_is_absorbed_at_zero():
    # Feller's diffusion: E[exp(−λY)] = exp(−λy/(1 + λa²τ/2)).
    model, y = LocalVol("0.3*sqrt(y)"), np.array([0.01, 0.5, 4])
    assert pde.price(model, "exp(-2*y)", 5, y).value == pytest.approx(
        np.exp(-2 * y / 1.45), rel=1e-8
    )
    assert pde.price(model, Digital(0), 5, y).value == pytest.approx(
        -np.expm1(-y / 0.225), rel=1e-8
    )
    assert pde.price(model, Forward(), 5, y).value == pytest.approx(y, rel=1e-10)


def test_a_bubble_whose_tail_is_too_slow_for_assumption_1():
    model = LocalVol("y*log(2+y)^0.75")
    sizes = [pde.bubble(model, tau, 10).value for tau in (1, 3, 9)]
    assert 0 < sizes[0] < sizes[1] < sizes[2] < 10
    assert pde.bubble(LocalVol("y*log(2+y)^0.4"), 9, 10).value < 1e-10


@pytest.mark.parametrize("model", [CEV(0.5, 1), QNV(0.7, -2)], ids=str)
def test_greeks_and_bubble_of_the_forward(model):
    y = np.array([1, 3, 1e4])
    found = pde.greeks(model, Forward(), 1.3, y)
    assert found.delta.value == pytest.approx(exact.forward_delta(model, 1.3, y).value, rel=1e-6)
    assert found.gamma.value == pytest.approx(exact.forward_gamma(model, 1.3, y).value, rel=1e-8)
    assert pde.bubble(model, 1.3, y).value == pytest.approx(
        y - exact.price(model, Forward(), 1.3, y).value
    )


def test_surfaces_keep_their_axes():
    model, taus, spots = CEV(0.5, 1), [0, 0.5, 2], [4, 1, 1e-3, 4]
    found = pde.surface(model, lambda y: min(y, 2), taus, spots)
    expected = np.array([2 - exact.price(model, Put(2), tau, spots).value for tau in taus])
    assert found.value == pytest.approx(expected, rel=1e-8)
    assert found.to_frame().iloc[5][["tau", "spot"]].tolist() == [0.5, 1]


def test_an_unreachable_tolerance_is_reported():
    with pytest.warns(AccuracyWarning, match="did not reach rtol=1e-16"):
        result = pde.price(CEV(0.5, 1), Power(1.99), 1, math.inf, rtol=1e-16)
    assert "caveat" in repr(result)


@pytest.mark.parametrize(
    ("model", "payoff", "tau", "spot", "error", "message"),
    [
        (CEV(0.5, 1), Power(2), 1, 1, InfinitePriceError, "powers below 2"),
        (LocalVol("0.2*y"), "exp(y)", 1, 1, InfinitePriceError, "infinite"),
        (LocalVol("0.3*sqrt(y)"), Power(-1), 1, 1, InfinitePriceError, "absorbed at 0"),
        (LocalVol("0.2*y"), Put(1), 1, math.inf, InputError, "needs a bubble"),
        (CEV(0.5, 1), Forward(), np.timedelta64(30, "ns"), 1, InputError, "tau"),
        (CEV(0.5, 1), Forward(), 1, np.ma.array([1, 2], mask=[0, 1]), InputError, "spot"),
        (CEV(0.5, 1), Forward(), -1, 1, InputError, "tau .* got -1"),
        (CEV(0.5, 1), Forward(), 1, [1, -1], InputError, "spot must be positive"),
        (CEV(0.5, 1), Forward(), 1, math.nan, InputError, "spot must be a number"),
        (CEV(0.2, beta=1.001), Forward(), 1, math.inf, InputError, "range of float"),
    ],
)
def test_bad_questions_are_refused(model, payoff, tau, spot, error, message):
    with pytest.raises(error, match=message):
        pde.price(model, payoff, tau, spot)


def test_a_payoff_that_pays_only_at_zero():
    assert pde.price(LocalVol("sqrt(y)"), "y <= 0", 1, 1).value == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("payoff", ["1/abs(y - 3)", "-(y - 2.7)^-2", lambda y: 1 / (y - 3.1)])
def test_a_payoff_with_a_pole_is_refused(payoff):
    with pytest.raises(InputError, match=r"not a finite number at y = [23]"):
        pde.price(CEV(0.5, 1), payoff, 1, 2)


@pytest.mark.parametrize(
    "payoff", ["sqrt(abs(y - 3))", "log(1 + exp(y - 3))", "exp(-(y - 3)^2/1e-4)"]
)
def test_steep_payoffs(payoff):
    ours, true = (source.price(CEV(0.5, 1), payoff, 1, 2) for source in (pde, exact))
    assert abs(ours.value - true.value) <= ours.error + true.error < 1e-7 * true.value
