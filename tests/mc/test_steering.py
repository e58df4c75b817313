"""Each agreement here has a false-alarm rate of 1e-5."""

import numpy as np
import pytest

from bubblecheck import CEV, QNV, BlackScholes, Call, Digital, Forward, LocalVol, Put, mc, pde
from bubblecheck.validation import exact
from bubblecheck.validation.testing import assert_agrees

OPTIONS = {"paths": 10**5, "rng": 1, "threads": 1}


def agrees(found, model, payoff, tau, spot, resolution):
    true = exact.price(model, payoff, tau, spot)
    assert_agrees(true, found, false_alarm=1e-5, resolution=resolution)


def test_a_call_that_three_paths_in_a_million_reach():
    found = mc.price(CEV(0.2, beta=1.5), Call(3), 1, 1, **OPTIONS)
    assert_agrees(1.1589e-6, found, false_alarm=1e-5, resolution=0.05)


@pytest.mark.parametrize("sampling", ["iid", "sobol"])
@pytest.mark.parametrize("measure", ["f", "1/f"])
@pytest.mark.parametrize("model", [CEV(0.2, beta=1.1), CEV(0.2, beta=1.5), QNV(0.2, -9)], ids=str)
def test_far_strikes_on_either_side(model, measure, sampling):
    for payoff in (Call(6), Put(0.3), Digital(5), Call(4) + Put(0.4)):
        found = mc.price(model, payoff, 1, 1, measure=measure, sampling=sampling, **OPTIONS)
        agrees(found, model, payoff, 1, 1, 0.08)


def test_one_set_of_paths_serves_a_chain_from_the_money_to_far_out():
    model, calls = CEV(0.2, beta=1.5), [Call(strike) for strike in np.geomspace(1, 30, 12)]
    for call, found in zip(calls, mc.prices(model, calls, 1, 1, **OPTIONS), strict=True):
        agrees(found, model, call, 1, 1, 0.2)


@pytest.mark.parametrize("spot", [2, 40, 1e4, 1e12, 1e50])
@pytest.mark.parametrize("model", [CEV(1.1, 4), CEV(0.5, 1 / 3), QNV(3, -1)], ids=str)
def test_the_dual_measure_at_any_spot(model, spot):
    for payoff in (Put(1.7), Forward()):
        found = mc.price(model, payoff, 1.5, spot, measure="1/f", **OPTIONS)
        agrees(found, model, payoff, 1.5, spot, 0.1)
        assert found.error < 0.02 * found.value


@pytest.mark.parametrize("measure", ["f", "1/f"])
@pytest.mark.parametrize(("model", "strike"), [(CEV(0.5, 1), 3), (QNV(1, -1), 0.3)], ids=str)
def test_sobol_points_lose_little_to_a_jump(model, strike, measure):
    options = OPTIONS | {"paths": 2**18, "sampling": "sobol", "measure": measure}
    for payoff in (Digital(strike), f"y*(y > {strike})*(y < {2 * strike})"):
        agrees(mc.price(model, payoff, 1, 3, **options), model, payoff, 1, 3, 1.5e-3)


@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        (CEV(0.2, beta=1.5, rate=0.03), "call(3)"),
        (CEV(0.3, beta=0.5, dividend=0.02), "put(0.1)"),
        (BlackScholes(0.2, rate=0.05), "call(3) + put(0.4)"),
        (BlackScholes(0.2, rate=0.05), "knockout(call(2.2), upper=2.5)"),
        (LocalVol("y*(0.2 + 0.15*exp(-2*t))"), "digital(4)"),
        (LocalVol("0.2*y^1.5"), "call(3)"),
    ],
    ids=str,
)
def test_far_strikes_under_any_model(model, payoff):
    found, true = mc.price(model, payoff, 1, 1, **OPTIONS), pde.price(model, payoff, 1, 1)
    assert true.value < 1e-5
    assert_agrees(true, found, false_alarm=1e-5, resolution=0.08)


def test_a_stepped_chain_from_the_money_to_far_out():
    model = BlackScholes(0.2, rate=0.03)
    payoffs = [Call(3.5), Put(1), Put(0.3), Call(1.2), Call(2.2), Put(0.5)]
    for payoff, found in zip(payoffs, mc.prices(model, payoffs, 1, 1, **OPTIONS), strict=True):
        agrees(found, model, payoff, 1, 1, 0.1)
