"""What goes into a band, on tasks whose bias and moments are known."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import special, stats

from bubblecheck.mc.running.blocks import Task
from bubblecheck.mc.running.run import Run
from bubblecheck.mc.statistics.estimate import normal_estimate, scaled
from bubblecheck.mc.statistics.summary import Summary
from bubblecheck.validation.checks import Comparison, known


@dataclass(frozen=True)
class Stepped(Task):
    """Normal summands with the true mean 0, and a bias of size/steps² that the twin reveals."""

    size: float
    steps: int

    def __call__(self, draws):
        biases = self.size / np.array([self.steps, self.steps / 2]) ** 2
        return (biases[:, None] + draws.normal())[:, None]


@dataclass(frozen=True)
class Exponential(Task):
    def __call__(self, draws):
        return draws.gamma(1.0)[None, None]


def stepped(size, sobol=False):
    return Run(2**15, 1, sobol=sobol).estimate(lambda steps: Stepped(size, steps), 8)


@pytest.mark.parametrize("sobol", [False, True])
def test_a_bias_that_refinement_cannot_remove_is_in_the_band_and_in_the_verdict(sobol):
    found = stepped(256.0**2, sobol)  # At the most steps the bias is 1, or 180 standard errors.
    assert found.value == pytest.approx(1, abs=0.03)
    assert found.bias == pytest.approx(3)
    assert found.low < 0 < found.high
    assert scaled(found, -2.0).bias == pytest.approx(6)
    check = Comparison("", ("", found), ("", known(0.0)), scale=1).judged(1e-3, 0.01)
    assert check.verdict == "inconclusive"
    assert check.band[0] > 3 and check.detectable > 6


def test_steps_double_until_their_bias_is_about_the_noise():
    found = stepped(64.0)  # The twin is 2 errors away at 132 steps.
    assert found.bias in (pytest.approx(3 * 64 / 128**2), pytest.approx(3 * 64 / 256**2))
    assert stepped(1e-3).bias == pytest.approx(3e-3 / 8**2)


@pytest.mark.parametrize(("sobol", "units"), [(False, 64), (True, 32)])
def test_the_band_is_students_with_room_for_skewness_and_unseen_paths(sobol, units):
    found, z = Run(64, 1, sobol=sobol).estimate(lambda _: Exponential()), special.ndtri(1 - 5e-7)
    least = stats.t.isf(5e-7, units - 1) * found.error + z**2 * found.value / 64
    assert 1.01 * least < found.half_width(1 - 1e-6) < 10 * least


def test_pooled_moments_are_those_of_the_whole_sample():
    rows = np.random.default_rng(1).gamma(0.5, size=(2, 1000)) + np.linspace(0, 3, 1000)
    pooled = Summary.of(rows[:, :300]) + Summary.of(rows[:, 300:])
    np.testing.assert_allclose(pooled.standard_error, stats.sem(rows, axis=1))
    np.testing.assert_allclose(pooled.skewness, stats.skew(rows, axis=1) / math.sqrt(1000))
    kurtosis = stats.kurtosis(rows, axis=1, fisher=False)
    np.testing.assert_allclose(pooled.effective_size, 1000 / kurtosis)


def test_the_band_holds_both_quantiles_of_a_skewed_studentised_mean():
    """For n normal summands the band is Student's. For exponential ones it must be wider."""
    n, plain = 400, normal_estimate(np.zeros(1), 1.0)
    assert replace(plain, _freedom=np.array([9.0])).half_width(0.99) == pytest.approx(3.2498, 1e-4)
    draws = np.random.default_rng(1).exponential(size=(40_000, n))
    ratios = (draws.mean(axis=1) - 1) / draws.std(axis=1, ddof=1) * math.sqrt(n)
    width = replace(plain, _skewness=np.array([2 / math.sqrt(n)])).half_width(0.99)
    # False alarm 1e-6. Without the room for skewness, 0.9% would be below the band.
    assert (ratios < -width).sum() <= stats.binom.isf(1e-6, len(ratios), 0.005)
