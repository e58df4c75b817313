"""A sum of calls, puts, digitals and forwards, added up in exact arithmetic.

A butterfly is then exactly 0 beyond its wings. Added in floats it would be rounding noise that
grows like y, and in a bubble the far tail matters.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from bubblecheck.contracts.shape import Hinge
from bubblecheck.inputs import Array
from bubblecheck.results import short

_PLAIN = 400  # Up to this |log y| a slope times y is a float.


@dataclass(frozen=True)
class BrokenLine:
    """values[i] + slopes[i]·(y − starts[i]) for starts[i] < y ≤ starts[i + 1]. Piece 0 is y = 0."""

    starts: Array
    values: Array
    slopes: Array
    roots: Array  # The end of a piece that is 0 there, and otherwise NaN.

    @classmethod
    def of(cls, constant: float, hinges: list[tuple[float, Hinge]]) -> "BrokenLine":
        def exact(x: float) -> Fraction:
            return Fraction(short(x))  # As it was typed, so that 0.1 + 0.2 − 0.3 is 0.

        value, slope = exact(constant), Fraction(0)
        jumps, bends = (
            defaultdict[Fraction, Fraction](Fraction),
            defaultdict[Fraction, Fraction](Fraction),
        )
        for factor, hinge in hinges:
            weight, (knot, below, jump, above) = exact(factor), map(exact, hinge)
            value, slope = value - weight * below * knot, slope + weight * below
            jumps[knot] += weight * jump
            bends[knot] += weight * (above - below)
        pieces = [(Fraction(0), value, slope)]
        for knot in sorted(jumps):
            start, value, slope = pieces[-1]
            pieces.append((knot, value + slope * (knot - start) + jumps[knot], slope + bends[knot]))
        roots = [
            end if value + slope * (end - start) == 0 else np.nan
            for (start, value, slope), (end, _, _) in pairwise(pieces)
        ]
        starts, values, slopes = np.array(pieces, dtype=float).T
        return cls(starts, values, slopes, np.array([*roots, np.nan], dtype=float))

    def __call__(self, y: Array) -> Array:
        piece = np.searchsorted(self.starts[1:], y)
        slope, root = self.slopes[piece], self.roots[piece]
        # Counted from its root, a piece that falls to 0 cannot be rounded past it.
        value = np.where(np.isnan(root), self.values[piece], 0.0)
        return value + slope * np.where(slope == 0, 0, y - np.fmax(root, self.starts[piece]))

    def logs(self, u: Array) -> tuple[Array, Array]:
        values = self(np.exp(np.clip(u, -_PLAIN, _PLAIN)))
        first = np.searchsorted(self.starts[1:], 0, side="right")
        beyond = np.maximum(u - _PLAIN, 0) * (self.slopes[-1] != 0)
        beyond += np.minimum(u + _PLAIN, 0) * (self.values[first] == 0)
        return np.sign(values), np.log(np.abs(values)) + beyond

    def range(self) -> tuple[float, float]:
        reached = np.concatenate([self.values, self(np.append(self.starts, np.inf))])
        return float(reached.min()), float(reached.max())
