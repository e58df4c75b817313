"""Draws a page's pictures, in the same style whatever the user's Matplotlib settings are."""

import contextlib
import functools
import io
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from PIL import Image

from bubblecheck.validation import style

# In inches. Margins are fixed, because an automatic layout would draw each picture twice.
_WIDTH, _HEIGHTS = 4.6, {1: 3.4, 2: 4.8}
_BELOW, _TITLE, _LEGEND_ROW = 0.48, 0.28, 0.145
_DPI, _CSS_DPI = 140, 96
_FORMULA_DENSITY, _GREYS = 3, 8  # Dots to a pixel, as on a phone. So small a dot needs few greys.
_STAMPS = 512  # The paper's report has about 300 different labels.

_STYLE: dict[Any, Any] = {
    **{key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"},
    "font.size": 9,
    "axes.titley": 1.0,  # Spares a search for its place.
    "xtick.bottom": False,  # The grid marks the same places.
    "ytick.left": False,
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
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
    with house_style():
        legible = style.drawable(title)
        png = _png(_sheet(len(panels)).show(title if legible else "", panels, left))
    return Picture(name, f"{title}: {caption}" if title else caption, png, "" if legible else title)


class _Renderer(RendererAgg):
    """Sets each label once and then stamps it, since a report's pictures share most of them."""

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        stamp, left, down = _stamp(s, prop.copy(), angle, ismath, gc.get_rgb())
        self.draw_image(gc, round(x) - left, self.height - round(y) - down, stamp)


@functools.lru_cache(_STAMPS)
def _stamp(
    text: str, font: FontProperties, angle: float, ismath: bool, colour: Any
) -> tuple[Any, int, int]:
    """A label's pixels, bottom row first, and how far they reach left and down of its start."""
    width, height, _ = _blank().get_text_width_height_descent(text, font, ismath)
    margin = math.ceil(max(height, font.get_size_in_points() * _DPI / 72))
    reach = width * math.cos(math.radians(angle)), width * math.sin(math.radians(angle))
    left, down = (margin + math.ceil(max(-side, 0)) for side in reach)
    wide, high = (2 * margin + math.ceil(abs(side)) for side in reach)
    paper = RendererAgg(wide, high, _DPI)
    pen = paper.new_gc()
    pen.set_foreground(colour)
    paper.draw_text(pen, left, paper.height - down, text, font, angle, ismath)
    return np.asarray(paper.buffer_rgba())[::-1].copy(), left, down


@functools.cache
def _blank() -> RendererAgg:
    return RendererAgg(1, 1, _DPI)


class _Sheet:
    """A figure that is wiped and used again: new axes and ticks cost more than all their data."""

    def __init__(self, count: int) -> None:
        self.height = _HEIGHTS[count]
        self.figure = Figure((_WIDTH, self.height), dpi=_DPI)
        self.renderer = _Renderer(round(_WIDTH * _DPI), round(self.height * _DPI), _DPI)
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
        self.renderer.clear()
        self.figure.draw(self.renderer)
        return Image.fromarray(np.asarray(self.renderer.buffer_rgba())).convert("RGB")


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
def typeset(tex: str) -> tuple[bytes, int]:
    """A formula as PNG, and its width on the page in pixels."""
    font = FontProperties(size=14, math_fontfamily="stix")
    with house_style():
        ink = MathTextParser("agg").parse(f"${tex}$", _FORMULA_DENSITY * _CSS_DPI, font).image
    image, png = Image.fromarray(255 - np.asarray(ink)), io.BytesIO()
    image.quantize(_GREYS).save(png, "PNG")
    return png.getvalue(), round(image.width / _FORMULA_DENSITY)
