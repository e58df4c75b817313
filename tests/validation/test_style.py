"""Axes that can be read as they stand."""

import pytest
from matplotlib.figure import Figure

from bubblecheck.validation import style


def ticks(values):
    ax = Figure().subplots()
    ax.plot(values, label="a curve")
    style.finish(ax, "x", "y").figure.draw_without_rendering()
    assert ax.yaxis.get_offset_text().get_text() == ""
    read = [float(label.get_text().replace("−", "-")) for label in ax.get_yticklabels()]
    assert read == pytest.approx(ax.get_yticks(), rel=1e-9, abs=1e-20)
    return read


@pytest.mark.parametrize("values", [[-4e-7, 4e-7], [1e9, 3e9], [4500.1, 4500.3], [0, 0], [1, 2]])
def test_a_tick_reads_as_its_value_with_no_offset(values):
    read = ticks(values)
    assert read[0] <= min(values) and max(values) <= read[-1]


def test_rounding_noise_is_drawn_flat():
    read = ticks([0.2 - 4e-10, 0.2 + 1e-10])
    assert read[0] <= 0.19 and read[-1] >= 0.21


@pytest.mark.parametrize("lines", [1, 2])
def test_long_labels_keep_what_tells_them_apart(lines):
    labels = {style.folded(f"knockout(call(100), upper={b})", 20, lines) for b in (120, 130)}
    assert len(labels) == 2 and all(label.count("\n") == lines - 1 for label in labels)
