"""From a field's cells to its values. Every bad cell is named, and none is skipped."""

import statistics
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NoReturn

from bubblecheck.errors import InputError
from bubblecheck.expressions.parser import constant
from bubblecheck.inputs import choice, shown
from bubblecheck.validation.audits.reading.fields import FRACTIONS
from bubblecheck.validation.audits.reading.layout import Layout, Request
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.cells import Sheet, Stored, is_number
from bubblecheck.validation.files.headings import heading

_WORDS = ("payoff", "exercise", "knock", "today", "expiry")  # The other fields are numbers.
_UNITS = dict.fromkeys(FRACTIONS, ("percent", "fraction")) | {"tau": ("years", "months", "days")}
_LIKELY_RATE = 0.3  # A larger one may as well be in percent.
_LIKELY_VOL = 2.0  # The same for the median volatility.
_SHOWN = 10


class Reader:
    """Gathers the faults that it meets, until `check`, and `remarks` on how it read each field."""

    def __init__(self, sheet: Sheet, layout: Layout, request: Request) -> None:
        self.sheet, self.layout, self.request = sheet, layout, request
        self.size = len(sheet.records)
        self.remarks: dict[str, str] = {}
        self.notes: list[str] = []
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
            return self.sheet.column(self.layout.columns[name])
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
        if not self._faults:
            return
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

    def fractions(self, name: str) -> list[Any]:
        """Rates or volatilities. It never guesses whether 5 is 5% or 500%."""
        values = self.read(name, lambda text: numbers.parse(text, self.mark, percent=True))
        texts, is_percent = self.texts(name), self.unit(name) == "percent"
        bare = [(abs(x), i) for i, x in enumerate(values) if x and "%" not in texts[i]]
        if bare and name not in self.request.units:
            size, record = statistics.median_high(bare) if name == "vol" else max(bare)
            is_large = size > (_LIKELY_VOL if name == "vol" else _LIKELY_RATE)
            # A workbook stores a cell that shows 5% as 0.05, whatever its heading says.
            if (is_large and not is_percent) or (
                is_percent and not is_large and isinstance(texts[record], Stored)
            ):
                self._ask_unit(name, record, values[record])
        if is_percent or any("%" in text for text in texts):
            self.remarks[name] = "in percent"
        return [
            x if x is None else float(x / 100 if is_percent and "%" not in text else x)
            for x, text in zip(values, texts, strict=True)
        ]

    def place(self, name: str, record: int) -> str:
        if name in self.layout.constants:
            return f"--set {name}"
        return f"{self.sheet.name}, {self.sheet.place(record, self.layout.columns[name])}"

    def _ask_unit(self, name: str, record: int, value: Decimal) -> NoReturn:
        raise InputError(
            f"{self.place(name, record)}: {shown(str(self.texts(name)[record]))} could mean "
            f"{float(value):g}% or {100 * float(value):g}%; say which with --unit {name}=percent "
            f"or --unit {name}=fraction"
        )


def _evaluated(name: str, text: str) -> str:
    """A constant has a decimal point whatever the file has, and may be a sum such as 30/365."""
    if name in _WORDS:
        return text
    if is_number(text) or text.lower() == "inf" or (name == "tau" and text[-1:].isalpha()):
        return Stored(text)
    return Stored(repr(constant(text, name)))
