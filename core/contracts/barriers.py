"""Contracts that end, or begin, when the price first touches a level."""

import math
from dataclasses import dataclass

import numpy as np

from bubblecheck.contracts.payoffs import PayoffLike
from bubblecheck.contracts.terms import Terms
from bubblecheck.errors import InputError
from bubblecheck.features import BARRIERS
from bubblecheck.inputs import Array, number
from bubblecheck.results import short


@dataclass(frozen=True, init=False)
class Barrier(Terms):
    """One or two barriers, watched continuously."""

    lower: float | None
    upper: float | None
    rebate: float

    features = frozenset([BARRIERS])

    def __init__(
        self,
        payoff: PayoffLike,
        lower: float | None = None,
        upper: float | None = None,
        rebate: float = 0.0,
    ) -> None:
        lower, upper = (
            None if level is None else number(name, level, at_least=1e-100, at_most=1e100)
            for name, level in (("the lower barrier", lower), ("the upper barrier", upper))
        )
        self._hold(payoff, lower=lower, upper=upper, rebate=number("rebate", rebate))
        if lower is None and upper is None:
            raise InputError(f"{type(self).__name__} needs a barrier: give lower, upper or both")
        if lower and upper and lower >= upper:
            raise InputError(
                f"the lower barrier must be below the upper; got lower={lower:g}, upper={upper:g}"
            )

    def __str__(self) -> str:
        terms = {"lower": self.lower, "upper": self.upper, "rebate": self.rebate}
        given = [f"{name}={short(value)}" for name, value in terms.items() if value]
        return f"{type(self).__name__.lower()}({self.payoff}, {', '.join(given)})"

    @property
    def bounds_in_logs(self) -> tuple[float, float]:
        """The barriers in u = log y, infinite on an open side."""
        low = math.log(self.lower) if self.lower else -math.inf
        return low, math.log(self.upper) if self.upper else math.inf

    def is_past(self, spots: Array) -> Array:
        """Whether each spot is at or beyond a barrier."""
        return (spots <= (self.lower or -np.inf)) | (spots >= (self.upper or np.nan))


class KnockOut(Barrier):
    """Pays the payoff at maturity, unless the price has touched `lower` or `upper`.

    Then it pays `rebate`, at the touch. The barriers are watched continuously.
    """


class KnockIn(Barrier):
    """Pays the payoff at maturity if the price has touched `lower` or `upper`.

    Otherwise it pays `rebate`, at maturity. The barriers are watched continuously.
    """
