import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bubblecheck import CEV, Call, Forward, Power, Put, mc
from bubblecheck.mc.statistics.estimate import normal_estimate
from bubblecheck.validation import exact
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.testing import assert_agrees, assert_follows, assert_pricer_agrees

MODEL = CEV(0.5, 1)


def judge(value, error, fixed=0.0, **options):
    left = normal_estimate(np.array([value]), error)
    return Comparison("", ("", left), ("", known(1.0, fixed)), **options).judged(0.05, 0.01)


@pytest.mark.parametrize(
    ("value", "error", "fixed", "verdict"),
    [
        (1.0019, 0.001, 0, "agree"),
        (1.0020, 0.001, 0, "disagree"),
        (1.0029, 0.001, 0.001, "agree"),
        (1.0, 0.006, 0, "inconclusive"),
        (1.1, 0.006, 0, "disagree"),
        (math.nan, 0.001, 0, "inconclusive"),
    ],
)
def test_the_three_verdicts(value, error, fixed, verdict):
    check = judge(value, error, fixed)
    assert check.verdict == verdict
    assert check.band[0] == pytest.approx(1.96 * error + fixed, rel=1e-4)
    assert bool(check.advice) == (verdict == "inconclusive")


def test_noise_adds_in_squares_and_bias_adds_outright():
    left, right = (
        replace(normal_estimate(np.ones(1), error), bias=np.array([bias]))
        for error, bias in ((0.003, 0.01), (0.004, 0.02))
    )
    check = Comparison("", ("", left), ("", right)).judged(0.05, 0.01)
    assert check.band == pytest.approx([1.96 * 0.005 + 0.03], rel=1e-4)


def test_an_inequality_fails_on_one_side_only():
    assert [judge(v, 0.001, relation="≤").verdict for v in (0.5, 1.5)] == ["agree", "disagree"]


def test_the_strain_is_the_difference_in_bands():
    assert judge(0.99, 0.0, 0.004).strain == pytest.approx([-2.5])


def test_the_smallest_detectable_error_is_caught_99_times_in_100():
    shift = judge(1.0, 0.001, scale=1.0).detectable
    assert stats.norm.sf(1.96, loc=shift / 0.001) == pytest.approx(0.99, abs=1e-4)


def test_the_advised_number_of_paths_is_the_least_that_settles_it():
    assert "about 16 times the paths" in judge(1.0, 0.01, 0.005).advice
    verdicts = [judge(1.0, 0.01 / math.sqrt(times), 0.005).verdict for times in (15, 16)]
    assert verdicts == ["inconclusive", "agree"]


def test_a_sample_that_fails_its_law_prints_the_z_score():
    """Half of 10,000 draws are 0 against a chance of 0.4: 0.1/√(0.24/10,000) deviations."""
    with pytest.raises(AssertionError, match=r"z = 20\.41,"):
        assert_follows(np.arange(10_000) % 2, stats.bernoulli(0.6))


def test_a_failure_prints_values_band_z_score_and_seed():
    estimate = mc.price(MODEL, Forward(), 1, [3, math.inf], rng=77)
    with pytest.raises(
        AssertionError,
        match=r"disagree at inf: 8.1 against [78]\.\d+, .*band ±0\.0\d+, z = \d+\.\d\d, seed 77",
    ):
        assert_agrees([exact.price(MODEL, Forward(), 1, 3).value, 8.1], estimate)


def test_a_wide_or_untrusted_band_does_not_pass():
    with pytest.raises(AssertionError, match=r"inconclusive.*times the paths"):
        assert_agrees(8, mc.price(MODEL, Forward(), 1, math.inf, paths=1000, rng=1))
    with pytest.warns(match="heavy tail"):
        heavy = mc.price(MODEL, Power(1.45), 1, math.inf, paths=10**4, rng=1, plain=True)
    with pytest.raises(AssertionError, match=r"inconclusive.*heavy tail"):
        assert_agrees(heavy.value, heavy, resolution=100)


@pytest.mark.parametrize("value", [math.nan, math.inf, []])
def test_a_missing_number_does_not_pass(value):
    with pytest.raises(AssertionError, match=r"value is (not finite|empty$)"):
        assert_agrees(value, 1.0)


def test_samples_against_laws():
    sample = np.random.default_rng(1).normal(size=100_000)
    assert_follows(sample, stats.norm)
    assert_follows(np.maximum(sample, 0), lambda x: stats.norm.cdf(x) * (x >= 0))
    with pytest.raises(AssertionError, match=r"disagree.*z = .*seed 1"):
        assert_follows(sample + 0.03, stats.norm, seed=1)
    with pytest.raises(AssertionError, match=r"inconclusive.*38,005 draws"):
        assert_follows(sample[:1000], stats.norm)
    law = mc.position_law(MODEL, 1, [1, 2, 3], paths=10**6, rng=2)
    assert_follows(mc.sample_endpoints(MODEL, 1, paths=10**5, rng=3), law)
    with pytest.raises(AssertionError, match="disagree"):
        assert_follows(mc.sample_endpoints(MODEL, 1.1, paths=10**5, rng=3), law)


def test_pricers():
    def right(payoff, tau, spot):
        return exact.price(MODEL, payoff, tau, spot).value

    def by_parity(payoff, tau, spot):
        return right(Put(payoff.strike), tau, spot) + spot - payoff.strike

    assert_pricer_agrees(right, MODEL, [Call(3), "put(2)", "call(500)"], [0.01, 1], [1, 3])
    assert_pricer_agrees(lambda *c: (1.002 * right(*c), 0.001 * right(*c)), MODEL, [Call(3)], 1, 3)
    with pytest.raises(AssertionError, match=r"call\(3\), tau=1: disagree at 3"):
        assert_pricer_agrees(by_parity, MODEL, [Call(3)], 1, [1, 3])
