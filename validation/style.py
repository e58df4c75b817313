"""The look of every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

import re
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#8C8C8C"
BAND = "#E4EEF8"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
MARKERS = "os^Dvx"

# One colour and one marker for each method, in every figure.
_METHODS = {
    "entrance": (BLUE, "o"),
    "ekstrom": (ORANGE, "s"),
    "song-yang": (SKY, "v"),
    "cetin": (GREEN, "^"),
    "tsuzuki-pitman": (PURPLE, "D"),
    "tsuzuki": (RED, "x"),
    "mc": (GREY, "P"),
    "mc-dual": (GREY, "*"),
}
VERDICT_STYLES = {"agree": (BLUE, "o"), "inconclusive": (ORANGE, "s"), "disagree": (RED, "X")}


def method_style(name: str) -> dict[str, Any]:
    colour, marker = _METHODS.get(name, (INK, "."))
    return {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.2, "label": name}


def literal(text: str, limit: int = 48) -> str:
    """A user's text as a label: short, not read as mathematics, and not hidden from legends."""
    text = text if len(text) <= limit else text[: limit - 1] + "…"
    return ("\u200a" if text.startswith("_") else "") + text.replace("$", r"\$")


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, columns: int = 1) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() != "linear":
            _plain_ticks(axis)
    ax.grid(color="#E8E8E8", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    if columns and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=8, ncols=columns, framealpha=0.85, edgecolor="none", labelspacing=0.25)
    return ax


def _plain_ticks(axis: Axis) -> None:
    """Logarithmic ticks that read 0.1, 1, 10, with 2 and 5 between them on a short axis."""
    low, high = axis.get_view_interval()
    if isinstance(axis.get_major_locator(), ticker.LogLocator):
        between = (
            (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 200 * low else (1,)
        )
        axis.set_major_locator(ticker.LogLocator(subs=between, numticks=7))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(
        lambda x, _: re.sub(r"e\+?(-?)0*", r"e\1", f"{x:.4g}").replace("-", "−")
    )
