"""The small version of `make calibrate`. A test's false-alarm rate is below 1e-4.

Counting misses of a 99% band over few seeds could not tell it from a 95% one. The spread of the
strains can: a band that covered 95% would have strains 1.31 times too large.
"""

import calibrate
import numpy as np
import pytest
from scipy import special, stats

SEEDS = 300  # A 95% band then fails 9 times in 10.


def is_too_narrow(strains):
    """By the χ² test of strains that would be normal with 99% inside ±1."""
    squares = np.sum((strains * special.ndtri(0.995)) ** 2)
    return stats.chi2.sf(squares, len(strains)) < 1e-5


@pytest.mark.parametrize(
    "name",
    [
        "ν=1/3, power(2.35) at ∞",
        "ν=1, call(300) at 3",
        "ν=4, put(1.7) at 10⁴, dual",
        "ν=1, power(1.45) at ∞, to rtol=2%",
        "ν=1, meander",
    ],
)
def test_bands_cover(name):
    runs = calibrate.repeat(name, range(SEEDS))
    assert runs.holds
    assert not is_too_narrow(runs.strains[:, 0])
    assert is_too_narrow(1.6 * runs.strains[:, 0])  # Nor is the band padded.


@pytest.mark.parametrize("name", calibrate.TAILS)
def test_each_sobol_estimator_holds_the_truth(name):
    assert (calibrate.repeat(name, range(2)).strains[:, -1] < 1).all()


def test_a_band_that_covers_95_percent_would_fail():
    scores = special.ndtri((np.arange(SEEDS) + 0.5) / SEEDS)
    assert is_too_narrow(scores / special.ndtri(0.975))
    assert not is_too_narrow(scores / special.ndtri(0.995))


def test_plain_averaging_does_not_cover_and_is_flagged():
    runs = calibrate.repeat("ν=1, power(1.45) at ∞", range(150))
    assert calibrate.too_many(runs.plain_missed.sum(), 150, 0.01)
    assert runs.holds
    assert runs.plain_flagged.all() and not runs.flagged.any()
