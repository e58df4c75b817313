"""A user's table as cells of text, from a CSV file, a workbook or a DataFrame."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice, shown
from bubblecheck.validation.audits.columns import REQUIRED, missing, role_of
from bubblecheck.validation.files.reading import FilePath, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

MAX_MEGABYTES = 200
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1000
_TITLE_LINES = 100  # The header must be within this many.

Record = tuple[Any, list[str]]  # A line number, or a DataFrame's label, and the cells.


@dataclass(frozen=True)
class Sheet:
    name: str
    header: list[str]
    records: list[Record]
    unit: str = "line"
    delimiter: str = ""  # Empty where numbers are stored as numbers.
    notes: list[str] = field(default_factory=list)


def from_frame(frame: "pd.DataFrame") -> Sheet:
    _check_size("the DataFrame", *frame.shape)
    columns = [map(_text, frame.iloc[:, i].to_numpy()) for i in range(frame.shape[1])]
    cells = [
        ["" if gap else cell for cell, gap in zip(row, gaps, strict=True)]
        for row, gaps in zip(zip(*columns, strict=True), frame.isna().to_numpy(), strict=True)
    ]
    records = list(zip(frame.index, cells, strict=False))
    return Sheet("the DataFrame", [str(name) for name in frame.columns], records, "row")


def from_file(path: FilePath, sheet: str | None, encoding: str | None) -> Sheet:
    data = read_bytes(path, MAX_MEGABYTES)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(str(path), data, sheet)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"PAR1")):
        raise InputError(
            f"{path} is an old .xls workbook or another binary file; save it as .xlsx or CSV"
        )
    text, guessed = decode(data, path, encoding)
    _check_size(str(path), max(text.count("\n"), text.count("\r")) // 2, 0)
    found = _delimited(str(path), text)
    if guessed:
        found.notes.append(
            f"{path} is not UTF-8 and was read as Windows-1252; if its text looks wrong, name its "
            "encoding. Numbers are not affected"
        )
    return found


def _delimited(name: str, text: str) -> Sheet:
    """The delimiter is the one that reveals a header. Lines above the header are a title."""
    lines = io.StringIO(text, newline="")
    candidates = []
    for number, line in enumerate(itertools.islice(lines, _TITLE_LINES), 1):
        for delimiter in ",;\t| ":
            header = next(
                csv.reader(
                    [line[:100_000].strip("\r\n")], delimiter=delimiter, skipinitialspace=True
                ),
                [],
            )
            if not missing(header):
                _check_size(name, 0, line.count(delimiter) * (delimiter != " "))
                records = _records(name, lines, delimiter, number)
                return Sheet(name, header, _filled(name, records), delimiter=delimiter)
            candidates.append(header)
    raise _no_header(name, candidates)


def _records(name: str, lines: Iterable[str], delimiter: str, offset: int) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = offset + 1
    try:
        for cells in reader:
            yield start, cells
            start = offset + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {start}: a quote is misplaced, or a cell is too long ({error})"
        ) from None


def _workbook(name: str, data: bytes, wanted: str | None) -> Sheet:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 1e9:
            raise InputError(f"{name} unpacks to more than the limit of 1,000 MB")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # About styles.
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                for values in (True, False)
            )
            titles = [tab.title for tab in book.worksheets]
            titles = titles if wanted is None else [choice("sheet", wanted, titles)]
            found, candidates = {}, []
            for title in titles:
                rows = enumerate(_cells(book[title], formulas[title]), 1)
                for _, header in itertools.islice(rows, _TITLE_LINES):
                    if not missing(header):
                        found[title] = header, rows
                        break
                    candidates.append(header)
            if not found:
                raise _no_header(name, candidates)
            if len(found) > 1:
                raise InputError(
                    f"{name} has prices on sheets {', '.join(map(shown, found))}; "
                    "name one with --sheet"
                )
            ((header, rows),) = found.values()
            return Sheet(name, header, _filled(name, rows), "row")
    except InputError:
        raise
    except Exception as error:  # A damaged archive surfaces as almost any exception.
        raise InputError(f"{name} is not a readable .xlsx workbook ({shown(error)})") from None


def _cells(values: Any, formulas: Any) -> Iterator[list[str]]:
    """A formula that was never calculated must not pass for an empty cell."""
    values.reset_dimensions()  # Some programs record them wrongly.
    formulas.reset_dimensions()
    for row in zip(values.rows, formulas.rows, strict=True):
        yield [
            "formula with no stored value"
            if (typed.data_type, cell.data_type, cell.value) == ("f", "n", None)
            else _text(cell.value)
            for cell, typed in zip(*row, strict=True)
        ]


def _filled(name: str, records: Iterable[Record]) -> list[Record]:
    kept = list(itertools.islice((r for r in records if "".join(r[1]).strip()), MAX_ROWS + 1))
    _check_size(name, len(kept), max((len(cells) for _, cells in kept), default=0))
    return kept


def _check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise InputError(
            f"{name} is over the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns"
        )


def _no_header(name: str, candidates: list[list[str]]) -> InputError:
    best = max(candidates, key=lambda cells: len({*map(role_of, cells)} - {None}), default=[])
    if len(missing(best)) == len(REQUIRED):
        return InputError(f"{name} has no header line that names the columns {', '.join(REQUIRED)}")
    return InputError(
        f"{name} has no column for {', '.join(missing(best))}; "
        f"its header is {shown(', '.join(best))}"
    )


def _text(value: Any) -> str:
    """A whole float prints no decimals, as in a spreadsheet."""
    if isinstance(value, str):
        return value
    return "" if value is None else str(value).removesuffix(".0")
