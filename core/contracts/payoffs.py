"""European payoffs h(y)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import InputError
from bubblecheck.expressions.function import FunctionLike, UserFunction
from bubblecheck.inputs import Array, number, positives, shown
from bubblecheck.numerics import breakpoints
from bubblecheck.numerics.quadrature import FAR
from bubblecheck.results import short


class Payoff(ABC):
    """What is paid at maturity, as a function of the price then. Call it on numbers or arrays."""

    reach: tuple[float, float] = (-FAR, FAR)  # Beyond these u = log y, h is extrapolated.

    @abstractmethod
    def __call__(self, y: ArrayLike) -> Array: ...

    @property
    def edges(self) -> Array:
        """The values of u = log y between which h is smooth."""
        return np.zeros(0)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        """Limits on the price that hold in every model."""
        return -np.inf, np.inf

    def logs(self, u: Array) -> tuple[Array, Array]:
        """The sign and log-magnitude of h(exp(u)), for all |u| ≤ FAR."""
        with np.errstate(divide="ignore"):
            values = self(np.exp(np.clip(u, -700, 700)))
            return np.sign(values), np.log(np.abs(values))

    @cached_property
    def growth(self) -> float:
        """The p ≥ 0 for which h grows like y^p."""
        u = min(self.reach[1], 640) * np.linspace(0.5, 1, 65)
        log = self.logs(u)[1]
        near, far = log[:32].max(), log[33:].max()
        if not np.isfinite(near) or not np.isfinite(far):
            return 0.0
        return max(0.0, round(float((far - near) / (u[-1] - u[31])), 9))

    def weighted(self, u: Array, log_weight: Array | float) -> Array:
        """h(exp(u))·exp(log_weight), where either factor alone may be out of range."""
        sign, log = self.logs(u)
        with np.errstate(over="ignore"):
            return sign * np.exp(log + log_weight)

    def size(self, level: float) -> float:
        """The payoff's order of magnitude for a price near `level`. It scales absolute floors."""
        u = np.log(level) + np.array([-1.0, 0.0, 1.0])
        u = np.concatenate([u, self.edges - 0.5, self.edges, self.edges + 0.5])
        excess = np.maximum(u - np.log(level), 0) * max(self.growth, 1)
        size = np.abs(self.weighted(u, -excess)).max() or np.abs(np.nan_to_num(self(0.0), posinf=0))
        return float(size) or 1e-300


@dataclass(frozen=True)
class Forward(Payoff):
    """Pays y. Its price is the paper's v*, which is below the spot in a bubble."""

    def __call__(self, y: ArrayLike) -> Array:
        return np.asarray(y, dtype=float) + 0.0

    def __str__(self) -> str:
        return "forward"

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

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, spot

    def logs(self, u: Array) -> tuple[Array, Array]:
        sign, log = super().logs(u)
        return sign, log + np.maximum(u - 700, 0)


class Put(Struck):
    """Pays max(strike − y, 0)."""

    def __call__(self, y: ArrayLike) -> Array:
        return np.maximum(self.strike - np.asarray(y, dtype=float), 0.0)

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, self.strike


class Digital(Struck):
    """Pays 1 above the strike."""

    def __call__(self, y: ArrayLike) -> Array:
        return (np.asarray(y, dtype=float) > self.strike) * 1.0

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        return 0.0, 1.0


class CustomPayoff(Payoff):
    """The user's own payoff: an expression in y, or a callable.

    Pricing functions wrap strings and callables in this class themselves. Kinks and jumps are
    found numerically; name them in `kinks` if a callable has a feature under 1% wide.
    """

    def __init__(self, function: FunctionLike, *, kinks: Sequence[float] = ()) -> None:
        self.function = UserFunction(function, "payoff")
        self._hints = np.log(positives("kinks", kinks)).ravel() if np.size(kinks) else np.zeros(0)
        self.reach = self.function.reach
        u = np.arange(-1152, 1153) / 64
        log = self.function.raw_logs(u)[1]
        # A callable may overflow, which is no fault. It does so after it has grown huge.
        huge = np.pad(log, 1, mode="edge") > 230
        overflow = (log == np.inf) & huge[:-2] & huge[2:]
        poles = self.function.singularities(u[~huge[1:-1]], log[~huge[1:-1]], -1)
        self._require_numbers(np.append(u[~(log < np.inf) & ~overflow], poles[np.abs(poles) < 18]))

    def __call__(self, y: ArrayLike) -> Array:
        y = np.asarray(y, dtype=float)
        values = self.function(y)
        lost = np.isnan(values) | (np.isinf(values) & (y > 0))
        if lost.any():  # Such as y·log(y) at 0, or an overflow inside log(1 + exp(y)).
            u = np.log(np.clip(y, 1e-300, 1e300))
            values = np.where(lost, self.weighted(u, 0.0), values)
        return values

    def __str__(self) -> str:
        return self.function.text

    def __repr__(self) -> str:
        return f"CustomPayoff({self.function.text!r})"

    @cached_property
    def edges(self) -> Array:
        hints = np.union1d(self.function.hints, self._hints)
        return breakpoints.find(lambda u: self(np.exp(u)), hints).edges

    def logs(self, u: Array) -> tuple[Array, Array]:
        sign, log = self.function.logs(u)
        self._require_numbers(np.broadcast_to(u, log.shape)[np.isnan(log)])
        return sign, log

    def _require_numbers(self, bad: Array) -> None:
        """Refuse if there are any such values of u."""
        if len(bad):
            where = np.exp(min(bad[np.argmin(np.abs(bad))], 700))
            raise InputError(
                f"payoff {shown(str(self))} is not a finite number at y = {where:.6g}; "
                "it must be finite for all y > 0"
            )


PayoffLike = Payoff | FunctionLike
