"""Sets aside what is not the table: notes beside it, comments in it, and a total below it.

Whatever is set aside is named in the sheet's notes. A row that could be data stays, so that its
fault is reported.
"""

import itertools
import math
import re

from bubblecheck.errors import InputError
from bubblecheck.inputs import shown
from bubblecheck.validation.files.cells import Rank, Sheet, Stored, check_size, is_number, trimmed

_TOTAL = re.compile(
    r"\W*((grand|sub) ?)?(totale?s?|sum|summe|somme|gesamt|average|avg|mean|count|合[計计])\b",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"\s*(#+|//|%)(\s|$)")
_RULE = re.compile(r"[\s:+|]*[-=_─]{3}[-=_─:+|\s]*")
_CLOSING_LINES = 30  # The most that may follow the table.
_NAMED = 3  # A note quotes this many pieces of text, and counts the rest.


def clear_margins(sheet: Sheet, rank: Rank) -> Sheet:
    sheet.records = [(label, row) for label, cells in sheet.records if (row := trimmed(cells))]
    sheet.header = trimmed(sheet.header)
    sheet.asides = [(place, text) for place, text in sheet.asides if text.strip()]
    for kind, step in (
        ("a comment, or the header again", _comments),
        ("below the table", _closing),
        ("beside the table", lambda sheet: _beside(sheet, rank)),
        ("below the table", _closing),
    ):
        if found := step(sheet):
            quoted = [f"{place} ({shown(text)})" for place, text in found[:_NAMED]]
            more = f" and {len(found) - _NAMED:,} more" * (len(found) > _NAMED)
            sheet.notes.append(f"set aside as {kind}: {', '.join(quoted)}{more}")
            sheet.asides += found
    check_size(sheet.name, rows=len(sheet.records))
    return sheet


def _aside(sheet: Sheet, label: object, cells: list[str]) -> tuple[str, str]:
    return f"{sheet.unit} {label}", " ".join(filter(None, map(str.strip, cells)))


def _comments(sheet: Sheet) -> list[tuple[str, str]]:
    kept, found = [], []
    for label, row in sheet.records:
        is_alone = len(row) == 1 and row[0].startswith("#")
        if is_alone or _COMMENT.match(row[0]) or row == sheet.header:
            found.append(_aside(sheet, label, row))
        elif not _RULE.fullmatch("".join(row)):
            kept.append((label, row))
    sheet.records = kept
    return found


def _beside(sheet: Sheet, rank: Rank) -> list[tuple[str, str]]:
    """Cells beyond the last heading, and sparse blocks of columns beyond an empty one."""
    header, rows = sheet.header, [row for _, row in sheet.records]
    if all(map(str.strip, header)) and max(map(len, rows), default=0) <= len(header):
        return []
    filled = [sum(i < len(r) and bool(r[i].strip()) for r in rows) for i in range(len(header))]
    runs = itertools.groupby(range(len(header)), lambda i: bool(filled[i] or header[i].strip()))
    blocks = [list(block) for is_used, block in runs if is_used]
    main = max(blocks, key=lambda block: rank([header[i] for i in block]))
    height = max(filled[i] for i in main)
    notes = {
        i
        for block in blocks
        for i in block
        if block is not main
        and (
            max(filled[j] for j in block) < height
            or (any(is_number(header[j]) for j in block) and not is_number(header[main[-1]]))
        )
    }
    found, kept = [], []
    if notes:
        found.append(_aside(sheet, sheet.header_label, [header[i] for i in sorted(notes)]))
        sheet.header = ["" if i in notes else cell for i, cell in enumerate(header)]
    ends_in_number = all(is_number(row[-1]) for row in rows if len(row) == len(header))
    ends_in_number &= sum(len(row) == len(header) for row in rows) > 0
    for label, row in sheet.records:
        if len(row) > len(header):
            _check_overflow(sheet, label, row, ends_in_number)
        is_note = [i in notes or i >= len(header) for i in range(len(row))]
        found.append(_aside(sheet, label, list(itertools.compress(row, is_note))))
        if cells := trimmed(["" if out else cell for cell, out in zip(row, is_note, strict=True)]):
            kept.append((label, cells))
    sheet.records = kept
    return [(place, text) for place, text in found if text]


def _check_overflow(sheet: Sheet, label: object, row: list[str], ends_in_number: bool) -> None:
    """Extra cells are a note, unless a delimiter inside a cell may have pushed them there."""
    width = len(sheet.header)
    extra = row[width].strip()
    if not extra or (not is_number(extra) and (ends_in_number or not sheet.delimiter)):
        return
    is_split = sheet.delimiter == "," and re.search(r"(^|,)-?\d+,\d+(,|$)", ",".join(row))
    if not is_number(extra) and not is_split and sheet.delimiter != " ":
        return
    causes = ["a heading is missing"]
    causes += ["a number has a comma in it, as with decimal commas"] * bool(is_split)
    causes += ["a cell has a space in it"] * (sheet.delimiter == " ")
    raise InputError(
        f"{sheet.name}, {sheet.unit} {label}: {len(row)} cells under {width} headings, so "
        f"{shown(extra)} has none. Either {', or '.join(causes)}, or it is a note, which needs an "
        "empty column before it"
    )


def _closing(sheet: Sheet) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    while len(sheet.records) > 1 and len(found) < _CLOSING_LINES and _closes(sheet):
        found.insert(0, _aside(sheet, *sheet.records.pop()))
    return found


def _closes(sheet: Sheet) -> bool:
    """Whether the last record is a total or a remark."""
    first, last = sheet.records[0][1], sheet.records[-1][1]
    column, label = next((i, cell.strip()) for i, cell in enumerate(last) if cell.strip())
    numeric = [i for i, cell in enumerate(first[: len(sheet.header)]) if is_number(cell)]
    held = [i for i in numeric if i < len(last) and is_number(last[i])]
    if len(held) == len(numeric):  # A whole row of numbers is data, unless it says otherwise.
        has_words = any(cell.strip() and not is_number(cell) for cell in last[column + 1 :])
        return bool(_TOTAL.fullmatch(label.rstrip(":"))) and (
            not has_words or all(_is_sum(sheet, i) for i in held[-1:])
        )
    if _TOTAL.match(label):
        return True
    if is_number(label) or len(held) == 1:
        if held and all(_is_sum(sheet, i) for i in held):
            return True
        if is_number(label):
            return False
    rows = (row for _, row in sheet.records if len(row) > column and any(map(is_number, row[1:])))
    if column not in numeric and any(
        _stem(row[column]) == _stem(label) for row in rows if row is not last
    ):
        return False
    if sheet.delimiter != " " and sum(map(bool, last)) >= max(len(numeric), 2):
        return False
    is_prose = " " in label or label.endswith(":") or sheet.delimiter == " "
    return not held or (is_prose and 2 * len(held) < len(numeric) + (sheet.delimiter == " "))


def _stem(cell: str) -> str:
    return re.split(r"[\W\d_]", cell.strip().lower(), maxsplit=1)[0]


def _is_sum(sheet: Sheet, column: int) -> bool:
    def value(cell: str) -> float:
        try:
            return float(cell if isinstance(cell, Stored) else cell.replace(",", "."))
        except ValueError:
            return 0.0

    *above, total = map(value, sheet.column(column))
    return len(above) > 1 and total != 0 and math.isclose(sum(above), total, rel_tol=1e-3)
