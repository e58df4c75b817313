"""Makes our plain-text docstrings safe to render as Markdown in the reference."""

import re
from typing import Any

import griffe


class PlainText(griffe.Extension):
    """Fences examples, and keeps the * and _ of a formula from being read as emphasis."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = "\n\n".join(map(_paragraph, obj.docstring.value.split("\n\n")))


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if text.startswith("    "):
        return text
    return re.sub(r"(`[^`]*`)|[*_]", lambda found: found[1] or f"\\{found[0]}", text)
