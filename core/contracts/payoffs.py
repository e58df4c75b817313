"""European payoffs h(y), and their sums."""

import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.broken_line import BrokenLine
from bubblecheck.contracts.shape import Contract, Hinge, Shape
from bubblecheck.errors import InputError
from bubblecheck.expressions import lognumber
from bubblecheck.expressions.function import FunctionLike
from bubblecheck.inputs import Array, number, shown
from bubblecheck.numerics.breakpoints import NOWHERE, distinct
from bubblecheck.results import short

Legs = tuple[float, list[tuple[float, "Payoff"]]]


class Payoff(Shape):
    """What is paid at maturity, as a function of the price then. Call it on numbers or arrays.

    Payoffs add to each other and to numbers, and scale by numbers.

    >>> (Call(95) - 2 * Call(100) + Call(105))([90, 98, 100, 1e30]).tolist()
    [0.0, 3.0, 5.0, 0.0]
    """

    @property
    def payoff(self) -> "Payoff":
        return self

    @property
    def legs(self) -> Legs:
        """A constant, and the weighted payoffs that add up to it."""
        return 0.0, [(1.0, self)]

    def __add__(self, other: "Payoff | float") -> "Payoff":
        return _combined((1.0, self), (1.0, other))

    def __radd__(self, other: float) -> "Payoff":
        return _combined((1.0, other), (1.0, self))

    def __sub__(self, other: "Payoff | float") -> "Payoff":
        return _combined((1.0, self), (-1.0, other))

    def __rsub__(self, other: float) -> "Payoff":
        return _combined((1.0, other), (-1.0, self))

    def __mul__(self, factor: float) -> "Payoff":
        return _combined((number(f"a factor of {self}", factor), self))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Payoff":
        if not number(f"a divisor of {self}", divisor):
            raise InputError(f"{self} cannot be divided by 0")
        return self * (1 / divisor)

    def __neg__(self) -> "Payoff":
        return self * -1


@dataclass(frozen=True)
class Forward(Payoff):
    """Pays y. Its price is the paper's v*, which is below the spot in a bubble."""

    def __call__(self, y: ArrayLike) -> Array:
        return np.asarray(y, dtype=float) + 0.0

    def __str__(self) -> str:
        return "forward"

    @property
    def hinge(self) -> Hinge:
        return Hinge(0.0, 1.0, 0.0, 1.0)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, spot

    def logs(self, u: Array) -> tuple[Array, Array]:
        return np.ones_like(u), u


@dataclass(frozen=True)
class Power(Payoff):
    """Pays y^p."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", number("p", self.p, at_least=-100, at_most=100))

    def __call__(self, y: ArrayLike) -> Array:
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(y, dtype=float) ** self.p

    def __str__(self) -> str:
        return f"power({short(self.p)})"

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, np.inf

    def logs(self, u: Array) -> tuple[Array, Array]:
        return np.ones_like(u), self.p * u


@dataclass(frozen=True)
class Struck(Payoff):
    """A payoff with a strike."""

    strike: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "strike", number("strike", self.strike, at_least=0, at_most=1e100))

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}({short(self.strike)})"

    @property
    def edges(self) -> Array:
        return np.log([self.strike] if self.strike else [])


class Call(Struck):
    """Pays max(y − strike, 0)."""

    def __call__(self, y: ArrayLike) -> Array:
        return np.maximum(np.asarray(y, dtype=float) - self.strike, 0.0)

    @property
    def hinge(self) -> Hinge:
        return Hinge(self.strike, 0.0, 0.0, 1.0)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, spot

    def logs(self, u: Array) -> tuple[Array, Array]:
        sign, log = super().logs(u)
        return sign, log + np.maximum(u - 700, 0)


class Put(Struck):
    """Pays max(strike − y, 0)."""

    def __call__(self, y: ArrayLike) -> Array:
        return np.maximum(self.strike - np.asarray(y, dtype=float), 0.0)

    @property
    def hinge(self) -> Hinge:
        return Hinge(self.strike, -1.0, 0.0, 0.0)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, self.strike


class Digital(Struck):
    """Pays 1 above the strike."""

    def __call__(self, y: ArrayLike) -> Array:
        return (np.asarray(y, dtype=float) > self.strike) * 1.0

    @property
    def hinge(self) -> Hinge:
        return Hinge(self.strike, 0.0, 1.0, 0.0)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, 1.0


@dataclass(frozen=True, repr=False)
class Combination(Payoff):
    """A constant plus weighted payoffs. Calls, puts, digitals and forwards cancel exactly."""

    constant: float
    terms: tuple[tuple[float, Payoff], ...]

    @property
    def legs(self) -> Legs:
        return self.constant, list(self.terms)

    def __str__(self) -> str:
        def term(weight: float, leg: Payoff) -> str:
            name = str(leg) if isinstance(leg, Forward | Power | Struck) else f"({leg})"
            return name if abs(weight) == 1 else f"{short(abs(weight))}*{name}"

        parts = [(weight, term(weight, leg)) for weight, leg in self.terms]
        parts += [(self.constant, short(abs(self.constant)))] * (bool(self.constant) or not parts)
        text = " ".join(f"{'-' if weight < 0 else '+'} {part}" for weight, part in parts)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"

    def __repr__(self) -> str:
        return f"Payoff({str(self)!r})"

    @cached_property
    def _line(self) -> BrokenLine:
        return BrokenLine.of(self.constant, [(w, leg.hinge) for w, leg in self.terms if leg.hinge])

    @cached_property
    def _curved(self) -> list[tuple[float, Payoff]]:
        return [(weight, leg) for weight, leg in self.terms if not leg.hinge]

    def __call__(self, y: ArrayLike) -> Array:
        y = np.asarray(y, dtype=float)
        with np.errstate(invalid="ignore", over="ignore"):
            values = sum((weight * leg(y) for weight, leg in self._curved), self._line(y))
        if (lost := np.isnan(values)).any():  # Two legs overflowed.
            values = np.where(lost, self.weighted(np.log(np.clip(y, 1e-300, 1e300)), 0.0), values)
        return values

    def logs(self, u: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            total = lognumber.LogNumber(*self._line.logs(u))
            for weight, leg in self._curved:
                sign, log = leg.logs(u)
                part = lognumber.LogNumber(sign * np.sign(weight), log + np.log(abs(weight)))
                total = lognumber.OPERATIONS["+"](total, part)
        return total.sign, total.log

    @cached_property
    def edges(self) -> Array:
        return distinct(np.concatenate([NOWHERE, *(leg.edges for _, leg in self.terms)]))

    @property
    def caveats(self) -> tuple[str, ...]:
        return tuple(caveat for _, leg in self._curved for caveat in leg.caveats)

    def __post_init__(self) -> None:
        lows, highs = zip(Payoff.reach, *(leg.reach for _, leg in self.terms), strict=True)
        known = all(leg.kinks_known for _, leg in self.terms)
        vars(self).update(reach=(max(lows), min(highs)), kinks_known=known)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return super().bounds(spot) if self._curved else self._line.range()


def _combined(*parts: tuple[float, Any]) -> Payoff:
    constant, weights = 0.0, dict[Payoff, float]()
    for factor, part in parts:
        if isinstance(part, Contract) and not isinstance(part, Payoff):
            raise InputError(
                f"{part} cannot be part of a sum; add the payoffs inside it, or add the prices"
            )
        if not isinstance(part, Payoff | numbers.Real):
            raise InputError(f"a payoff adds to a payoff or a number; got {shown(part)}")
        shift, legs = part.legs if isinstance(part, Payoff) else (part, [])
        constant = number("the constant in a payoff", constant + factor * float(shift))
        for weight, leg in legs:
            weights[leg] = number("a payoff's weight", weights.get(leg, 0.0) + factor * weight)
    terms = tuple((weight, leg) for leg, weight in weights.items() if weight)
    if not constant and len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    return Combination(constant, terms)


PayoffLike = Payoff | FunctionLike
