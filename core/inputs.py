"""Argument checks. Each error names the argument, its value and what is allowed."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bubblecheck.errors import InputError

Array = NDArray[Any]

_REPR = reprlib.Repr()
_REPR.maxstring = _REPR.maxother = 80


def shown(value: object) -> str:
    """A value as it appears in a message: short, and on one line."""
    return " ".join(_REPR.repr(value.item() if isinstance(value, np.generic) else value).split())


def number(
    name: str,
    value: object,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """`value` as a finite float within the given limits."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64):
        finite = not isinstance(value, int) or value.bit_length() < 1000
        if finite and above < (x := float(value)) < below and at_least <= x <= at_most:
            return x
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    rule = " and ".join(f"{word} {x:g}" for word, x in limits.items() if math.isfinite(x))
    raise InputError(f"{name} must be a finite number{', ' * bool(rule)}{rule}; got {shown(value)}")


def count(name: str, value: object, *, at_least: int, at_most: float = 1e15) -> int:
    """`value` as an int. Whole floats such as 1e6 are accepted."""
    x = number(name, value, at_least=at_least, at_most=at_most)
    if not x.is_integer():
        raise InputError(f"{name} must be a whole number; got {shown(value)}")
    return int(x)


def floats(name: str, values: Any) -> Array:
    """`values` as a non-empty float array of the same shape, with no NaN."""
    try:
        raw = np.asarray(values)
        array = raw.astype(float) if raw.dtype.kind in "iufO" else None
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or array.size == 0 or np.isnan(array).any() or np.ma.is_masked(values):
        raise InputError(f"{name} must be a number or a list of numbers; got {shown(values)}")
    return array


def positives(name: str, values: Any, *, infinite: bool = False, zero: bool = False) -> Array:
    """`values` as an array of numbers between 1e-100 and 1e100, or ∞ or 0 where allowed."""
    array = floats(name, values)
    good = (array >= 1e-100) & ((array <= 1e100) | (infinite & np.isinf(array)))
    good |= zero & (array == 0)
    if not good.all():
        rule = "positive, between 1e-100 and 1e100" + ", or 0" * zero + ", or inf" * infinite
        raise InputError(f"{name} must be {rule}; got {array[~good].flat[0]:g}")
    return array


def increasing(name: str, values: Any) -> Array:
    """`values` as a one-dimensional, strictly increasing array of positive numbers."""
    array = np.atleast_1d(positives(name, values))
    if array.ndim != 1 or (np.diff(array) <= 0).any():
        raise InputError(f"{name} must be a strictly increasing list; got {shown(values)}")
    return array


def maturity(tau: object) -> float:
    """A time to maturity: zero, or within the range that the solvers cover."""
    x = number("tau (the maturity)", tau, at_least=0)
    return x and number("tau (the maturity), unless 0,", x, at_least=1e-12, at_most=1e12)


def positive_maturity(tau: object) -> float:
    """A time to maturity for the quantities that have no meaning at zero."""
    return maturity(number("tau (the maturity)", tau, above=0))


def choice(name: str, value: object, valid: Collection[str]) -> str:
    """`value` if it is one of `valid`. The error names the nearest, and lists them all."""
    if isinstance(value, str) and value in valid:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), valid, n=1, cutoff=0.4)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise InputError(f"unknown {name} {shown(value)}{hint}; valid: {', '.join(valid)}")
