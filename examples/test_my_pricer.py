"""A user's test file. Run it with pytest."""

import numpy as np
import pytest
from scipy import stats

from bubblecheck import CEV, Call, Forward, Put, mc, pde
from bubblecheck.validation.testing import assert_agrees, assert_follows, assert_pricer_agrees

MODEL = CEV(a=1, beta=2)


def my_sample(tau, spot):
    """For σ = y², the price is one over the length of a Brownian motion in space."""
    steps = np.sqrt(tau) * np.random.default_rng(1).normal(size=(10**6, 3))
    return 1 / np.linalg.norm(steps + np.array([1 / spot, 0, 0]), axis=1)


def my_put(payoff, tau, spot):
    paid = payoff(my_sample(tau, spot))
    return paid.mean(), stats.sem(paid)


def my_call_by_parity(payoff, tau, spot):
    put, error = my_put(Put(payoff.strike), tau, spot)
    return put + spot - payoff.strike, error


def test_my_put():
    assert_pricer_agrees(my_put, MODEL, [Put(1), Put(2)], taus=[0.5, 1], spots=[1, 3])


def test_parity_gives_the_wrong_call_in_a_bubble():
    with pytest.raises(AssertionError, match="disagree"):
        assert_pricer_agrees(my_call_by_parity, MODEL, [Call(1)], taus=[1], spots=[3])


def test_my_sampler():
    assert_follows(my_sample(1, 2) ** -2, stats.ncx2(3, 0.25), false_alarm=1e-4, seed=1)


def test_a_curve_against_a_simulation():
    spots = [1, 2, 5]
    simulated = mc.price(MODEL, Forward(), 1, spots, rng=1)
    assert_agrees(pde.price(MODEL, Forward(), 1, spots), simulated, false_alarm=1e-4)
