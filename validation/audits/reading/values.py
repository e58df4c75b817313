"""From a field's cells to its values. Every bad cell is named, and none is skipped."""

import functools
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from bubblecheck.errors import InputError
from bubblecheck.expressions.parser import constant
from bubblecheck.inputs import choice
from bubblecheck.validation.audits.reading.fields import FRACTIONS
from bubblecheck.validation.audits.reading.layout import Layout, Request
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Sheet, Stored, is_number
from bubblecheck.validation.files.headings import heading

_WORDS = ("payoff", "exercise", "knock", "today", "expiry")  # The other fields are numbers.
_UNITS = dict.fromkeys(FRACTIONS, ("percent", "fraction", "bp")) | {
    "tau": ("years", "months", "days")
}
_SHOWN = 10


class Reader:
    """Gathers faults and `questions` until `check`, and `remarks` on how it read each field."""

    def __init__(self, sheet: Sheet, layout: Layout, request: Request) -> None:
        self.sheet, self.layout, self.request = sheet, layout, request
        self.size = len(sheet.records)
        self.remarks: dict[str, str] = {}
        self.notes: list[str] = []
        self.questions: list[str] = []
        self._column = functools.cache(sheet.column)
        self._faults: dict[int, tuple[int, str]] = {}
        numeric = [i for name, i in layout.columns.items() if name not in _WORDS]
        advice = "say which with --decimal . or --decimal ,"
        self.mark = request.decimal or numbers.decimal_mark(sheet, numeric, advice)
        for name, unit in request.units.items():
            choice(f"unit of {name}", unit, _UNITS[choice("field with a unit", name, _UNITS)])
            if name not in layout:
                raise InputError(f"--unit {name}={unit} is given, but nothing is read as {name}")

    def texts(self, name: str) -> list[str]:
        if name in self.layout.columns:
            return self._column(self.layout.columns[name])
        return [self.layout.constants.get(name, "")] * self.size

    def read(self, name: str, parse: Callable[[str], Any]) -> list[Any]:
        """None stands for a bad cell. Cells that are alike are parsed once."""
        if name in self.layout.constants:
            try:
                return [parse(_evaluated(name, self.layout.constants[name]))] * self.size
            except InputError as error:
                raise InputError(f"--set {name}: {error}") from None
        if name not in self.layout:
            return [None] * self.size
        texts = self.texts(name)
        return self.combine(name, lambda text, _: parse(text), texts, list(map(type, texts)))

    def combine(
        self, name: str | None, build: Callable[..., Any], *parts: Sequence[Any]
    ) -> list[Any]:
        """`build` for each record, once for each distinct input. Faults go to the field `name`."""
        known: dict[tuple[Any, ...], Any] = {}
        values = []
        for record, key in enumerate(zip(*parts, strict=True)):
            if key not in known:
                try:
                    known[key] = build(*key)
                except InputError as error:
                    known[key] = error.with_traceback(None)
            if isinstance(value := known[key], InputError):
                self.fault(record, name, str(value))
                value = None
            values.append(value)
        return values

    def fault(self, record: int, name: str | None, problem: str) -> None:
        """A record is blamed once, for its first bad cell."""
        found = self.layout.columns.get(name or "", len(self.sheet.header)), problem
        self._faults[record] = min(self._faults.get(record, found), found)

    def check(self) -> None:
        """Faults come first, since a misplaced cell raises questions that have no answer."""
        if not self._faults:
            if self.questions:
                raise InputError(". ".join(self.questions))
            return
        label, cells = self.sheet.records[min(self._faults)]
        if self.sheet.delimiter == " " and len(cells) < len(self.sheet.header):
            raise InputError(
                f"{self.sheet.name}, line {label}: {len(cells)} cells under "
                f"{len(self.sheet.header)} headings, and spaces do not tell which are blank. Fill "
                "them in, as pandas does after reset_index(), or save the table as CSV"
            )
        problems = [
            f"{self.sheet.place(record, i if i < len(self.sheet.header) else None)}: {problem}"
            for record, (i, problem) in sorted(self._faults.items())[:_SHOWN]
        ]
        more = [f"and {len(self._faults) - _SHOWN:,} more"] * (len(self._faults) > _SHOWN)
        raise InputError(f"{self.sheet.name}, {'; '.join(problems + more)}")

    def number(self, text: str) -> Decimal:
        return numbers.parse(text, self.mark)

    def unit(self, name: str) -> str:
        """As the user gives it, or else the heading."""
        column = self.layout.columns.get(name)
        headed = "" if column is None else heading(self.sheet.header[column]).unit
        return self.request.units.get(name, headed)

    def place(self, name: str, record: int) -> str:
        if name in self.layout.constants:
            return f"--set {name}"
        return f"{self.sheet.name}, {self.sheet.place(record, self.layout.columns[name])}"


def _evaluated(name: str, text: str) -> str:
    """A constant has a decimal point whatever the file has, and may be a sum such as 30/365."""
    if name in _WORDS:
        return text
    if is_number(text) or text.lower() == "inf" or (name == "tau" and text[-1:].isalpha()):
        return Stored(text)
    return Stored(repr(constant(text, name)))
