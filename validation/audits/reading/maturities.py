"""The time to maturity: in years, in days, or from two dates."""

from typing import NamedTuple

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, maturity, number, shown
from bubblecheck.validation.audits.reading import dates
from bubblecheck.validation.audits.reading.values import Reader
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Stored

_LONGEST = 1000  # A larger maturity is a date, or a number with the wrong decimal mark.


class Maturities(NamedTuple):
    """`year` is in days, where days were counted. `span` has each record's two dates, if any."""

    tau: Array
    year: float | None = None
    span: Array | None = None


def read_maturities(reader: Reader) -> Maturities:
    """NaN stands for a bad cell, which the reader has been told of."""
    request, layout = reader.request, reader.layout
    convention = request.day_count or "act/365"
    year = dates.DAY_COUNTS[convention]
    if request.date_order and "expiry" not in layout:
        reader.notes.append("--date-order has no effect, since no dates are read")
    if "expiry" in layout:
        days, span = _days_between(reader)
        reader.remarks["expiry"] = ", ".join(
            [*filter(None, [reader.remarks["expiry"]]), convention]
        )
        return Maturities(days / year, year, span)
    if "today" in layout:
        raise InputError(
            "today is given, but no expiry date is read; name it with --column expiry=…"
        )
    name = "days" if "days" in layout else "tau"
    unit = "days" if name == "days" else reader.unit(name)
    per_year = {"days": year, "months": 12}.get(unit, 1)

    def years(text: str) -> float:
        mark = "." if isinstance(text, Stored) else reader.mark
        if (term := numbers.tenor(text, mark, year)) is not None:
            return maturity(term)
        value = reader.number(text)
        if (tau := maturity(number(name, float(value), at_least=0) / per_year)) >= _LONGEST:
            raise InputError(
                f"{shown(str(text))} reads as {value}, which looks like a date or a misplaced "
                f"decimal mark; tau must be a time to maturity below {_LONGEST} years"
            )
        return tau

    tau = np.array(reader.read(name, years), dtype=float)
    counts_days = unit == "days" or any(set("dDwW") & set(text) for text in set(reader.texts(name)))
    if request.day_count and not counts_days:
        reader.notes.append("--day-count has no effect, since no days are counted")
    said = [] if name == "days" else [f"in {unit if per_year != 1 else 'years'}"]
    reader.remarks[name] = ", ".join(said + [convention] * counts_days)
    return Maturities(tau, year if counts_days else None)


def _days_between(reader: Reader) -> tuple[Array, Array]:
    """Whole days, unless both dates carry a time of day."""
    names, columns = ("today", "expiry"), reader.layout.columns

    def cells(name: str) -> list[tuple[str, str]]:
        first = {text: i for i, text in reversed(list(enumerate(reader.texts(name))))}
        return [
            (text, reader.place(name, first[text])) for text in sorted(first, key=first.__getitem__)
        ]

    moments = []
    for name in names:
        # What the user types says nothing of the file's order, nor the reverse.
        alike = [other for other in names if (other in columns) == (name in columns)]
        order = reader.request.date_order or dates.order_of(c for n in alike for c in cells(n))
        reader.remarks[name] = dates.ORDERS.get(order or "", "")
        found = reader.read(name, lambda text, order=order: dates.parse(text, order))  # type: ignore[misc]
        moments.append(np.array([moment or (np.nan, 0, 0) for moment in found], dtype=float).T)
    (start, start_clock, start_zone), (end, end_clock, end_zone) = moments
    days = end - start
    if start_clock.any() and end_clock.any():
        days += (end_clock - end_zone) - (start_clock - start_zone)
        reader.notes.append("both dates have times of day, so parts of a day were counted")
    elif start_clock.any() or end_clock.any():
        reader.notes.append("only one of the dates has a time of day, so whole days were counted")
    for i in np.flatnonzero(days < 0):
        first, last = (dates.written(int(day[i])) for day in (start, end))
        reader.fault(int(i), "expiry", f"the expiry, {last}, is before today, {first}")
    return days, np.array([start, end]).T
