"""From cells of text to problems and prices. Every bad cell is named, and none is skipped."""

import functools
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from bubblecheck.contracts.payoff_text import PAYOFFS, as_payoff
from bubblecheck.contracts.payoffs import Payoff, Struck
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, choice, maturity, number, shown
from bubblecheck.validation.audits.columns import assign, simplified
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Sheet

_NUMERIC = ("strike", "tau", "spot", "price", "error")
_SHORT = {"c": "call", "p": "put", "d": "digital", "fwd": "forward"}
_RATES = {
    "r",
    "q",
    "rate",
    "intr",
    "divr",
    "dividend",
    "dividendyield",
    "interestrate",
    "riskfreerate",
}
_SIGNS = {"1": "call", "+1": "call", "-1": "put"}
_BLANK = {"", "-", "na", "n/a", "nan", "none", "null"}
_LONGEST = 1000  # A larger maturity is a date, or a number with the wrong decimal mark.
_SHOWN = 10


@dataclass(frozen=True)
class Rows:
    places: list[str]
    payoffs: list[Payoff]
    tau: Array
    spot: Array
    price: Array
    error: Array  # The pricer's own standard error, or 0.
    rounding: Array
    columns: dict[str, int]
    notes: list[str]


def read_rows(sheet: Sheet, decimal: str | None) -> Rows:
    columns = assign(sheet.name, sheet.header)
    if not sheet.records:
        raise InputError(f"{sheet.name} has a header and no rows")
    places = [f"{sheet.unit} {label}" for label, _ in sheet.records]
    texts = {role: sheet.column(i) for role, i in columns.items()}
    numeric = [role for role in _NUMERIC if role in columns]
    advice = "say which with --decimal . or --decimal ,"
    mark = decimal or numbers.decimal_mark(sheet, [columns[role] for role in numeric], advice)
    choice("decimal mark", mark, (".", ","))

    problems: list[str] = []
    values: dict[str, list[Any]] = {role: [] for role in (*_NUMERIC, "payoff")}
    for i, (place, (_, record)) in enumerate(zip(places, sheet.records, strict=True)):
        if "".join(record[len(sheet.header) :]).strip():
            problems.append(
                f"{place}: {len(record)} cells under {len(sheet.header)} headings, as with decimal "
                "commas in a comma-separated file"
            )
            continue
        for role, column in values.items():
            text = texts[role][i] if role in texts else ""
            try:
                column.append(
                    _payoff(text, values["strike"][-1], mark)
                    if role == "payoff"
                    else _number(role, text, mark)
                )
            except InputError as error:
                column.append(Decimal(1) if role == "strike" else None)
                heading = sheet.header[columns[role]].strip()
                problems.append(f"{place}, column {columns[role] + 1} ({heading}): {error}")
                break
    if problems:
        more = [f"and {len(problems) - _SHOWN} more"] * (len(problems) > _SHOWN)
        raise InputError(f"{sheet.name}, {'; '.join(problems[:_SHOWN] + more)}")
    tau, spot, price, error_ = (
        np.array([v or 0 for v in values[role]], dtype=float) for role in _NUMERIC[1:]
    )
    notes = [*sheet.notes, *_rate_notes(sheet)]
    return Rows(
        places,
        values["payoff"],
        tau,
        spot,
        price,
        error_,
        numbers.rounding(values["price"]),
        columns,
        notes,
    )


def _cell(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _number(role: str, text: str, mark: str) -> Any:
    if role in ("strike", "error") and text.lower() in _BLANK:
        return None
    value = numbers.parse(text, mark)
    if role == "tau":
        if maturity(float(value)) >= _LONGEST:
            raise InputError(
                f"{shown(text)} reads as {value}, which looks like a date or a misplaced decimal "
                f"mark; tau must be a time to maturity below {_LONGEST}"
            )
    elif role == "spot" and not (1e-100 <= value <= 1e100 or value.is_infinite()):
        raise InputError(f"spot must be positive, between 1e-100 and 1e100, or inf; got {text}")
    elif role != "spot":
        number(role, float(value), at_least=-1e200 if role == "price" else 0, at_most=1e200)
    return value


@functools.lru_cache(maxsize=4096)
def _payoff(text: str, strike: Decimal | None, mark: str) -> Payoff:
    name = _SHORT.get(text.lower(), text.lower())
    if strike is not None:
        name = _SIGNS.get(re.sub(r"[.,]0*$", "", name), name)
    if name in PAYOFFS and name != "forward":
        if name == "power":
            raise InputError("write a power with its exponent, as in power(1.5)")
        if strike is None:
            raise InputError(f"{name} needs a strike: a strike column, or {name}(3)")
        return as_payoff(f"{name}({strike})")
    if not text:
        raise InputError("it is empty")
    if mark == "," and re.fullmatch(r"\w+\s*\(\s*\d+,\d+\s*\)", text):
        text = text.replace(",", ".")
    payoff = as_payoff(name if name == "forward" else text)
    if isinstance(payoff, Struck) and strike is not None and payoff.strike != float(strike):
        raise InputError(f"{shown(text)} conflicts with the strike {strike}")
    if strike and not isinstance(payoff, Struck):
        raise InputError(
            f"{shown(text)} has no strike, but the row gives {strike}; leave that empty, and write "
            f"the payoff in full, as in y - {strike}"
        )
    return payoff


def _rate_notes(sheet: Sheet) -> list[str]:
    return [
        f"column {shown(name)} is not zero, but the reference prices have no rates or dividends"
        for i, name in enumerate(sheet.header)
        if simplified(name) in _RATES
        and any(re.search("[1-9]", _cell(cells, i)) for _, cells in sheet.records)
    ]
