"""A user's table as cells of text, and the limits on its size."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from bubblecheck.errors import InputError

MAX_MEGABYTES = 200
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 20_000_000  # As text, these take over a gigabyte.
TITLE_LINES = 100  # The header must be within this many.

Record = tuple[Any, list[str]]  # A line number, or a DataFrame's label, and the cells.
# How much of what a reader needs a header names: 1 for all of it, and more with extras.
Rank = Callable[[Sequence[str]], float]

_NUMBER_LIKE = re.compile(r"\s*[(+\-−$€£¥]*\s*[.,]?\d[\d.,'’\s]*(e[+-]?\d+)?[\s%$€£¥)]*", re.I)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # As East Asia types ASCII.


class Stored(str):
    """The text of a value that its file stores as a number, so that no decimal mark applies."""

    __slots__ = ()


class Percentage(Stored):
    """A fraction that its workbook shows in percent."""

    __slots__ = ()


def shows_percent(cell: str) -> bool:
    """Whether the cell gives its own unit, so that its heading's does not apply."""
    return isinstance(cell, Percentage) or "%" in cell


@dataclass
class Sheet:
    """`asides` are the pieces of text above, beside and below the table, each with its place."""

    name: str
    header: list[str]
    records: list[Record]
    unit: str = "line"
    delimiter: str = ""  # Empty where the file is not delimited text.
    header_label: Any = 1
    notes: list[str] = field(default_factory=list)
    asides: list[tuple[str, str]] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        cells = (row[index] if index < len(row) else "" for _, row in self.records)
        return [cell if isinstance(cell, Stored) else _narrowed(cell.strip()) for cell in cells]

    def place(self, record: int, column: int | None = None) -> str:
        """Where a record, or one of its cells, is in the file."""
        row = f"{self.unit} {self.records[record][0]}"
        if column is None:
            return row
        heading = " ".join(self.header[column].split())[:60]
        return f"{row}, column {column + 1}" + f" ({heading})" * bool(heading)


def _narrowed(text: str) -> str:
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def as_text(value: Any) -> str:
    """A whole float prints no decimals, as in a spreadsheet."""
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float | Real) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return "" if value is None else str(value)


def is_number(cell: str) -> bool:
    """Whether it looks like one, under either decimal mark."""
    return len(cell) < 100 and bool(_NUMBER_LIKE.fullmatch(cell))


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return list(cells[:end])


def check_size(name: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")
    for size, limit, kind in sizes:
        if size > limit:
            raise InputError(f"{name} is over the limit of {limit:,} {kind}")
