"""Tables in workbooks. Calamine reads the cells, after a scan of the XML has sized each sheet.

Calamine holds a sheet as one rectangle, so a single far cell could exhaust the memory. It also
gives an error, or a formula that was never calculated, as an empty cell.
"""

import io
import itertools
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice, shown
from bubblecheck.validation.files.cells import (
    TITLE_LINES,
    Percentage,
    Rank,
    Sheet,
    Stored,
    as_text,
    check_size,
)
from bubblecheck.validation.files.header import Header, header_at

MAX_UNPACKED_MEGABYTES = 1000
_CHUNK = 2**22

_FILLED = re.compile(rb"""\sr=["']([A-Z]+)\d+["'][^<>]*+(?<!/)><(?!/)""")
_PLACE = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["']""")
_FAULTY = re.compile(
    rb"""<c\s([^<>]*+)(?<!/)>(?:<f[^<>]*+(?:(?<=/)>|>[^<]*+</f>))?(?:<v>(#[^<]*)</v>|<v ?/>|<v></v>)?</c>"""  # noqa: E501
)
_STYLED = re.compile(rb"""<c(?=[^<>]*?\ss=["'](\d+))[^<>]*?\sr=["']([A-Z]+)(\d+)[^<>]*+(?<!/)>""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # In a number format, where a % scales nothing.
_PERCENT_FORMATS = ("9", "10")  # Built in.

Faults = dict[tuple[int, int], str]  # By row and column, from 1.


def from_workbook(name: str, data: bytes, rank: Rank, wanted: str | None) -> Sheet:
    try:
        return _best_sheet(name, data, rank, wanted)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged archive surfaces as anything, even Rust's panic.
        raise InputError(
            f"{name} is not a readable .xlsx or .xls workbook ({shown(error)}); save it as .xlsx "
            "or CSV, with no password"
        ) from None


def _best_sheet(name: str, data: bytes, rank: Rank, wanted: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    parts = _parts(name, archive) if archive else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [tab.name for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    found: dict[str, tuple[Header, Sheet, Iterator[list[str]]]] = {}
    too_large = []
    for title in titles if wanted is None else [choice("sheet", wanted, titles)]:
        try:
            faults = (
                _scan(f"{name}, sheet {shown(title)},", archive, parts[title]) if archive else {}
            )
        except InputError as error:
            too_large.append(error)
            continue
        tab = book.get_sheet_by_name(title)
        percents = _percentages(archive, parts[title]) if archive else {}
        values = tab.iter_rows() if tab.start else iter(())
        rows = _rows(values, (tab.start or (0, 0))[1], faults, percents)
        head = list(itertools.islice(rows, TITLE_LINES + 2))
        starts = [i for i, row in enumerate(head[:TITLE_LINES]) if any(row)]
        headers = [(header_at(head[i : i + 3], rank, i == starts[0]), i) for i in starts]
        if headers := [pair for pair in headers if pair[0].is_complete][:1] or headers:
            header, start = max(headers, key=lambda pair: pair[0].merit)
            sheet = Sheet(name, header.cells, [], "row", header_label=start + 1)
            sheet.asides += [(f"row {i + 1}", " ".join(row)) for i, row in enumerate(head[:start])]
            found[title] = header, sheet, itertools.chain(head[start + header.lines :], rows)
    complete = [title for title, (header, *_) in found.items() if header.is_complete]
    if too_large and not complete:
        raise too_large[0]
    if len(complete) > 1:
        raise InputError(
            f"{name} has such a table on sheets {', '.join(map(shown, complete))}; "
            "name one with --sheet, or keep only one"
        )
    best = max(found.values(), key=lambda one: one[0].merit, default=None)
    if not best or not any(best[0].merit):
        raise InputError(f"{name} has no header line above rows of numbers")
    header, sheet, rows = best
    numbered = enumerate(rows, sheet.header_label + header.lines)
    sheet.records = [(number, row) for number, row in numbered if any(row)]
    sheet.notes += [f"{error}, and was not read" for error in too_large]
    return sheet


def _rows(
    rows: Iterator[list[Any]], margin: int, faults: Faults, percents: dict[int, list[int]]
) -> Iterator[list[str]]:
    """From row 1 and column A. Calamine leaves out the empty columns on the left."""
    by_row: dict[int, list[tuple[int, str]]] = {}
    for (row, column), text in faults.items():
        by_row.setdefault(row, []).append((column, text))
    last = max(by_row, default=0)
    for number in itertools.count(1):
        values = next(rows, None)
        if values is None and number > last:
            return
        cells = [""] * margin + [as_text(value) for value in values or ()]
        for column in percents.get(number, ()):
            if column <= len(cells) and isinstance(cells[column - 1], Stored):
                cells[column - 1] = Percentage(cells[column - 1])
        for column, text in by_row.get(number, ()):
            cells += [""] * (column - len(cells))
            cells[column - 1] = text
        yield cells


def _parts(name: str, archive: zipfile.ZipFile) -> dict[str, str]:
    """The name in the archive of each sheet's XML."""
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MEGABYTES * 1e6:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES:,} MB")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {
        tab.get("name", ""): posixpath.normpath(targets[value])[1:]
        for tab in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in tab.items()
        if key.endswith("}id")
    }


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Of whole rows, with no namespace prefixes and no space between tags."""
    with archive.open(part) as file:
        rest = b""
        while data := file.read(_CHUNK):
            rest += data
            end = rest.rfind(b"row>") + 4 if b"row>" in rest else len(rest)
            chunk, rest = rest[:end], rest[end:]
            if b":row" in chunk:
                chunk = re.sub(rb"<(/?)\w+:", rb"<\1", chunk)
            yield re.sub(rb">\s+<", b"><", chunk) if b">\n" in chunk or b">\r" in chunk else chunk


def _scan(name: str, archive: zipfile.ZipFile, part: str) -> Faults:
    """Refuse a sheet whose values span too much. Formats on empty cells do not count."""
    height = width = 0
    for chunk in _chunks(archive, part):  # This pass is quick, as it looks at one cell a chunk.
        if (end := max(chunk.rfind(b"</v>"), chunk.rfind(b"</is>"))) >= 0:
            place = _PLACE.search(chunk, max(chunk.rfind(b"<c", 0, end), 0), end)
            height = max(height, int(place[2])) if place else height + chunk.count(b"</row>")
            check_size(name, rows=height - TITLE_LINES)
    faults: Faults = {}
    for chunk in _chunks(archive, part):
        columns = [_column(letters) for letters in set(_FILLED.findall(chunk))]
        if not _PLACE.search(chunk):  # Cells need not give their places.
            columns = [row.count(b"<c") for row in chunk.split(b"</row>")]
        width = max([width, *columns])
        check_size(f"{name} with a value in column {width:,},", 0, width, height * width)
        for cell in _FAULTY.finditer(chunk) if b"<f" in chunk or b"<v>#" in chunk else ():
            is_lost = b"<f" in cell[0] and not re.search(rb"""t=["']str""", cell[1])
            if (place := _PLACE.search(b" " + cell[1])) and (cell[2] or is_lost):
                text = cell[2].decode() if cell[2] else "formula with no stored value"
                faults[int(place[2]), _column(place[1])] = text
    return faults


def _percentages(archive: zipfile.ZipFile, part: str) -> dict[int, list[int]]:
    """For each row, the columns whose cells are shown in percent."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = dict.fromkeys(_PERCENT_FORMATS, "%") | {
        entry.get("numFmtId", ""): _LITERAL.sub("", entry.get("formatCode", ""))
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    chosen = {
        b"%d" % i
        for i, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if "%" in formats.get(style.get("numFmtId", ""), "")
    }
    found = defaultdict(list)
    for chunk in _chunks(archive, part) if chosen else ():
        for style, letters, row in _STYLED.findall(chunk):
            if style in chosen:
                found[int(row)].append(_column(letters))
    return found


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))
