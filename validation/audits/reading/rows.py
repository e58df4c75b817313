"""From a table to the prices in it, each with its problem, and an account of how it was read."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, number, positives, shown
from bubblecheck.models.market import Curve
from bubblecheck.validation.audits.book import Book, Indices, objects
from bubblecheck.validation.audits.reading import contracts
from bubblecheck.validation.audits.reading.contracts import BLANK
from bubblecheck.validation.audits.reading.fields import RATES, SIDES, hints_at
from bubblecheck.validation.audits.reading.layout import Layout, Request, assign, overlooked
from bubblecheck.validation.audits.reading.maturities import Maturities, read_maturities
from bubblecheck.validation.audits.reading.missing import require_fields
from bubblecheck.validation.audits.reading.models import Template, build_models, read_parameters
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
    _drop_interval(reader)
    maturities = read_maturities(reader)
    spot = np.array(reader.read("spot", lambda text: _spot(reader, text)), dtype=float)
    errors = [x or Decimal(0) for x in _optional(reader, "error", -_LARGEST)]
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
        [*sheet.notes, *reader.notes, *overlooked(sheet, layout)],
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


def _drop_interval(reader: Reader) -> None:
    """A Monte Carlo pricer's confidence interval has the same headings as two barriers."""
    sheet, layout, ends = reader.sheet, reader.layout, ("lower", "upper")
    if any(end not in layout.columns or end in reader.request.columns for end in ends):
        return
    if any(heading(sheet.header[layout.columns[end]]).name != end for end in ends):
        return

    def is_enclosed(column: int) -> bool:
        rows = zip(*map(reader.texts, ends), sheet.column(column), strict=True)
        try:
            return all(a <= x <= b for a, b, x in (map(reader.number, row) for row in rows))
        except InputError:
            return False

    prices = [i for name, i in layout.columns.items() if name in ("price", *SIDES)]
    prices += [i for i in layout.unused(sheet) if hints_at("price", sheet.header[i])]
    if any(map(is_enclosed, prices)):
        del layout.columns["lower"], layout.columns["upper"]
        reader.notes.append(
            "lower and upper enclose a price in every row, so they were taken for an interval; if "
            "they are barriers, add --column lower=lower"
        )


def _contracts(reader: Reader, sides: list[str], spot: Array) -> list[list[Any]]:
    """For each column of prices, each record's contract."""
    strikes = _optional(reader, "strike", 0)
    early, kinds = (
        reader.read("exercise", contracts.is_early),
        reader.read("knock", contracts.knock),
    )
    lower, upper, level, rebate = (
        [None if x is None else float(x) for x in _optional(reader, name, least)]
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

    def build(name: str, strike: Decimal | None, *terms: Any) -> Any:
        return contracts.with_terms(contracts.named(name, strike, reader.mark), *terms)

    terms = early, kinds, lower, upper, rebate
    return [reader.combine("payoff", build, column, strikes, *terms) for column in names]


def _names(reader: Reader) -> list[Any]:
    """A bare number is a constant payoff only with no strike, and among written-out ones."""
    texts, column = reader.texts("payoff"), reader.layout.columns.get("payoff")
    is_question = column is not None and heading(reader.sheet.header[column]).name in (
        "iscall",
        "call",
    )
    are_flags = all(map(contracts.needs_strike, set(texts)))
    if any(map(is_number, set(texts))) and (are_flags or "strike" in reader.layout):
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
        elif name in template.rates:
            reading[name] = f"{Curve(name, template.rates[name]).text}, given with the model"
        elif name in RATES:
            reading[name] = "0, since none is given"
    if reader.mark == ",":
        reading["decimal mark"] = "a comma"
    if unused := layout.unused(sheet):
        reading["not used"] = ", ".join(shown(sheet.header[i].strip()) for i in unused)
    return reading
