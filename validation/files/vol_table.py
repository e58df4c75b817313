"""A table of local volatilities from a file: a grid, or long rows of level, time and volatility."""

import re
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from bubblecheck.errors import InputError
from bubblecheck.inputs import shown
from bubblecheck.models.table import MAX_ENTRIES
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Sheet, Stored, is_number, shows_percent, trimmed
from bubblecheck.validation.files.headings import heading
from bubblecheck.validation.files.reading import FilePath
from bubblecheck.validation.files.table import read_table

_NAMES = {
    "level": "level levels strike strikes k spot s y price underlying spotlevel",
    "time": "time times t tau τ maturity maturities expiry tenor term years ttm days months",
    "volatility": "vol vols volatility localvol localvolatility lv sigma σ lognormalvol",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_PER_YEAR = {"days": 365, "months": 12}
_TIME_HEADING = re.compile(r"(?:t|tau|τ|time)\s*[=_ ]\s*", re.IGNORECASE)
_LIKELY_PERCENT = 3  # Few tables have a median volatility of over 300%.
_LIKELY_LEVEL = 50  # Few have a time of over 50 years.


class _Cell(NamedTuple):
    text: str
    place: str
    unit: str = ""


def read_vol_table(path: FilePath, wings: str | None = None) -> dict[str, Any]:
    """`levels`, `times` and `vols`, for `LocalVol.from_table`. Errors give places in the file.

    A grid has a row a level and a column a time, or the reverse if its corner names the time.
    Given `wings`, it also checks that a linear wing does not fall.
    """
    sheet = read_table(path, _rank)
    if _rank(sheet.header) < 1:
        raise InputError(
            f"{sheet.name} is not a table of volatilities. It needs the headings level, time and "
            "vol, or else a row of times above a row for each level; "
            f"its header is {shown(', '.join(sheet.header))}"
        )
    if not sheet.records:
        raise InputError(f"{sheet.name} has a header and no rows")
    is_long = {"level", "volatility"} <= set(map(_role, sheet.header))
    used = [i for i, text in enumerate(sheet.header) if _role(text) or not is_long]
    if (size := len(sheet.records) * (1 if is_long else len(used) - 1)) > MAX_ENTRIES:
        raise InputError(f"{sheet.name} has {size:,} entries; the limit is {MAX_ENTRIES:,}")
    mark = numbers.decimal_mark(sheet, used, "write the numbers with no thousands separators")
    try:
        return _assembled(_long(sheet) if is_long else _grid(sheet, mark), mark, wings)
    except InputError as error:
        raise InputError(f"{sheet.name}, {error}") from None


def _role(text: str) -> str | None:
    return _ROLES.get(heading(text).name)


def _time_unit(text: str) -> str:
    name, unit = heading(text)
    return unit or name


def _rank(header: Sequence[str]) -> float:
    roles = set(map(_role, header))
    if {"level", "volatility"} <= roles:
        return 1
    corner, *axis = trimmed(header[_margin(header) :]) or [""]
    timed = sum(bool(re.match(r"[+-]?[.,]?\d", _TIME_HEADING.sub("", x.strip()))) for x in axis)
    side = _role(re.split(r"[\\/]", corner)[0])
    is_named = side in ("level", "time") or not corner.strip() or timed == len(axis) > 1
    if 2 * timed > len(axis) and is_named and not re.search(r"\d|.[,;\t|].", corner):
        return 1
    return len(roles - {None}) / 4


def _margin(header: Sequence[str]) -> int:
    """How many empty columns lie before the corner, which may be empty too."""
    first = next((i for i, cell in enumerate(header) if cell.strip()), 0)
    return max(first - bool(header and re.search(r"\d", header[first])), 0)


def _cells(sheet: Sheet, column: int, unit: str) -> list[_Cell]:
    return [
        _Cell(text, sheet.place(i, column), unit) for i, text in enumerate(sheet.column(column))
    ]


def _long(sheet: Sheet) -> list[tuple[_Cell, _Cell, _Cell]]:
    columns = {"time": [_Cell("0", "")] * len(sheet.records)}
    for role in _NAMES:
        named = [i for i, text in enumerate(sheet.header) if _role(text) == role]
        named = [i for i in named if heading(sheet.header[i]).name == role] or named
        if len(named) > 1:
            raise InputError(f"columns {named[0] + 1} and {named[1] + 1} could both be the {role}")
        for i in named:
            columns[role] = _cells(sheet, i, _time_unit(sheet.header[i]))
    return list(zip(*(columns[role] for role in _NAMES), strict=True))


def _grid(sheet: Sheet, mark: str) -> list[tuple[_Cell, _Cell, _Cell]]:
    margin, top = _margin(sheet.header), f"{sheet.unit} {sheet.header_label}"
    corner = re.split(r"[\\/]", sheet.header[margin])
    side, unit = _role(corner[0]), _time_unit(corner[-1]) if len(corner) > 1 else ""
    down, entries = _cells(sheet, margin, _time_unit(corner[0])), []
    for i in range(margin + 1, len(sheet.header)):
        text, vols = sheet.header[i], _cells(sheet, i, "")
        if not text.strip() and not any(vol.text for vol in vols):
            continue
        if not isinstance(text, Stored):
            text = _TIME_HEADING.sub("", text.strip())
            text = Stored(text) if re.fullmatch(r"\d+\.\d{1,2}|0\.\d+", text) else text
        across = _Cell(text, f"{top}, column {i + 1}", unit)
        is_unnamed = side not in ("level", "time") and is_number(text)
        if is_unnamed and _number(across, "time", mark) > _LIKELY_LEVEL:
            raise InputError(
                f"{across.place}: {text} is long for a time in years. Write in the corner what the "
                "first column holds: level, or time"
            )
        for cell, vol in zip(down, vols, strict=True):
            entries.append((across, cell, vol) if side == "time" else (cell, across, vol))
    return entries


def _number(cell: _Cell, role: str, mark: str) -> float:
    def refuse(problem: object) -> NoReturn:
        raise InputError(f"{cell.place}: the {role} {problem}") from None

    if not cell.text:
        refuse("is blank")
    if role == "level" and ("%" in cell.text or cell.unit == "percent"):
        refuse("is a percentage; give levels in the units of the spot")
    try:
        if role == "time" and (years := numbers.tenor(cell.text, mark)) is not None:
            return years
        value = numbers.parse(cell.text, mark, percent=role == "volatility")
    except InputError as error:
        refuse(error)
    if not value.is_finite() or value < 0 or (not value and role != "time"):
        refuse(f"is {cell.text}; it must be {'0 or more' if role == 'time' else 'positive'}")
    if role == "time":
        return float(value) / _PER_YEAR.get(cell.unit, 1)
    return float(value / 100 if cell.unit == "percent" and not shows_percent(cell.text) else value)


def _assembled(
    entries: list[tuple[_Cell, _Cell, _Cell]], mark: str, wings: str | None
) -> dict[str, Any]:
    found: dict[tuple[float, float], tuple[float, _Cell]] = {}
    for cells in entries:
        level, time, vol = (_number(*pair, mark) for pair in zip(cells, _NAMES, strict=True))
        if (level, time) in found:
            raise InputError(
                f"{cells[2].place}: level {level:g} at time {time:g} is repeated from "
                f"{found[level, time][1].place}"
            )
        found[level, time] = vol, cells[2]
    bare = [
        (vol, c) for vol, c in found.values() if not shows_percent(c.text) and c.unit != "percent"
    ]
    if bare and (middle := statistics.median_high(bare))[0] > _LIKELY_PERCENT:
        raise InputError(
            f"{middle[1].place}: the volatility {middle[1].text} would be {100 * middle[0]:g}%. "
            f"Write {middle[0] / 100:g} or {middle[0]:g}%, or {100 * middle[0]:g}% if it is meant"
        )
    levels, times = (sorted(set(axis)) for axis in zip(*found, strict=True))
    if len(found) < len(levels) * len(times):
        level, time = next((y, t) for y in levels for t in times if (y, t) not in found)
        other = next(cell for (y, _), (_, cell) in found.items() if y == level)
        raise InputError(f"{other.place}: level {level:g} has no volatility at time {time:g}")
    for time in times if wings == "linear" and len(levels) > 1 else []:
        (inner, _), (last, cell) = (found[level, time] for level in levels[-2:])
        if last < inner:
            zero = levels[-1] + last * (levels[-1] - levels[-2]) / (inner - last)
            raise InputError(
                f"{cell.place}: the volatility is below that of the level before, so a linear wing "
                f"would fall through zero at level {zero:.4g}; use flat wings"
            )
    vols = [[found[level, time][0] for time in times] for level in levels]
    return {"levels": levels, "vols": vols, "times": times}
