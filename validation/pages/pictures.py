"""Draws a page's pictures, in the same style whatever the user's Matplotlib settings are."""

import contextlib
import functools
import io
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib import mathtext
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from PIL import Image

from bubblecheck.validation import style

# In inches. Margins are fixed, because an automatic layout would draw each picture twice.
_WIDTH, _HEIGHTS = 4.6, {1: 3.4, 2: 4.8}
_BELOW, _TITLE, _LEGEND_ROW = 0.48, 0.28, 0.145
_DPI = 140

_STYLE: dict[Any, Any] = {
    **{key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"},
    "font.size": 9,
    "axes.titley": 1.0,  # Spares a search for its place.
    "xtick.bottom": False,  # The grid marks the same places.
    "ytick.left": False,
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
    "svg.hashsalt": "bubblecheck",
}
_DRAWING = threading.RLock()  # Matplotlib's settings, and the figures that we keep, are shared.


@dataclass(frozen=True)
class Picture:
    """`heading` is a title that the fonts could not draw. The page shows it as text."""

    name: str
    alt: str
    png: bytes
    heading: str = ""


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with _DRAWING, mpl.rc_context(_STYLE):
        yield


def draw(
    name: str,
    title: str,
    caption: str,
    panels: Sequence[Callable[[Axes], Any]],
    left: float = 0.175,
) -> Picture:
    """One picture of one or two panels, one above the other."""
    return draw_series([(name, title, panels)], caption, left)[0]


def draw_series(
    pictures: Sequence[tuple[str, str, Sequence[Callable[[Axes], Any]]]],
    caption: str,
    left: float = 0.175,
) -> list[Picture]:
    """Pictures given by name, title and panels, which share a caption."""
    drawn = []
    with house_style():
        for name, title, panels in pictures:
            legible = style.drawable(title)
            png = _png(_sheet(len(panels)).show(title if legible else "", panels, left))
            alt = f"{title}: {caption}" if title else caption
            drawn.append(Picture(name, alt, png, "" if legible else title))
    return drawn


class _Sheet:
    """A figure that is wiped and used again: new axes and ticks cost more than all their data."""

    def __init__(self, count: int) -> None:
        self.height = _HEIGHTS[count]
        self.figure = Figure((_WIDTH, self.height), dpi=_DPI)
        self.canvas = FigureCanvasAgg(self.figure)
        grid = self.figure.subplots(count, squeeze=False, sharex=True, height_ratios=[3, 2][:count])
        self.column: list[Axes] = list(grid[:, 0])
        self.title = self.figure.text(0, 1 - 0.06 / self.height, "", va="top", size=10, weight=700)

    def show(self, title: str, panels: Sequence[Callable[[Axes], Any]], left: float) -> Image.Image:
        for ax in self.column:
            _wipe(ax)
        self.figure.subplots_adjust(left, _BELOW / self.height, 0.97, hspace=0.08)
        for panel, ax in zip(panels, self.column, strict=True):
            panel(ax)
            ax.xaxis.label.set_visible(ax is self.column[-1])
        above = _TITLE + _LEGEND_ROW * style.legend_rows(self.column[0])
        self.figure.subplots_adjust(top=1 - above / self.height)
        self.title.set(x=left, text=style.literal(title, 40))
        for ax in self.column:
            ax.yaxis.set_label_coords((0.05 - left) / (0.97 - left), 0.5)
            ax.xaxis.set_label_coords(0.5, -0.24 * _DPI / ax.bbox.height)
        self.canvas.draw()
        size = self.canvas.get_width_height()
        return Image.frombuffer("RGBA", size, self.canvas.buffer_rgba()).convert("RGB")


_sheet = functools.cache(_Sheet)


def _wipe(ax: Axes) -> None:
    for artist in [*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.images]:
        artist.remove()
    if legend := ax.get_legend():
        legend.remove()
    ax.containers.clear()
    ax.set_prop_cycle(None)
    ax.set_xscale("linear")
    ax.set_yscale("linear")
    ax.relim()
    ax.set_xlim(0, 1, auto=True)
    ax.set_ylim(0, 1, auto=True)


def _png(image: Image.Image) -> bytes:
    png = io.BytesIO()
    image.quantize(palette=_palette(), dither=Image.Dither.NONE).save(png, "PNG")
    return png.getvalue()


@functools.cache
def _palette() -> Image.Image:
    """Tints of our colours. They make a picture a third of the size."""
    tints = [(c, k / 8) for c in style.SERIES for k in range(1, 9)]
    tints += [(style.INK, k / 16) for k in range(17)] + [(style.BAND, 1)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([round(255 * (1 - t + t * v)) for c, t in tints for v in to_rgb(c)])
    return palette


@functools.cache
def typeset(tex: str) -> bytes:
    """A formula as SVG."""
    svg = io.BytesIO()
    with house_style(), mpl.rc_context({"mathtext.fontset": "stix", "savefig.transparent": True}):
        mathtext.math_to_image(f"${tex}$", svg, FontProperties(size=14), format="svg")
    # The metadata hold a date and web addresses, and the page is the same on every run without.
    return re.sub(
        rb"<metadata>.*</metadata>|<!DOCTYPE[^>]*>|\n *", b" ", svg.getvalue(), flags=re.S
    )
