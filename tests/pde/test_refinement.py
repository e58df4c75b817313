"""The error control, on made-up sequences of answers."""

import numpy as np
import pytest

from bubblecheck.pde.entrance.refinement import levels, refine, shortfall


def refined(answers, is_smooth):
    rest = iter(answers)
    edges, floor = np.arange(3.0), np.array([1e-14])
    return refine(
        lambda *_: np.array([next(rest)]), edges, 4, levels(1e-8), 1e-8, floor, is_smooth=is_smooth
    )


def test_two_levels_that_agree_are_not_believed_where_a_kink_may_hide():
    answers = [1.0, 1.0, 1.01, 1.01, 1.01]
    assert refined(answers, is_smooth=True)[0] == 1.0
    value, error = refined(answers, is_smooth=False)
    assert value == 1.01 and error < 1e-8


@pytest.mark.parametrize(("error", "count"), [(1.9e-8, 0), (2.1e-8, 1)])
def test_any_error_above_the_tolerance_is_a_caveat(error, count):
    caveats = shortfall("h", np.array([-2.0, 1.0]), np.array([error, 0]), np.zeros(2), 1e-8)
    assert ["for 1 of 2 values of h" in caveat for caveat in caveats] == [True] * count
