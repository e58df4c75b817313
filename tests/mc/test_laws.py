"""Each statistical assertion here has a false-alarm rate of 1e-5."""

import math

import numpy as np
import pytest

from bubblecheck import CEV, QNV, Digital, Forward, LocalVol, mc, pde
from bubblecheck.validation import exact
from bubblecheck.validation.testing import assert_agrees

OPTIONS = {"paths": 50_000, "rng": 1}
STRICT = {"false_alarm": 1e-5, "resolution": 0.02, "scale": 1}
Y, T = np.array([0.7, 1.5, 4]), np.array([0.2, 1, 2.5])
models = pytest.mark.parametrize(
    "model", [CEV(0.5, 1), CEV(0.5, 1 / 3), QNV(1, -1), LocalVol("0.5*y*sqrt(1 + y^2)")], ids=str
)


@models
def test_the_laws_of_the_position_and_of_the_future_infimum(model):
    forward, x = pde.greeks(model, Forward(), 1, Y), model.f_inverse(Y)
    assert_agrees(forward.delta, mc.position_law(model, 1, x, **OPTIONS), **STRICT)
    assert_agrees(forward.value / Y, mc.future_infimum_law(model, 1, x, **OPTIONS), **STRICT)


@models
@pytest.mark.parametrize("law", [mc.last_passage_law, mc.hitting_time_law])
def test_last_passage_and_hitting_time(model, law):
    killed = 1 - pde.surface(model, Forward(), T, 2).value.ravel() / 2
    assert_agrees(killed, law(model, float(model.f_inverse(2)), T, **OPTIONS), **STRICT)


@models
def test_the_meander_at_maturity(model):
    forward = pde.price(model, Forward(), 1, [*Y, math.inf]).value
    found = mc.meander(model, [f"min(1, {y}/y)" for y in Y], 1, **OPTIONS)
    assert_agrees(forward[:-1] / forward[-1], found, **STRICT)


@pytest.mark.parametrize("model", [CEV(0.5, 1), LocalVol("0.5*y^1.5")], ids=str)
def test_the_meander_before_maturity(model):
    # By the Markov property, the weight at τ/2 is the forward for the remaining time.
    cev = CEV(0.5, 1)
    true = exact.price(cev, "y*(y > 20)*-expm1(-16/y)", 0.5, math.inf).value / 8
    assert_agrees(true, mc.meander(model, Digital(20), 1, at=0.5, paths=400_000, rng=1), **STRICT)


def test_a_probability_that_no_path_saw_keeps_a_band():
    law = mc.position_law(CEV(0.5, 1), 1, 1e-4, paths=1000, rng=1)
    assert law.value == 0 and law.high > -math.log(0.01) / 1000
