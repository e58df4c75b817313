"""Each statistical assertion here has a false-alarm rate of 1e-5."""

import numpy as np
import pytest
from scipy import special, stats

from bubblecheck.mc.random import elementary
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.running.blocks import block_draws
from bubblecheck.validation.testing import assert_agrees, assert_follows

STRICT = {"false_alarm": 1e-5, "resolution": 0.004, "seed": 1}


@pytest.fixture(params=[False, True], ids=["iid", "sobol"])
def draws(request):
    return block_draws(1, 0, 0, 2**19, sobol=request.param)


def test_the_bits_are_those_of_numpys_generator():
    seed = np.random.SeedSequence(5)
    expected = ((np.random.SFC64(seed).random_raw(100) >> 12) + 0.5) / 2**52
    assert Draws.seeded(seed, 100).uniform().tolist() == expected.tolist()


def test_normal(draws):
    assert_follows(draws.normal(), stats.norm, **STRICT)


def test_the_far_tail_of_the_normal():
    source = block_draws(1, 0, 0, 2**22)
    tail = np.concatenate([z[z > 3.8] for z in (np.abs(source.normal()) for _ in range(16))])
    expected = 2**27 * special.ndtr(-3.8)
    assert_agrees(
        len(tail), expected, standard_error=expected**0.5, false_alarm=1e-5, resolution=0.05
    )
    assert_follows(tail, stats.truncnorm(3.8, np.inf), false_alarm=1e-5, resolution=0.03)


@pytest.mark.parametrize("shape", [0.1, 0.5, 5 / 6, 1, 1.01, 2.5, 5e4])
def test_gamma(draws, shape):
    assert_follows(draws.gamma(shape), stats.gamma(shape), **STRICT)


@pytest.mark.parametrize("shape", [1e-3, 0.8, 3])
def test_log_gamma(draws, shape):
    assert_follows(draws.log_gamma(shape), stats.loggamma(shape), **STRICT)


def test_exp_and_log_match_numpy():
    x = np.append(np.linspace(-760, 720, 100_001), [0, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        y = np.concatenate([np.exp(x), 1 + x * 1e-9, [-1, 5e-324]])
        np.testing.assert_allclose(elementary.exp(x), np.exp(x), rtol=5e-16, atol=5e-324)
        np.testing.assert_allclose(elementary.log(y), np.log(y), rtol=5e-16)
