"""The small version of `make calibrate`. Each test has a false-alarm rate of 5e-4."""

import calibrate
import pytest

SEEDS = 150


@pytest.mark.parametrize(
    "name",
    [
        "ν=1, forward at ∞",
        "ν=1/3, power(2.35) at ∞",
        "ν=1, call(300) at 3",
        "ν=1, power(1.9) at 3, dual",
        "ν=1/3, call(3) at 3, Sobol",
        "ν=1, power(1.45) at ∞, to rtol=2%",
        "ν=1, meander",
        "σ, call(3) at 1",
    ],
)
def test_bands_cover(name):
    assert calibrate.interval(calibrate.coverage(name, SEEDS)["covered"], SEEDS)[1] >= 0.99


def test_plain_averaging_does_not_and_is_flagged():
    counts = calibrate.coverage("ν=1, power(1.45) at ∞", SEEDS)
    assert (
        calibrate.interval(counts["plain"], SEEDS)[1]
        < 0.99
        <= calibrate.interval(counts["covered"], SEEDS)[1]
    )
    assert (counts["flagged"], counts["plain flagged"]) == (0, SEEDS)
