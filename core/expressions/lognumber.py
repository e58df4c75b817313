"""Arithmetic on numbers stored as a sign and a logarithm.

Whether a model is a bubble is decided far beyond 1e308: y·log(y)^0.75 and y·log(y)^0.4 part ways
only as log y itself grows large. Expressions are evaluated there through this type.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_ROUNDING = 1e-15  # Of a logarithm, after a few operations.


class LogNumber(NamedTuple):
    """The value sign·exp(log), elementwise. Zero has log = −inf."""

    sign: Any
    log: Any

    def plain(self) -> Any:
        return self.sign * np.exp(self.log)


def of(value: Any) -> LogNumber:
    return LogNumber(np.sign(value), np.log(np.abs(value)))


def _select(condition: Any, a: LogNumber, b: LogNumber) -> LogNumber:
    return LogNumber(np.where(condition, a.sign, b.sign), np.where(condition, a.log, b.log))


def _negative(a: LogNumber) -> LogNumber:
    return LogNumber(-a.sign, a.log)


def _add(a: LogNumber, b: LogNumber) -> LogNumber:
    larger = _select(a.log >= b.log, a, b)
    gap = np.where(a.log == b.log, 0.0, -np.abs(a.log - b.log))
    # Terms that cancel but for rounding leave 0, or else a typed butterfly would seem to grow.
    rest = -np.expm1(gap) * ~(-gap < np.minimum(_ROUNDING * np.abs(larger.log), 1e-6))
    log = larger.log + np.where(a.sign * b.sign < 0, np.log(rest), np.log1p(np.exp(gap)))
    return LogNumber(np.where(log == -np.inf, 0.0, larger.sign), log)


def _subtract(a: LogNumber, b: LogNumber) -> LogNumber:
    return _add(a, _negative(b))


def _power(a: LogNumber, b: LogNumber) -> LogNumber:
    exponent = b.plain()
    whole = np.round(exponent)  # exp(log 2) need not be exactly 2, and (−1)^2 must exist.
    exponent = np.where(np.abs(exponent - whole) < 1e-15 * np.abs(whole), whole, exponent)
    return LogNumber(np.power(a.sign, exponent), np.where(exponent == 0, 0.0, exponent * a.log))


def _log(a: LogNumber, base: float = np.e) -> LogNumber:
    return of(np.where(a.sign < 0, np.nan, a.log) / np.log(base))


def _exp(a: LogNumber) -> LogNumber:
    return LogNumber(np.ones_like(a.log), a.plain())


def _odd(function: Callable[[Any], Any], large: Callable[[LogNumber], Any] | None = None) -> Any:
    """A function with slope 1 at 0. `large` gives its log where plain floats would overflow."""

    def evaluate(a: LogNumber) -> LogNumber:
        result = _select(a.log < -40, a, of(function(a.plain())))
        if large is None:
            return result
        return _select(result.log == np.inf, LogNumber(a.sign, large(a)), result)

    return evaluate


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[[LogNumber, LogNumber], LogNumber]:
    return lambda a, b: of(test(_subtract(a, b).sign, 0) * 1.0)


OPERATIONS: dict[str, Callable[..., LogNumber]] = {
    "+": _add,
    "-": _subtract,
    "*": lambda a, b: LogNumber(a.sign * b.sign, a.log + b.log),
    "/": lambda a, b: LogNumber(a.sign * np.where(b.sign == 0, 1, b.sign), a.log - b.log),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "negative": _negative,
    "pow": _power,
    "sqrt": lambda a: LogNumber(np.sqrt(a.sign), a.log / 2),
    "abs": lambda a: LogNumber(np.abs(a.sign), a.log),
    "exp": _exp,
    "expm1": _odd(np.expm1, LogNumber.plain),
    "log": _log,
    "log2": lambda a: _log(a, 2),
    "log10": lambda a: _log(a, 10),
    "log1p": _odd(np.log1p, lambda a: np.log(a.log)),
    "sin": _odd(np.sin),
    "cos": lambda a: of(np.cos(a.plain())),
    "tan": _odd(np.tan),
    "atan": _odd(np.arctan),
    "sinh": _odd(np.sinh, lambda a: np.exp(a.log) - np.log(2)),
    "cosh": lambda a: LogNumber(1.0, np.logaddexp(a.plain(), -a.plain()) - np.log(2)),
    "tanh": _odd(np.tanh),
    "asinh": _odd(np.arcsinh, lambda a: np.log(a.log + np.log(2))),
    "max": lambda a, b: _select((_subtract(a, b).sign > 0) | np.isnan(a.sign + a.log), a, b),
    "min": lambda a, b: _select((_subtract(a, b).sign < 0) | np.isnan(a.sign + a.log), a, b),
    "where": lambda test, a, b: _select(test.sign != 0, a, b),
}
