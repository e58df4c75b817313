"""A page as plain blocks, rendered to self-contained HTML and to Markdown. All text is escaped."""

import base64
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jinja2

from bubblecheck.validation.pages.pictures import Picture, draw, typeset

__all__ = ["Answer", "Block", "Command", "Formula", "Gallery", "Page", "Section", "Table", "draw"]


@dataclass(frozen=True)
class Table:
    """A column named "verdict" is coloured. `links` are anchors for the first column."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""
    folded: bool = False
    links: Sequence[str] = ()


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
class Answer:
    """A question of the first screen, its answer in a few words, and the evidence."""

    question: str
    answer: str
    blocks: Sequence[Block] = ()
    verdict: str = ""


@dataclass(frozen=True)
class Page:
    """It opens with its `headline` or its `answers`, and goes on with `lead`."""

    title: str
    verdict: str
    headline: str
    lead: Sequence[Block]
    sections: Sequence[Section] = field(default_factory=list)
    answers: Sequence[Answer] = ()

    def files(self) -> dict[str, bytes]:
        """Both renderings, and the figures that the Markdown refers to."""
        parts: list[Section | Answer] = [*self.answers, *self.sections]
        blocks = [*self.lead, *(block for part in parts for block in part.blocks)]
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


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def _markdown(value: Any) -> str:
    """Text with everything that Markdown or its embedded HTML could act on escaped."""
    text = re.sub(
        r"[\\`*_\[\]|$~#!@]|(?<=www)\.|:(?=//)", r"\\\g<0>", " ".join(_cell(value).split())
    )
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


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
        "typeset": typeset,
        "kind": lambda block: type(block).__name__,
    }
    return environment
