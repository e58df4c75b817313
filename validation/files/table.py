"""Reads a table from any kind of file. The content tells the kind, and the name does not."""

import re
import sys

from bubblecheck.errors import InputError
from bubblecheck.validation.files.cells import MAX_MEGABYTES, Rank, Sheet
from bubblecheck.validation.files.delimited import from_text
from bubblecheck.validation.files.margins import clear_margins
from bubblecheck.validation.files.reading import FilePath, decode, read_bytes, read_stream
from bubblecheck.validation.files.records import from_json, from_parquet
from bubblecheck.validation.files.workbook import from_workbook

_FENCE = re.compile(r"^```\w*[ \t]*(?=\r?$)", re.MULTILINE)  # Around text pasted from Markdown.
_JSON = re.compile(r'(?:\s*+(?://|#).*+)*+\s*(\{\s*["}]|\[\s*[\[{\]])')


def read_table(
    path: FilePath, rank: Rank, sheet: str | None = None, encoding: str | None = None
) -> Sheet:
    """The table whose header `rank` likes best. The path "-" is standard input."""
    if str(path) == "-":
        name, data = (
            "standard input",
            read_stream(sys.stdin.buffer, "standard input", MAX_MEGABYTES),
        )
    else:
        name, data = str(path), read_bytes(path, MAX_MEGABYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return clear_margins(from_workbook(name, data, rank, sheet), rank)
    if data.startswith(b"PAR1"):
        return from_parquet(name, data)
    if data.startswith((b"\x1f\x8b", b"%PDF", b"\x93NUMPY", b"ARROW1")):
        raise InputError(
            f"{name} is a compressed or binary file; save it as CSV, JSON, .xlsx or Parquet"
        )
    text, guessed = decode(data, name, encoding)
    del data
    text = _FENCE.sub("", text) if "```" in text else text
    is_json = _JSON.match(text)
    found = from_json(name, text, rank) if is_json else from_text(name, text, rank)
    if guessed:
        found.notes.append(
            f"{name} is not UTF-8 and was read as Windows-1252; if its text looks wrong, name its "
            "encoding. Numbers are not affected"
        )
    return found if is_json else clear_margins(found, rank)
