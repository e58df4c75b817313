"""Copies into the site the repository's files that a page links to, such as the examples."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"\[([^\]]*)\]\(\.\./([^)#]*)(#[^)]*)?\)")
SHOWN_AS_IS = (".html", ".png", ".svg")  # A browser would download any other file, unless .txt.


def _copy_of(path: str) -> str:
    return f"repository/{path}{'' if path.endswith(SHOWN_AS_IS) else '.txt'}"


def on_files(files: Files, config: Any) -> Files:
    texts = [page.content_string for page in files.documentation_pages()]
    for path in sorted({link[2] for text in texts for link in LINK.finditer(text)}):
        if (ROOT / path).is_file():
            source, level = str(ROOT / path), InclusionLevel.NOT_IN_NAV
            files.append(
                File.generated(config, _copy_of(path), abs_src_path=source, inclusion=level)
            )
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    def moved(link: re.Match[str]) -> str:
        return link[1] if (ROOT / link[2]).is_dir() else f"[{link[1]}]({_copy_of(link[2])})"

    return LINK.sub(moved, markdown)
