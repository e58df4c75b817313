"""CSV output that a spreadsheet opens as data, never as formulas."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def csv_text(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def csv_file(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> bytes:
    return csv_text(header, rows).encode(errors="replace")


def _inert(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    value = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{value}" if re.match(r"\s*[=+\-@＝＋－＠]|\t", value) else value


def frame_rows(frame: Any) -> list[list[Any]]:
    """A DataFrame's rows as plain values, with None where one is missing."""
    return list(frame.astype(object).where(frame.notna(), None).to_numpy().tolist())
