"""A page as plain blocks, rendered to self-contained HTML and to Markdown. All text is escaped."""

import base64
import functools
import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import jinja2
import matplotlib as mpl
from matplotlib import mathtext
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from PIL import Image

from bubblecheck.validation import style


@dataclass(frozen=True)
class Table:
    """A column named "verdict" is coloured. `links` are anchors for the first column."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""
    folded: bool = False
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    name: str
    alt: str
    png: bytes


@dataclass(frozen=True)
class Gallery:
    caption: str
    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Formula:
    tex: str


@dataclass(frozen=True)
class Command:
    text: str


Block = str | Table | Gallery | Formula | Command


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]
    verdict: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    verdict: str
    headline: str
    lead: Sequence[Block]
    sections: Sequence[Section] = field(default_factory=list)

    def files(self) -> dict[str, bytes]:
        """Both renderings, and the figures that the Markdown refers to."""
        blocks = [*self.lead, *(block for section in self.sections for block in section.blocks)]
        pictures = [p for block in blocks if isinstance(block, Gallery) for p in block.pictures]
        return {
            **{f"figures/{picture.name}.png": picture.png for picture in pictures},
            **{
                name: _templates()
                .get_template(f"{name}.jinja")
                .render(page=self)
                .encode(errors="replace")
                for name in ("report.md", "report.html")
            },
        }


def draw(
    name: str,
    title: str,
    caption: str,
    panels: Sequence[Callable[[Axes], Any]],
    left: float = 0.175,
) -> Picture:
    """One picture of one or two panels, in the same style whatever the user's settings are."""
    ratios = [3, 2][: len(panels)]
    height = 3.2 if len(panels) == 1 else 4.6
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # In a model's name.
        figure = Figure((4.6, height), dpi=140)
        # Fixed margins: an automatic layout would double the time that a report takes to draw.
        figure.subplots_adjust(left, 0.48 / height, 0.97, 1 - 0.28 / height, hspace=0.08)
        column = figure.subplots(len(panels), squeeze=False, sharex=True, height_ratios=ratios)[
            :, 0
        ]
        for panel, ax in zip(panels, column, strict=True):
            panel(ax)
            ax.label_outer()
        column[0].set_title(style.literal(title), loc="left", fontsize=10, fontweight="bold")
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    image, png = Image.frombytes("RGBA", size, pixels).convert("RGB"), io.BytesIO()
    image.quantize(palette=_palette(), dither=Image.Dither.NONE).save(png, "PNG")
    return Picture(name, f"{title}: {caption}" if title else caption, png.getvalue())


@functools.cache
def _palette() -> Image.Image:
    """Tints of our colours. They make a picture a third of the size."""
    tints = [(c, k / 8) for c in style.SERIES for k in range(1, 9)]
    tints += [(style.INK, k / 16) for k in range(17)] + [(style.BAND, 1)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([round(255 * (1 - t + t * v)) for c, t in tints for v in to_rgb(c)])
    return palette


_STYLE: dict[Any, Any] = {
    **{key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"},
    "font.size": 9,
    "axes.titley": 1.0,  # Spares a search for its place.
    "svg.hashsalt": "bubblecheck",
}


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def _markdown(value: Any) -> str:
    """Text with everything that Markdown or its embedded HTML could act on escaped."""
    text = re.sub(
        r"[\\`*_\[\]|$~#!@]|(?<=www)\.|:(?=//)", r"\\\g<0>", " ".join(_cell(value).split())
    )
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _uri(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


@functools.cache
def _typeset(tex: str) -> str:
    svg = io.BytesIO()
    with mpl.rc_context(_STYLE | {"mathtext.fontset": "stix", "savefig.transparent": True}):
        mathtext.math_to_image(f"${tex}$", svg, FontProperties(size=14), format="svg")
    # The metadata hold a date and web addresses, and the page is the same on every run without.
    drawing = re.sub(
        rb"<metadata>.*</metadata>|<!DOCTYPE[^>]*>|\n *", b" ", svg.getvalue(), flags=re.S
    )
    return _uri(drawing, "svg+xml")


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=jinja2.select_autoescape(["html.jinja"], default_for_string=True),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": _cell,
        "md": _markdown,
        "uri": _uri,
        "typeset": _typeset,
        "kind": lambda block: type(block).__name__,
    }
    return environment
