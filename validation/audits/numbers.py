"""Numbers as spreadsheets print them, and how many digits they carry."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, shown

_INFINITE = {"inf", "+inf", "infinity", "∞"}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '’\xa0\u202f])[0-9]{3}(\1[0-9]{3})*(?![0-9])")


def decimal_mark(cells: Iterable[tuple[str, str]], delimiter: str) -> str:
    """The file's decimal mark, from pairs of a place and its text. It never guesses at 1,234."""
    evidence: dict[str, tuple[str, str]] = {}
    doubt = None
    for place, text in cells:
        marks = re.findall("[.,]", text)
        if not marks or marks[-1] in evidence or marks.count(marks[-1]) > 1:
            continue
        if not _COULD_BE_GROUPED.fullmatch(text):
            if _PLAIN.fullmatch(_normalised(text, marks[-1])):
                evidence[marks[-1]] = place, text
        elif marks == [","] or delimiter == ";":
            doubt = doubt or (place, text)
    if len(evidence) == 2:
        first, second = (f"{place} has {shown(text)}" for place, text in evidence.values())
        raise InputError(f"decimal points and decimal commas are mixed: {first}, and {second}")
    if doubt and not evidence:
        raise InputError(
            f"{doubt[0]}: the mark in {shown(doubt[1])} could be decimal or separate thousands; "
            "say which with --decimal . or --decimal ,"
        )
    return next(iter(evidence), ".")


def parse(text: str, mark: str) -> Decimal:
    if text.lower() in _INFINITE:
        return Decimal("inf")
    if not _PLAIN.fullmatch(plain := _normalised(text, mark)) or not math.isfinite(float(plain)):
        raise InputError(f"{shown(text)} is not a number" if text else "it is empty")
    return Decimal(plain)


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
