"""The look of every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

import re
import textwrap
from typing import Any

from matplotlib import font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from bubblecheck.pde import METHODS

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#8C8C8C"
BAND, GRID = "#E4EEF8", "#E8E8E8"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
MARKERS = "os^Dvx"
VERDICT_STYLES = {"agree": (BLUE, "o"), "inconclusive": (ORANGE, "s"), "disagree": (RED, "X")}
LEGEND_SIZE = 8  # Points.
_FLAT = 1e-5  # Of its values. The ticks of a shorter axis would differ only in their last digits.

# A boundary method takes its look from its place in `pde.METHODS`, the same in every figure. The
# two lengths have no common factor, so 56 methods would all differ.
_METHOD_COLOURS, _METHOD_MARKERS = (BLUE, ORANGE, SKY, GREEN, PURPLE, RED, INK), "osv^Dx<>"
_SIMULATIONS = {"mc": (GREY, "P"), "mc-dual": (GREY, "*")}

# In font sizes: the mean width of a letter, and a legend entry's mark and spacing.
_LETTER, _MARK, _GAP, _BETWEEN = 0.58, 1.6, 0.5, 1.0


def method_style(name: str) -> dict[str, Any]:
    colour, marker = _SIMULATIONS.get(name, (INK, "."))
    if name in METHODS:
        i = METHODS.index(name)
        colour, marker = (looks[i % len(looks)] for looks in (_METHOD_COLOURS, _METHOD_MARKERS))
    return {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.2, "label": name}


def drawable(text: str) -> bool:
    """Whether the fonts in use have every character. One that they lack is drawn as a box."""
    if text.isascii():
        return True
    families = (font_manager.FontProperties(family=[family]) for family in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in set(text))


def literal(text: str, limit: int = 48, instead: str = "") -> str:
    """A user's text as a label: short, not read as mathematics, and not hidden from legends.

    Text that the fonts cannot draw gives way to `instead`, or else shows its code points.
    """
    if not drawable(text):
        text = instead or "".join(c if drawable(c) else f"<U+{ord(c):04X}>" for c in text[:limit])
    text = text if len(text) <= limit else text[: limit - 1] + "…"
    return ("\u200a" if text.startswith("_") else "") + text.replace("$", r"\$")


def folded(text: str, width: int, lines: int, instead: str = "") -> str:
    """`literal` on several lines. What must go is the middle, since barriers differ at the end."""
    if not drawable(text):
        return literal(text, width, instead)
    parts = textwrap.wrap(text, width, break_on_hyphens=False) or [""]
    if len(parts) > lines:
        rest, half = " ".join(parts[lines - 1 :]), width // 2
        parts[lines - 1 :] = [f"{rest[: width - half - 1]}…{rest[-half:]}"]
    return "\n".join(literal(part, width) for part in parts)


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, legend: bool = True) -> Axes:
    """Labels, a grid and a legend above the axes, where no data are."""
    flatten(ax)
    for axis, label in ((ax.xaxis, xlabel), (ax.yaxis, ylabel)):
        axis.set_label_text(label)
        if axis.get_scale() != "linear":
            _plain_ticks(axis)
        elif type(axis.get_major_formatter()) is ticker.ScalarFormatter:
            axis.set_major_formatter(_WholeTicks(useOffset=False, useMathText=False))
        if not axis.get_tick_params().get("gridOn"):
            axis.grid(color=GRID, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    handles, labels = ax.get_legend_handles_labels()
    if legend and handles:
        ax.legend(
            handles,
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=_legend_columns(ax, labels),
            fontsize=LEGEND_SIZE,
            frameon=False,
            borderaxespad=0.3,
            borderpad=0,
            labelspacing=0.25,
            handlelength=_MARK,
            handletextpad=_GAP,
            columnspacing=_BETWEEN,
        )
    return ax


def remark(ax: Axes, text: str) -> None:
    """In the middle of axes that have nothing to show."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=INK)


def flatten(ax: Axes, noise: float = 0.0) -> None:
    """Draw values that differ only by rounding, or by `noise`, as the flat line that they are."""
    low, high = ax.dataLim.intervaly
    if ax.get_yscale() == "linear" and ax.get_autoscaley_on() and low <= high:
        middle = (low + high) / 2
        margin = max(noise, abs(middle) / 20)
        if margin and high - low <= max(noise, _FLAT * abs(middle)):
            ax.update_datalim([(0, middle - margin), (0, middle + margin)], updatex=False)
            ax.autoscale(axis="y")


class _WholeTicks(ticker.ScalarFormatter):
    """Each tick carries its power of ten. Matplotlib would set it apart, where the legend is."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text, power = super().__call__(x, pos), super().get_offset().removeprefix("1")
        return text + power if text.strip("−-0.") or not power else "0"

    def get_offset(self) -> str:
        return ""


def legend_rows(ax: Axes) -> int:
    legend = ax.get_legend()
    labels = [text.get_text() for text in legend.get_texts()] if legend else []
    return -(-len(labels) // _legend_columns(ax, labels)) if labels else 0


def _legend_columns(ax: Axes, labels: list[str]) -> int:
    room = ax.bbox.width / ax.figure.dpi * 72 / LEGEND_SIZE + _BETWEEN
    for count in range(len(labels), 1, -1):
        rows, longer = divmod(len(labels), count)
        starts = [i * rows + min(i, longer) for i in range(count + 1)]
        letters = sum(max(map(len, labels[starts[i] : starts[i + 1]])) for i in range(count))
        if _LETTER * letters + count * (_MARK + _GAP + _BETWEEN) <= room:
            return count
    return 1


def _plain_ticks(axis: Axis) -> None:
    """Logarithmic ticks that read 0.1, 1, 10, with 2 and 5 between them on a short axis."""
    low, high = sorted(axis.get_view_interval())
    if isinstance(axis.get_major_locator(), ticker.LogLocator):
        between = (
            (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 200 * low else (1,)
        )
        axis.set_major_locator(ticker.LogLocator(subs=between, numticks=7))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(
        lambda x, _: re.sub(r"e\+?(-?)0*", r"e\1", f"{x:.4g}").replace("-", "−")
    )
