"""Finds a table's header among the first lines of its file."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from bubblecheck.validation.files.cells import Rank, is_number, trimmed


class Header(NamedTuple):
    cells: list[str]
    lines: int  # How many records it takes up: 0 if there is none, and 2 if it is wrapped.
    merit: tuple[float, int]

    @property
    def is_complete(self) -> bool:
        return self.merit[0] >= 1


def header_at(rows: Sequence[list[str]], rank: Rank, is_first: bool) -> Header:
    """The best reading of a header that starts at the first of these records.

    Where none names all that is needed, the merit goes to one that heads a row of numbers, so
    that a message can list its headings.
    """
    headers = []
    for cells, lines in _readings(rows, rank, is_first):
        below = trimmed(rows[lines]) if lines < len(rows) else []
        words = sum(bool(cell.strip()) and not is_number(cell) for cell in cells)
        heads = any(map(is_number, below)) and -1 <= len(trimmed(cells)) - len(below) <= 3
        fit = (1 + words) * (heads and len(below) > 1)
        headers.append(Header(cells, lines, (min(rank(cells), 1), fit)))
        if headers[-1].is_complete:
            return headers[-1]
    return max(headers, key=lambda header: header.merit)


def _readings(
    rows: Sequence[list[str]], rank: Rank, is_first: bool
) -> Iterator[tuple[list[str], int]]:
    first, second, third = (trimmed(row) for row in [*rows, [], []][:3])
    is_wrapped = second and not any(re.match(r"\W*\d", cell) for cell in [*first, *second])
    if is_wrapped and len(first) + len(second) == len(third) and len(first) > 1:
        # pandas prints an index's name on a line of its own.
        is_index = len(second) == 1 and third[0].isdigit() and not rows[0][0].strip()
        yield (second + first if is_index else first + second), 2
    if is_wrapped and sum(bool(cell.strip()) for cell in first) > 1:
        pairs = zip_longest(first, second, fillvalue="")
        stacked = [f"{above.strip()} {below.strip()}".strip() for above, below in pairs]
        if rank(stacked) >= rank(second):  # Otherwise the upper line only groups the columns.
            yield stacked, 2
    yield list(rows[0]), 1
    if is_first and sum(map(is_number, first)) >= max(len(first) / 2, 2):
        yield [f"column {i + 1}" for i in range(len(first))], 0
