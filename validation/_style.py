"""The look of every figure. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import Any

from matplotlib.axes import Axes

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#8C8C8C"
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
    ax.grid(color="#E8E8E8", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    if columns and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=8, ncols=columns, framealpha=0.85, edgecolor="none", labelspacing=0.25)
    return ax
