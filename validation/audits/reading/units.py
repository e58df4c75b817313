"""Rates and volatilities as fractions. It is never guessed whether 5 is 5% or 500%."""

import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from bubblecheck.inputs import shown
from bubblecheck.validation.audits.reading.fields import RATES
from bubblecheck.validation.audits.reading.values import Reader
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Stored, shows_percent

_PARTS = {"percent": 100, "bp": 10_000}
_LIKELY_VOL = 2.0  # A larger median volatility may as well be in percent.
_LIKELY_RATE = 0.3  # The same for the largest rate.
_EITHER_RATE = 0.1  # From here to there, a rate is a fraction only if nothing speaks of percent.


def read_fractions(reader: Reader, names: Sequence[str]) -> dict[str, list[Any]]:
    """All at once, since the unit of one casts doubt on that of the others."""

    def parse(text: str) -> Decimal:
        return numbers.parse(text, reader.mark, percent=True)

    values = {name: reader.read(name, parse) for name in names}
    typical = {name: _typical(reader, name, values[name]) for name in names}
    unsaid = {
        name: found for name, found in typical.items() if found and name not in reader.request.units
    }
    doubted = {name for name, found in unsaid.items() if _is_doubtful(reader, name, *found)}
    columns = [name for name in names if name in reader.layout.columns]
    bare = {x for x in columns if typical[x] and (x in doubted or reader.unit(x) == "percent")}
    has_percent = bool(bare) or any(any(map(shows_percent, reader.texts(x))) for x in columns)
    for name, (size, record) in unsaid.items():
        is_plain = name in RATES and name in columns and reader.unit(name) not in _PARTS
        is_suspect = bool(bare - {"vol"}) or (has_percent and size > _EITHER_RATE)
        if name in doubted or (is_plain and is_suspect):
            value = float(values[name][record])
            reader.questions.append(
                f"{reader.place(name, record)}: {shown(str(reader.texts(name)[record]))} could "
                f"mean {value:g}% or {100 * value:g}%; say which with --unit {name}=percent or "
                f"--unit {name}=fraction"
            )
        elif is_plain and bare:
            reader.notes.append(
                f"vol is in percent, but {name} was read as a fraction, up to "
                f"{100 * float(size):g}%; if it is in percent too, add --unit {name}=percent"
            )
    return {name: _scaled(reader, name, values[name]) for name in names}


def _typical(reader: Reader, name: str, values: list[Any]) -> tuple[Decimal, int] | None:
    """The size and the record that tell the unit of the cells which do not show their own."""
    cells = enumerate(zip(values, reader.texts(name), strict=True))
    if not (bare := [(abs(x), i) for i, (x, text) in cells if x and not shows_percent(text)]):
        return None
    return statistics.median_high(bare) if name == "vol" else max(bare)


def _is_doubtful(reader: Reader, name: str, size: Decimal, record: int) -> bool:
    limit, unit = _LIKELY_VOL if name == "vol" else _LIKELY_RATE, reader.unit(name)
    if unit != "percent":
        return unit not in _PARTS and size > limit
    # A program stores what it shows as 5% as 0.05, whatever the heading says.
    is_typed = name in RATES and not isinstance(reader.texts(name)[record], Stored)
    return size <= (_EITHER_RATE if is_typed else limit)


def _scaled(reader: Reader, name: str, values: list[Any]) -> list[Any]:
    unit, is_own = reader.unit(name), list(map(shows_percent, reader.texts(name)))
    if unit in _PARTS or any(is_own):
        reader.remarks[name] = "in basis points" if unit == "bp" else "in percent"
    parts = _PARTS.get(unit, 1)
    return [
        x if x is None else float(x if own else x / parts)
        for x, own in zip(values, is_own, strict=True)
    ]
