"""Tables in text: with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from bubblecheck.errors import InputError
from bubblecheck.validation.files.cells import (
    MAX_COLUMNS,
    TITLE_LINES,
    Rank,
    Record,
    Sheet,
    check_size,
    is_number,
    trimmed,
)
from bubblecheck.validation.files.header import Header, header_at

MAX_LINE = 1_000_000  # Characters.
_DELIMITERS = ",;\t| "
_HEADER_LINES = 12  # Enough for a header with line breaks in its cells, and a row below it.


def from_text(name: str, text: str, rank: Rank) -> Sheet:
    """The delimiter is the one that reveals a header. Lines above the header are a title."""
    lines = _lines(name, text)
    best: tuple[Header, int, str] | None = None
    for found in _headers(lines, rank):
        best = found if not best or found[0].merit > best[0].merit else best
        if found[0].is_complete:
            break
    if not best or not any(best[0].merit):
        raise InputError(f"{name} has no header line above rows of numbers")
    header, start, delimiter = best
    check_size(name, cells=_count(text, delimiter))
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_COLUMNS and _count(line, delimiter) >= MAX_COLUMNS:
            check_size(f"{name}, line {number},", columns=len(_split([line], delimiter)[0]))
    records = itertools.islice(_records(name, lines, start, delimiter), header.lines, None)
    sheet = Sheet(name, header.cells, list(records), "line", delimiter, start + 1)
    sheet.asides += [(f"line {i + 1}", line) for i, line in enumerate(lines[:start])]
    if _has_row_names(sheet):
        sheet.header.insert(0, "")
    return sheet


def _lines(name: str, text: str) -> list[str]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(name, rows=text.count("\n") // 2)  # Every other line may be empty.
    lines = text.split("\n")
    check_size(name, rows=sum(map(bool, lines)) - TITLE_LINES)
    if len(longest := max(lines, key=len)) > MAX_LINE:
        place = f"{name}, line {lines.index(longest) + 1},"
        check_size(place, columns=max(map(longest.count, _DELIMITERS)))
        raise InputError(f"{place} is over the limit of {MAX_LINE:,} characters")
    return lines


def _count(text: str, delimiter: str) -> int:
    """Of delimiters. A run of spaces is one, and has at most half of them at its ends."""
    if delimiter != " ":
        return text.count(delimiter)
    return text.count(" ") - 2 * text.count("  ")


def _headers(lines: list[str], rank: Rank) -> Iterator[tuple[Header, int, str]]:
    is_first = True
    for start, line in enumerate(lines[:TITLE_LINES]):
        if not line.strip():
            continue
        window = [line, *lines[start + 1 : start + _HEADER_LINES]]
        if mark := re.match(r"\s*(#+|%+)(?=\s*[\w\"])", line):  # As NumPy writes a header.
            window[0] = " " * mark.end() + line[mark.end() :]
        for delimiter in _DELIMITERS:
            if delimiter in line and (rows := _split(window, delimiter)):
                if delimiter == " ":
                    yield from ((h, start, " ") for h in _aligned(window, rank))
                yield header_at(rows, rank, is_first and not mark), start, delimiter
        is_first &= bool(mark) or line.strip().isdigit()  # Some programs count the rows first.


def _aligned(window: list[str], rank: Rank) -> Iterator[Header]:
    """Headings that end where the cells below them do, as pandas and R print. They hold spaces."""
    heading, *below = window
    names = below[0].rstrip() if below else ""
    if len(names.split()) > 1 and heading.strip() and not heading[: len(names)].strip():
        cells = names.split() + heading.split()  # The levels of an index are named on the left.
        if len(below) > 1 and len(cells) == len(below[1].split()):
            yield Header(cells, 2, (min(rank(cells), 1), 1 + len(cells)))
    for lines, row in enumerate(below[:2], 1):  # pandas gives the index's name a line.
        ends = [word.end() for word in re.finditer(r"\S+", row)]
        if len(ends) > 1 and len(heading.rstrip()) == ends[-1] and any(map(is_number, row.split())):
            cells = [heading[a:b] for a, b in itertools.pairwise([0, *ends])]
            if all(cell[0] == " " != cell[-1] for cell in cells[1:]):
                cells = [cell.strip() for cell in cells]
                if lines == 1 or (not cells[0] and len(below[0].split()) == 1):
                    cells[0] = cells[0] if lines == 1 else below[0].strip()
                    words = sum(not is_number(cell) for cell in cells)
                    yield Header(cells, lines, (min(rank(cells), 1), 1 + words))
            return


def _reader(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    lines = (line.strip() for line in lines) if delimiter == " " else lines
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """The first few records."""
    reader = _reader((line[:100_000] for line in lines), delimiter, strict=False)
    try:
        return [row[: MAX_COLUMNS + 1] for row in itertools.islice(reader, 3)]
    except csv.Error:
        return []


def _records(name: str, lines: list[str], offset: int, delimiter: str) -> Iterator[Record]:
    reader = _reader(itertools.islice(lines, offset, None), delimiter, strict=True)
    start = offset + 1
    while True:
        try:
            yield start, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if start > offset + 1:
                raise InputError(
                    f"{name}, line {start}: a quote is misplaced, or a cell is too long ({error})"
                ) from None
            yield start, []  # The header has been read already, and more leniently.
        start = offset + reader.line_num + 1


def _has_row_names(sheet: Sheet) -> bool:
    """R gives each row a name, and the names no heading."""
    width = len(trimmed(sheet.header))
    rows = [trimmed(row) for _, row in sheet.records[:1000]]
    rows = [row for row in rows if len(row) >= width and sum(map(is_number, row)) > 1]
    names = [row[0] for row in rows]
    if not rows or len(set(names)) < len(names) or any(len(row) != width + 1 for row in rows):
        return False
    if sheet.delimiter == ",":  # Here a decimal comma in every row would add a cell too.
        return len(rows) > 1 and all(map(str.isdigit, names)) and "." in "".join(map("".join, rows))
    return all(map(str.isdigit, names)) or all(is_number(row[-1]) for row in rows)
