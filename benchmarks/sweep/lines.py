"""The sweep writes each question as a line of Python and runs that line, so a miss can be pasted.

Only text made by the sweep itself is run. Formulas are valid both as bubblecheck's expressions
and as NumPy, so that the same text gives an expression or a callable.
"""

import functools
import re
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

import bubblecheck
from bubblecheck import mc, pde
from bubblecheck.validation import exact

_FROM_NUMPY = ("exp", "log", "sqrt", "tanh", "maximum", "minimum", "where", "inf")
NAMES = {name: getattr(bubblecheck, name) for name in bubblecheck.__all__}
NAMES |= {name: getattr(np, name) for name in _FROM_NUMPY} | {"mc": mc, "pde": pde, "exact": exact}
SECONDS: dict[str, float] = {}  # What each line of the present case has cost.


@functools.lru_cache(maxsize=64)
def run(line: str) -> Any:
    start = time.process_time()
    try:
        return eval(line, NAMES)
    finally:
        SECONDS[line] = time.process_time() - start


def rounded(x: float, digits: int = 3) -> float:
    """A number that a person might type."""
    return float(f"{x:.{digits}g}")


def substituted(formula: str, **parts: str | float) -> str:
    """The formula with other text in place of y or t."""
    return re.sub(rf"\b({'|'.join(parts)})\b", lambda name: f"({parts[name[1]]})", formula)


def uses_time(formula: str) -> bool:
    return re.search(r"\bt\b", formula) is not None


@dataclass(frozen=True)
class Quantity:
    """A number, its stated error, and the code that gives it. Errors add as bounds do.

    `size` is the sum of the magnitudes that went into it, which sets its rounding error.
    `caveat` is the first warning that came with it, after the line that raised it.
    """

    code: str
    value: float
    error: float = 0.0
    size: float = 0.0
    caveat: str = ""

    @classmethod
    def of(cls, line: str, part: int | str | None = None, at: tuple[int, ...] = ()) -> "Quantity":
        """From a line that gives a result: or its item or attribute `part`; and its number `at`."""
        result = whole = run(line)
        if isinstance(part, int):
            result = whole = whole[part]
            line += f"[{part}]"
        elif part:
            result = getattr(whole, part)
            line += f".{part}"
        value, error = (float(np.asarray(x)[at]) for x in (result.value, result.error))
        code = f"{line}.value{list(at) if at else ''}"
        caveat = next((f"{line}  # {text}" for text in whole.caveats + result.caveats), "")
        return cls(code, value, error, abs(value), caveat)

    @classmethod
    def exactly(cls, x: "Quantity | float") -> "Quantity":
        return x if isinstance(x, Quantity) else cls(repr(float(x)), float(x), 0.0, abs(float(x)))

    def __add__(self, other: "Quantity | float") -> "Quantity":
        other = self.exactly(other)
        return Quantity(
            f"{self.code} + {other.code}",
            self.value + other.value,
            self.error + other.error,
            self.size + other.size,
            self.caveat or other.caveat,
        )

    def __mul__(self, factor: float) -> "Quantity":
        factor = float(factor)
        return Quantity(
            f"{factor!r}*({self.code})",
            factor * self.value,
            abs(factor) * self.error,
            abs(factor) * self.size,
            self.caveat,
        )

    def __sub__(self, other: "Quantity | float") -> "Quantity":
        return self + other * -1
