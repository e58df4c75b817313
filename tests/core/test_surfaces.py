"""σ(t, y), as a formula and as a table."""

import math

import numpy as np
import pandas as pd
import pytest

from bubblecheck import AssumptionError, InputError, LocalVol, classify
from bubblecheck.problem import Problem

TABLE = {"levels": [80, 100, 120], "vols": [[0.3, 0.2], [0.2, 0.1], [0.24, 0.2]], "times": [1, 2]}


def vol(model, y, t=None):
    return model.sigma(y, t) / np.asarray(y)


@pytest.mark.parametrize(
    "sigma",
    [
        "y*(0.2 + 0.15*exp(-2*t))",
        lambda t, y: y * (0.2 + 0.15 * np.exp(-2 * t)),
        lambda t, y: y * (0.2 + 0.15 * math.exp(-2 * t)),
    ],
)
def test_time_comes_first_and_runs_from_today(sigma):
    model, t = LocalVol(sigma), np.array([[0], [0.5]])
    assert vol(model, [1, 50], t) == pytest.approx(0.2 + 0.15 * np.exp(-2 * t) * np.ones(2))
    assert vol(model.at(0.5), 50) == pytest.approx(0.2 + 0.15 / math.e)
    with pytest.raises(AssumptionError, match="does not depend on time"):
        model.sigma(1)


@pytest.mark.parametrize(
    ("sigma", "edges"),
    [
        ("y*(0.2 + 0.1*(t > 0.3))", [0.3]),
        ("y*(0.2 + (abs(t - 0.5) < 1e-4))", [0.4999, 0.5, 0.5001]),
        ("y*(0.2 + 0.1*(y > 1 + t))", []),
        ("y*(0.2 + 0.1*exp(-t))", []),
        (lambda t, y: y * np.where(t < 0.3, 0.2, 0.3), [0.3]),
    ],
)
def test_jumps_in_time_are_found(sigma, edges):
    assert LocalVol(sigma).time_edges(1) == pytest.approx(edges, abs=1e-9)


@pytest.mark.parametrize(
    "sigma", ["y*(1 - t)", "y*(0.2 - 0.4*(abs(t - 0.77) < 0.001))", "y*(t - 0.777)^2 - 0.001*y"]
)
def test_a_sigma_that_fails_later_is_refused_only_for_maturities_beyond(sigma):
    Problem.checked(LocalVol(sigma), "call(1)", 0.7, 1)
    with pytest.raises(InputError, match=r"(negative|zero) .* at t = "):
        Problem.checked(LocalVol(sigma), "call(1)", 2, 1)


def test_a_bubble_may_begin_and_end():
    model = LocalVol("0.5*y^(1 + (t > 1)*(t < 2.5))")
    assert classify(model, tau=0.9).strict_local_martingale is False
    found = classify(model, tau=3)
    assert found.strict_local_martingale
    assert [(round(a, 9), round(b, 9), c) for a, b, c in found.times] == [
        (0, 1, False),
        (1, 2.5, True),
        (2.5, 3, False),
    ]


def test_a_table_is_linear_inside_and_flat_outside():
    flat, linear = (LocalVol.from_table(**TABLE, wings=wings) for wings in ("flat", "linear"))
    for model in (flat, linear):
        assert vol(model, [1e-50, 80, 90, 110], 0) == pytest.approx([0.3, 0.3, 0.25, 0.22])
        assert vol(model, 90, [1, 1.25, 2, 50]) == pytest.approx([0.25, 0.225, 0.15, 0.15])
    assert vol(flat, [140, 1e80], 1.5) == pytest.approx([0.22, 0.22])
    assert vol(linear, [140, 1e80], 1.5) == pytest.approx([0.29, 0.0035e80])
    assert [classify(model).strict_local_martingale for model in (flat, linear)] == [False, True]
    assert str(flat.with_wings("linear")) == str(linear)
    assert flat.time_edges(1.5).tolist() == [1]


def test_a_table_may_come_in_any_order_and_from_pandas():
    frame = pd.DataFrame(TABLE["vols"], TABLE["levels"], TABLE["times"]).iloc[[2, 0, 1], ::-1]
    model = LocalVol.from_table(frame.index, frame, frame.columns, "flat")
    assert model.entry() == {"table": TABLE, "wings": "flat"}


def test_a_table_keeps_its_own_copy():
    levels, vols = np.array([1.0, 2.0]), np.array([0.2, 0.3])
    model = LocalVol.from_table(levels, vols, wings="flat")
    levels[:], vols[:] = 5, 1
    assert model.is_steady and vol(model, 1.5) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wings": None}, "wings must be given"),
        ({"wings": "liner"}, "did you mean 'linear'"),
        ({"vols": [[0.3, 0.2], [0.2, None], [0.3, 0.2]]}, r"row 2 \(level 100\), column 2.*blank"),
        ({"vols": [[0.3, 0.2], [0.2, 0.1], [-0.1, 0.2]]}, r"row 3 .* column 1 .* is -0\.1"),
        ({"vols": [[0.3, "n/a"], [0.2, 0.1], [0.3, 0.2]]}, "row 1, column 2 is 'n/a'"),
        ({"vols": [[0.3, 0.2], [0.2, 0.3], [0.3, 0.2]]}, "row 3.*column 2.*zero at level 160"),
        ({"vols": [[0.3, 0.2, 0.2], [0.2, 0.3, 0.2]]}, "a row for each of the 3 levels"),
        ({"vols": [[0.3, 0.2], [0.2], [0.3, 0.2]]}, "a row for each of the 3 levels"),
        ({"levels": [80, 120, 80]}, "level 80 is repeated, in rows 1 and 3"),
        ({"levels": [0, 100, 120]}, "levels must be positive"),
        ({"times": [1, 1]}, "time 1 is repeated, in columns 1 and 2"),
        ({"times": [-1, 1]}, "times must be finite and at least 0"),
        ({"levels": [80], "vols": [[0.2, 0.2]]}, "needs two levels"),
    ],
)
def test_bad_tables_are_refused_at_their_place(change, message):
    with pytest.raises(InputError, match=message):
        LocalVol.from_table(**TABLE | {"wings": "linear"} | change)
