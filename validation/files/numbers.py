"""Numbers as spreadsheets print them, and how many digits they carry."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, shown
from bubblecheck.validation.files.cells import Sheet, Stored

_INFINITE = {"inf", "+inf", "infinity", "∞"}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '’\xa0\u202f])[0-9]{3}(\1[0-9]{3})*(?![0-9])")
_SIGNS = "%$€£¥ \xa0\u202f"  # Around a number.
_TENOR = re.compile(r"([\d.,]+)\s*(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)", re.I)


def decimal_mark(sheet: Sheet, columns: Iterable[int], advice: str) -> str:
    """The decimal mark of these columns' text. It never guesses at 1,234."""
    evidence: dict[str, str] = {}
    doubt = None
    for column in columns:
        for i, cell in enumerate(sheet.column(column)):
            if "." in evidence and "," not in cell:
                continue
            mark = "," if cell.rfind(",") > cell.rfind(".") else "."
            if mark in evidence or isinstance(cell, Stored) or cell.count(mark) != 1:
                continue
            text = cell.strip(_SIGNS)
            if not _COULD_BE_GROUPED.fullmatch(text) or "%" in cell:
                if _PLAIN.fullmatch(_normalised(text, mark)):
                    evidence[mark] = f"{sheet.place(i)} has {shown(cell)}"
            elif not doubt and (mark == "," or sheet.delimiter == ";"):
                doubt = f"{sheet.place(i)}: the mark in {shown(cell)}"
    if len(evidence) == 2:
        first, second = evidence.values()
        raise InputError(
            f"{sheet.name}, decimal points and decimal commas are mixed: {first}, and {second}"
        )
    if doubt and not evidence:
        raise InputError(f"{sheet.name}, {doubt} could be decimal or separate thousands; {advice}")
    return next(iter(evidence), ".")


def parse(text: str, mark: str, percent: bool = False) -> Decimal:
    """With `percent`, 5% is 0.05. Otherwise it is no number."""
    if text.lower() in _INFINITE:
        return Decimal("inf")
    is_percent = percent and text.endswith("%") and text.count("%") == 1
    bare = text.strip(_SIGNS if is_percent else _SIGNS[1:])
    plain = bare if isinstance(text, Stored) else _normalised(bare, mark)
    if not _PLAIN.fullmatch(plain) or not math.isfinite(float(plain)):
        raise InputError(f"{shown(str(text))} is not a number" if text else "it is empty")
    return Decimal(plain).scaleb(-2) if is_percent else Decimal(plain)


def tenor(text: str, mark: str, year: float = 365) -> float | None:
    """The years in a term such as 30D, 2W, 6M or 1.5Y, or None if it is not one."""
    if not (found := _TENOR.fullmatch(text)):
        return None
    per_year = {"d": year, "w": year / 7, "m": 12, "y": 1}[found[2][0].lower()]
    return float(parse(found[1], mark)) / per_year


def rounding(prices: list[Decimal]) -> Array:
    """Half a unit in the last place of each price.

    A short number such as 0.5 may only have lost its trailing zeros, so it is credited with the
    most decimals, or the most significant digits, that the column shows anywhere.
    """
    last = np.array([price.as_tuple().exponent for price in prices], dtype=float)
    first = np.array([price.adjusted() if price else -np.inf for price in prices], dtype=float)
    digits = max((first - last).max(), 0)
    return 0.5 * 10.0 ** np.minimum(last, np.maximum(last.min(), first - digits)).clip(-300, 0)


def _normalised(text: str, mark: str) -> str:
    text = text.replace("−", "-")
    if (grouped := _GROUPED.match(text)) and grouped[1] != mark:
        text = grouped[0].replace(grouped[1], "") + text[grouped.end() :]
    return text if mark == "." else text.translate({ord(","): ".", ord("."): ","})
