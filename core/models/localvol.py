"""A model with the user's own volatility: a function, or a table."""

import inspect
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import AssumptionError, InputError, warn
from bubblecheck.expressions.function import FunctionLike, UserFunction
from bubblecheck.inputs import Array, positives
from bubblecheck.models.formula import Formula
from bubblecheck.models.market import Market, RateLike
from bubblecheck.models.model import Model
from bubblecheck.models.table import Table
from bubblecheck.numerics.breakpoints import NOWHERE, distinct

_KEPT_SLICES = 512  # Bounds the memory that a surface holds on to.
_TIME_NAMES = ("t", "time")


class LocalVol(Model):
    """Any σ that is positive for y > 0: an expression in y and t, or a callable of y or of (t, y).

    `kinks` names the levels at which a callable bends or jumps; an expression needs none.

    >>> round(float(LocalVol("0.5*y^1.5").f_inverse(4)), 9)
    2.0
    """

    def __init__(
        self,
        sigma: FunctionLike,
        *,
        kinks: Sequence[float] = (),
        rate: RateLike = 0.0,
        dividend: RateLike = 0.0,
    ) -> None:
        levels = positives("kinks", kinks).ravel() if np.size(kinks) else NOWHERE
        self.market = Market(rate, dividend)
        function = UserFunction(sigma, "sigma", timed=True)
        warn(_misread(sigma, function))
        self._adopt(Formula(function, levels))

    @classmethod
    def from_table(
        cls,
        levels: ArrayLike,
        vols: ArrayLike,
        times: ArrayLike | None = None,
        wings: str | None = None,
        *,
        rate: RateLike = 0.0,
        dividend: RateLike = 0.0,
    ) -> Self:
        """From lognormal volatilities σ/y, with a row for each level and a column for each time.

        They are linear in level and in time, and flat below the first level and outside the times.
        Above the last level, `wings` must say whether they stay "flat" or go on "linear", because
        that decides whether there is a bubble.

        >>> model = LocalVol.from_table([80, 120], [0.2, 0.3], wings="linear")
        >>> (model.sigma([100, 160]) / [100, 160]).round(6).tolist()
        [0.25, 0.4]
        """
        return cls._of(Table.checked(levels, vols, times, wings), Market(rate, dividend))

    @classmethod
    def _of(cls, source: Formula | Table, market: Market) -> Self:
        model = cls.__new__(cls)
        model.market = market
        cls._adopt(model, source)
        return model

    def _adopt(self, source: Formula | Table) -> None:
        self._source, self.is_steady, self.kinks_known = (
            source,
            source.is_steady,
            source.kinks_known,
        )
        self._slices: dict[float, Self] = {}

    def __str__(self) -> str:
        return ", ".join([f"σ = {self._source.text}", *self.market.keywords()])

    def __repr__(self) -> str:
        return f"LocalVol({', '.join([repr(self._source.text), *self.market.keywords(repr)])})"

    def entry(self) -> dict[str, Any]:
        return self._source.entry() | self.market.entry()

    @property
    def table(self) -> Table | None:
        return self._source if isinstance(self._source, Table) else None

    def with_wings(self, wings: str) -> Self:
        """The same table and rates, with another rule above the last level."""
        if self.table is None:
            raise AssumptionError(f"only a table of volatilities has wings; got {self}")
        table = Table.checked(self.table.levels, self.table.vols, self.table.times, wings)
        return self._of(table, self.market)

    def at(self, t: float) -> Self:
        if self.is_steady:
            return self
        found = self._slices.get(t := float(t))
        if found is None or found.market is not self.market:
            if len(self._slices) > _KEPT_SLICES:
                self._slices.clear()
            found = self._slices[t] = self._of(self._source.at(t), self.market)
        return found

    def log_vol_at(self, t: Array | float, u: Array) -> Array:
        return super().log_vol_at(t, u) if self.is_steady else self._source.log_vol(t, u)

    def time_edges(self, tau: float) -> Array:
        return distinct(super().time_edges(tau), self._source.time_edges(tau))

    def check_until(self, tau: float) -> None:
        super().check_until(tau)
        if not self.is_steady and tau > 0:
            for t in (*self.sample_times(tau), *self.time_edges(tau)):
                self.at(t)

    def log_vol(self, u: Array) -> Array:
        return self._steady.log_vol(0.0, u)

    @property
    def reach(self) -> tuple[float, float]:
        return self._source.reach

    @property
    def edges(self) -> Array:
        return self._steady.edges

    @property
    def jumps(self) -> Array:
        return self._steady.jumps

    @property
    def _steady(self) -> Formula | Table:
        if not self.is_steady:
            raise AssumptionError(f"this needs a σ that does not depend on time, and {self} does")
        return self._source


def _misread(sigma: FunctionLike, function: UserFunction) -> list[str]:
    """A caveat if the names of a callable's arguments say that it is not called as was meant."""
    source: Any = getattr(sigma, "pyfunc", sigma)
    try:
        names = list(inspect.signature(source).parameters)
    except (TypeError, ValueError):  # An expression, or a callable that keeps its names to itself.
        return []
    timed = [name.lower() in _TIME_NAMES for name in names]
    if not any(timed) or (function.uses_time and timed[0]):
        return []
    given = f"sigma {function.text}({', '.join(names)})"
    advice = "A σ that depends on time takes (t, y), in that order and with no defaults"
    if function.uses_time and timed[1]:
        raise InputError(f"{given} would be given the time as {names[0]}. {advice}")
    time = names[timed.index(True)]
    fate = "is given the level of the price" if timed[0] else "keeps its default"
    return [f"{given} is not told the time: {time} {fate}. {advice}"]
