"""Dates as files spell them. The order of day and month is never guessed."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from bubblecheck.errors import InputError
from bubblecheck.inputs import shown

ORDERS = {"dmy": "day first", "mdy": "month first"}
DAY_COUNTS = {"act/365": 365, "act/360": 360}

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_CLOCK = re.compile(
    r"(?:t|,?\s+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*"
    r"(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年년 ]\s*(\d\d?|[a-z]+)\s*[-/.月월 ]\s*(\d\d?)[日일.]?")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?:\.0+)?")
_YEAR_LAST = re.compile(r"(\d\d?)\s*([-/. ])\s*(\d\d?)\s*\2\s*(\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(\d\d?)(?:st|nd|rd|th)?\W*([a-z]{3,9})\W*(\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"([a-z]{3,9})\W*(\d\d?)(?:st|nd|rd|th)?\W+(\d{4}|\d\d)")
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")  # A spreadsheet's days, from 1927 to 2119.
_UNIX = re.compile(r"(\d{10})(\d{3}){0,3}")  # Seconds, or the finer units that pandas writes.
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30).toordinal()
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal()
_DAY = 86400
_PIVOT = 80  # A year of two digits from here on is in the last century.


class Moment(NamedTuple):
    day: int  # As `date.toordinal` counts.
    clock: float = 0.0  # The part of that day that has passed.
    zone: float = 0.0  # Ahead of UTC, in days.


def parse(text: str, order: str | None) -> Moment:
    if not text:
        raise InputError("it is empty")
    if _SERIAL.fullmatch(text):
        days, clock = divmod(float(text.replace(",", ".")), 1)
        return Moment(_SPREADSHEET_ZERO + int(days), clock)
    if found := _UNIX.fullmatch(text):
        days, seconds = divmod(int(found[1]), _DAY)
        return Moment(_UNIX_ZERO + days, seconds / _DAY)
    date, clock, zone = _split(text)
    try:
        year, month, day = _parts(date, order)
        century = 0 if len(year) > 2 else 1900 if int(year) >= _PIVOT else 2000
        ordinal = datetime.date(century + int(year), _month(month), int(day)).toordinal()
    except ValueError:
        reading = f" with the {ORDERS[order]}" if order and _YEAR_LAST.fullmatch(date) else ""
        raise InputError(
            f"{shown(str(text))} is not a date{reading}; write it as in 2026-01-31"
        ) from None
    return Moment(ordinal, clock, zone)


def is_date(text: str) -> bool:
    for order in ORDERS:
        try:
            parse(text, order)
        except InputError:
            continue
        return True
    return False


def order_of(cells: Iterable[tuple[str, str]]) -> str | None:
    """The order that these dates, each with its place, show. None if it makes no difference."""
    evidence: dict[str, str] = {}
    doubt = None
    for text, place in cells:
        if found := _YEAR_LAST.fullmatch(_split(text)[0]):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                evidence.setdefault("dmy" if first > 12 else "mdy", f"{place} has {shown(text)}")
            elif first != second and first <= 12:
                doubt = doubt or f"{place}: {shown(text)}"
    if len(evidence) == 2:
        raise InputError(f"day and month come in both orders: {', and '.join(evidence.values())}")
    if doubt and not evidence:
        raise InputError(
            f"{doubt} could have the day or the month first; "
            "say which with --date-order dmy or --date-order mdy"
        )
    return next(iter(evidence), None)


def written(day: int) -> str:
    return datetime.date.fromordinal(day).isoformat()


def _split(text: str) -> tuple[str, float, float]:
    """The date, the time of day and the zone."""
    text = _WEEKDAY.sub("", text[:100].lower().lstrip("'"))
    if not (found := _CLOCK.search(text)):
        return text, 0.0, 0.0
    hour, minute, second, half, sign, zone_hours, zone_minutes = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    zone = (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return text[: found.start()], seconds / _DAY, zone / _DAY


def _parts(date: str, order: str | None) -> tuple[str, str, str]:
    """The year, the month and the day."""
    if found := _YEAR_FIRST.fullmatch(date) or _COMPACT.fullmatch(date):
        return found[1], found[2], found[3]
    if found := _YEAR_LAST.fullmatch(date):
        return (found[4], found[1], found[3]) if order == "mdy" else (found[4], found[3], found[1])
    if found := _DAY_MONTH.fullmatch(date):
        return found[3], found[2], found[1]
    if found := _MONTH_DAY.fullmatch(date):
        return found[3], found[1], found[2]
    raise ValueError(date)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    (number,) = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(text)]
    return number
