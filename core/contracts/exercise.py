"""Early exercise: the right to it, and a rule for using it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import PayoffLike
from bubblecheck.contracts.terms import Terms
from bubblecheck.errors import InputError
from bubblecheck.features import EXERCISE
from bubblecheck.inputs import Array, floats, number, shown


@dataclass(frozen=True, init=False)
class American(Terms):
    """Pays the payoff at a time of the holder's choice, at maturity at the latest.

    The payoff may grow at most like y.
    """

    features = frozenset([EXERCISE])

    def __init__(self, payoff: PayoffLike) -> None:
        self._hold(payoff)
        if self.payoff.growth > 1 + 1e-6:
            raise InputError(
                f"American takes a payoff that grows at most like y; {self.payoff} grows like "
                f"y^{self.payoff.growth:.4g}"
            )
        if not np.isfinite(self.payoff(0.0)):
            raise InputError(f"American takes a payoff that is bounded near 0; got {self.payoff}")

    def __str__(self) -> str:
        return f"american({self.payoff})"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ExerciseRule:
    """When to exercise, as data. What is still alive at maturity is exercised then.

    From `times[i]` until the next time, exercise as soon as the price is in any of the ranges
    (low, high) in `regions[i]`. `regions` has shape (times, ranges, 2), with NaN for no range.
    A rule with a `maturity` says nothing of later times.

    >>> rule = ExerciseRule([0, 0.5], [[(0, 80)], [(0, 90)]])
    >>> rule.exercises([0.25, 0.75], 85).tolist()
    [False, True]
    """

    times: Array
    regions: Array
    maturity: float

    def __init__(self, times: ArrayLike, regions: ArrayLike, maturity: float = np.inf) -> None:
        starts = np.atleast_1d(floats("times", times))
        if starts.ndim != 1 or starts[0] != 0 or not (np.diff(starts) > 0).all():
            raise InputError(f"times must be a list that rises from 0; got {shown(times)}")
        try:
            ranges = np.array(regions, dtype=float)
        except (TypeError, ValueError):
            ranges = np.zeros(0)
        if ranges.ndim != 3 or ranges.shape[::2] != (len(starts), 2):
            raise InputError(
                f"regions must have shape ({len(starts)}, ranges, 2), with NaN for no range; "
                f"got {shown(regions)}"
            )
        low, high = ranges[..., 0], ranges[..., 1]
        if not (((low >= 0) & (low <= high)) | (np.isnan(low) & np.isnan(high))).all():
            raise InputError("each range of regions must be (low, high) with 0 ≤ low ≤ high")
        if maturity != np.inf and (maturity := number("maturity", maturity)) < starts[-1]:
            raise InputError(f"maturity must not be before the last of the times; got {maturity:g}")
        vars(self).update(times=starts, regions=ranges, maturity=maturity)

    @classmethod
    def at_level(cls, level: float) -> "ExerciseRule":
        """Exercise on first rising to `level`."""
        return cls([0.0], [[(number("level", level, above=0), np.inf)]])

    def exercises(self, t: ArrayLike, price: ArrayLike) -> Array:
        """Whether the rule exercises at these times and prices."""
        when = floats("t", t)
        if (outside := (when < 0) | (when > self.maturity * (1 + 1e-12))).any():
            raise InputError(
                f"t must be from 0 to the rule's maturity, {self.maturity:g}; "
                f"got {when[outside][0]:g}"
            )
        ranges = self.regions[np.searchsorted(self.times[1:], when, side="right")]
        y = floats("price", price)[..., None]
        return np.asarray(((ranges[..., 0] <= y) & (y <= ranges[..., 1])).any(axis=-1))

    def __repr__(self) -> str:
        today = [f"{a:.6g} to {b:.6g}" for a, b in self.regions[0] if not np.isnan(a)]
        return f"ExerciseRule({len(self.times)} times; today: {', '.join(today) or 'hold'})"
