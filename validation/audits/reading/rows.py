"""From a table to the prices in it, each with its problem, and an account of how it was read."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, number, positives, shown
from bubblecheck.models.market import Curve
from bubblecheck.validation.audits.book import Book, Indices, objects
from bubblecheck.validation.audits.reading import contracts
from bubblecheck.validation.audits.reading.contracts import BLANK
from bubblecheck.validation.audits.reading.fields import RATES, SIDES
from bubblecheck.validation.audits.reading.intervals import implied_errors, tell_from_barriers
from bubblecheck.validation.audits.reading.layout import Layout, Request, assign
from bubblecheck.validation.audits.reading.maturities import Maturities, read_maturities
from bubblecheck.validation.audits.reading.missing import are_constants, require_fields
from bubblecheck.validation.audits.reading.models import Template, build_models, read_parameters
from bubblecheck.validation.audits.reading.overlooked import overlooked
from bubblecheck.validation.audits.reading.values import Reader
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Sheet, is_number
from bubblecheck.validation.files.headings import heading

_LARGEST = 1e200


@dataclass(frozen=True)
class Rows:
    """A row for each price. A record of the file holds one, or a call's and a put's."""

    records: Indices
    book: Book
    price: Array
    rounding: Array
    error: Array  # The pricer's own standard error, or 0.
    error_rounding: Array
    maturities: Maturities
    parameters: dict[str, Array]
    layout: Layout
    reading: dict[str, str]
    notes: list[str]


def read_rows(sheet: Sheet, template: Template, request: Request) -> Rows:
    if not sheet.records:
        raise InputError(f"{sheet.name} has a header and no rows")
    layout = assign(sheet, request)
    require_fields(sheet, layout, request)
    reader = Reader(sheet, layout, request)
    sides = [side for side in SIDES if side in layout] or ["price"]
    quoted = [_optional(reader, side, -_LARGEST, required=side == "price") for side in sides]
    maturities = read_maturities(reader)
    spot = np.array(reader.read("spot", lambda text: _spot(reader, text)), dtype=float)
    tell_from_barriers(reader, spot)
    errors = implied_errors(reader) or [
        x or Decimal(0) for x in _optional(reader, "error", -_LARGEST)
    ]
    parameters = read_parameters(reader, template)
    written = _contracts(reader, sides, spot)
    models = build_models(reader, template, parameters)
    reader.check()

    records, side = np.nonzero([[x is not None for x in row] for row in zip(*quoted, strict=True)])
    if not len(records):
        raise InputError(f"{sheet.name} has no price in its column for {' or '.join(sides)}")
    if blanks := len(sides) * reader.size - len(records):
        reader.notes.append(f"{blanks:,} of the cells for {' and '.join(sides)} hold no price")
    prices = [quoted[j][i] for i, j in zip(records, side, strict=True)]
    chosen = objects(written[j][i] for i, j in zip(records, side, strict=True))
    tau, year, span = maturities
    return Rows(
        records,
        Book(objects(models)[records], chosen, tau[records], spot[records]),
        np.array(prices, dtype=float),
        numbers.rounding(prices),
        np.array(errors, dtype=float)[records],
        numbers.rounding(errors)[records] if "error" in layout else np.zeros(len(records)),
        Maturities(tau[records], year, None if span is None else span[records]),
        {name: np.array(values)[records] for name, values in parameters.items()},
        layout,
        _reading(reader, template),
        [*sheet.notes, *reader.notes, *overlooked(sheet, layout, request)],
    )


def _optional(reader: Reader, name: str, least: float, required: bool = False) -> list[Any]:
    """A Decimal for each record, or None where its cell is blank."""

    def parse(text: str) -> Decimal | None:
        if not required and text.lower() in BLANK:
            return None
        value = reader.number(text)
        if name in ("upper", "barrier") and value.is_infinite():
            return None
        if not least <= float(value) <= _LARGEST:
            number(name, float(value), at_least=least, at_most=_LARGEST)
        return value

    return reader.read(name, parse)


def _spot(reader: Reader, text: str) -> float:
    if not 1e-100 <= (spot := float(reader.number(text))) <= 1e100:
        positives("spot", spot, infinite=True, zero=True)
    return spot


def _contracts(reader: Reader, sides: list[str], spot: Array) -> list[list[Any]]:
    """For each column of prices, each record's contract."""
    strikes = _optional(reader, "strike", 0)
    early = reader.read("exercise", partial(contracts.is_early, title=_title(reader, "exercise")))
    kinds = reader.read("knock", contracts.knock)
    lower, upper, level, rebate = (
        [float(x) if x else None for x in _optional(reader, name, least)]
        for name, least in (("lower", 0), ("upper", 0), ("barrier", 0), ("rebate", -_LARGEST))
    )
    names = [[side] * reader.size for side in sides] if sides != ["price"] else [_names(reader)]
    reader.check()
    for i in np.flatnonzero([bool(x) for x in level]):
        side = (kinds[i] and kinds[i][1]) or ("lower" if level[i] < spot[i] else "upper")
        levels = lower if side == "lower" else upper
        if levels[i] not in (None, level[i]):
            reader.fault(int(i), "barrier", f"the barrier conflicts with {side}, {levels[i]:g}")
        levels[i] = level[i]

    def named(name: str, strike: Decimal | None) -> Any:
        return contracts.named(name, strike, reader.mark)

    def completed(contract: Any, *terms: Any) -> Any:
        return None if contract is None else contracts.with_terms(contract, *terms)

    plain = [reader.combine("payoff", named, column, strikes) for column in names]
    terms = early, kinds, lower, upper, rebate
    if all(x is None for term in terms for x in term):
        return plain
    return [reader.combine(None, completed, column, *terms) for column in plain]


def _title(reader: Reader, name: str) -> str:
    column = reader.layout.columns.get(name)
    return "" if column is None else heading(reader.sheet.header[column]).name


def _names(reader: Reader) -> list[Any]:
    """A bare number is a constant payoff only with no strike, and where it is no flag."""
    texts, is_question = reader.texts("payoff"), _title(reader, "payoff") in ("iscall", "call")
    are_flags = is_question or (
        all(map(contracts.is_flag, set(texts))) and not are_constants(reader.sheet, reader.layout)
    )
    is_struck = any(text.lower() not in BLANK for text in set(reader.texts("strike")))
    if any(map(is_number, set(texts))) and (are_flags or is_struck):
        reader.remarks["payoff"] = f"1 for a call and {0 if is_question else -1} for a put"

    def name(text: str, strike: str) -> str:
        is_flag = are_flags or strike.lower() not in BLANK
        return contracts.flagged(text, reader.mark, is_question) if is_flag else text

    return reader.combine("payoff", name, texts, reader.texts("strike"))


def _reading(reader: Reader, template: Template) -> dict[str, str]:
    sheet, layout = reader.sheet, reader.layout
    reading = {"model": str(template)}
    for name in reader.request.fields:
        if name in layout.columns:
            i = layout.columns[name]
            source, title = f"column {i + 1}", " ".join(sheet.header[i].split())[:60]
            source += f" ({title})" * (title not in ("", source))
            reading[name] = ", ".join(filter(None, [source, reader.remarks.get(name)]))
        elif name in layout.constants:
            is_timed = name in ("days", "expiry", "today")
            source = f"{layout.constants[name]} in every row"
            reading[name] = ", ".join(
                filter(None, [source, reader.remarks[name] if is_timed else ""])
            )
        elif name in reader.remarks:
            reading[name] = reader.remarks[name]
        elif name in template.rates:
            reading[name] = f"{Curve(name, template.rates[name]).text}, given with the model"
        elif name in RATES:
            reading[name] = "0, since none is given"
    if reader.mark == ",":
        reading["decimal mark"] = "a comma"
    if unused := layout.unused(sheet):
        reading["not used"] = ", ".join(shown(sheet.header[i].strip()) for i in unused)
    return reading
