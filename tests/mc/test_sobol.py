"""Each statistical assertion here has a false-alarm rate of 1e-5."""

import numpy as np
import pytest
from scipy import special, stats

from bubblecheck.mc.random import quantiles
from bubblecheck.mc.random.ordering import ranks, resampled
from bubblecheck.mc.running.blocks import block_draws
from bubblecheck.validation.testing import assert_follows

CHANCES = np.concatenate(
    [np.geomspace(1e-16, 0.1, 500), np.linspace(0.1, 0.9, 999), 1 - np.geomspace(1e-15, 0.1, 500)]
)


def sobol(size, index=0):
    return block_draws(1, 0, index, size, sobol=True)


def fills_every_box(first, second):
    depth = len(first).bit_length() - 1
    boxes = (
        np.floor(first * 2**k) * 2**depth + np.floor(second * 2 ** (depth - k))
        for k in range(depth + 1)
    )
    return all(len(np.unique(box)) == len(first) for box in boxes)


def test_scrambling_keeps_the_net():
    draws = sobol(1024)
    assert fills_every_box(draws.uniform(), draws.uniform())


def test_points_dealt_by_state_form_a_net_with_the_states():
    states = np.random.default_rng(1).permutation(1024) / 1024
    assert fills_every_box(states, sobol(1024).ordered_by(states).uniform())


@pytest.mark.parametrize("size", [1, 8, 12])
def test_each_point_is_uniform_over_the_scramblings(size):
    states = np.arange(size, 0.0, -1)
    last = [sobol(size, i).ordered_by(states).uniform()[-1] for i in range(4000)]
    assert_follows(last, stats.uniform, false_alarm=1e-5, resolution=0.05)


@pytest.mark.parametrize("shape", [1e-2, 1 / 3, 1, 5, 1e4])
def test_tables_match_scipy(shape):
    scores, logs = CHANCES.copy(), CHANCES.copy()
    quantiles.invert(quantiles.normal_table(), scores)
    quantiles.invert(quantiles.log_gamma_table(shape), logs)
    np.testing.assert_allclose(scores, special.ndtri(CHANCES), atol=2e-8, rtol=0)
    limits = np.exp(logs[logs > -700])
    true = special.gammainc(shape, limits)
    np.testing.assert_allclose(true, CHANCES[logs > -700], atol=2e-8, rtol=0)
    np.testing.assert_allclose(quantiles.gamma_below(shape, limits), true, atol=2e-8, rtol=0)


def test_ranks_are_a_permutation_whatever_the_states():
    for states in ([3.0, 1.0, 2.0], [0.0, 0.0, 0.0], [np.inf, 1.0, np.nan]):
        assert sorted(ranks(np.array(states))) == [0, 1, 2]
    assert ranks(np.array([3.0, 1.0, 2.0])).tolist() == [2, 0, 1]


def test_resampling_keeps_the_weighted_law_to_within_a_path():
    x = np.random.default_rng(1).permutation(1000) / 1000
    weights = x**2 * (x < 0.9)
    drawn, weight = resampled(x, weights, sobol(1000))
    assert weight == pytest.approx(weights.mean())
    for level in (0.2, 0.5, 0.8, 0.9):
        assert abs((drawn < level).sum() - weights[x < level].sum() / weight) < 1 + 1e-9
