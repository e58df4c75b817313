"""The levels u = log y at which σ is tabulated: dense near the price, and sparse far from it.

Each doubling of width + |u − centre| holds the same number of equal cells. Floats are spaced in
just that way, so the bits of that number are its place in a table.
"""

import math
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics.jit import inlined
from bubblecheck.numerics.quadrature import FAR
from bubblecheck.problem import typical_level

LOG_RANGE = 230  # Of a tabulated number, so that products of two or three are still floats.
_DEVIATIONS = 12  # No path gets further than this many standard deviations.
_NO_RETURN = 40  # From this many units of log y away, a path comes back with probability 4e-18.
_NO_TIME = 1e-9  # As a part of the maturity.
_MOST_CELLS = 512  # For a surface, whose table has a row for every step.
ZONES = 16  # In each doubling. A zone is a few cells around a node, for tables that can be coarse.
_ONE = 1023 << 52  # The bits of 1.0.


class Levels(NamedTuple):
    centre: float
    width: float  # About one standard deviation of log y at maturity.
    cells: int  # In each doubling.
    below: int  # Doublings under the centre.
    above: int


def levels_for(model: Model, tau: float, spot: float, stops: Array, steps: int) -> Levels:
    """Out to where no path comes, or to where one is gone for good. `stops` are in log y."""
    centre = math.log(typical_level(model, tau, spot))
    times = model.sample_times(tau)
    times = times[:: -(-len(times) // 32), None]

    def log_vols(distances: Array) -> Array:
        return np.clip(model.log_vol_at(times, centre + distances), -LOG_RANGE, LOG_RANGE)

    # Distances, and the standard deviations that it takes to cover them in the calmer direction.
    near = np.geomspace(1e-9, 4, 96)
    paces = np.exp(-np.minimum(log_vols(near).mean(axis=0), log_vols(-near).mean(axis=0)))
    width = float(np.interp(math.sqrt(tau), np.cumsum(paces * np.diff(near, prepend=0)), near))

    most = int(math.log2(FAR / width)) - 1
    far = width * (2 ** (np.arange(8 * most + 1) / 8) - 1)
    carried = np.abs(model.market.log_growth(np.linspace(0, tau, 33))).max()
    start = math.log(spot) - centre if spot < math.inf else 0.0
    counts = []
    for side in (-1, 1):
        slowness = np.exp(-log_vols(side * far))
        entered = max(side * start, 0) + 2 * carried
        spans = np.diff(far, append=2 * far[-1]) * (far >= entered)
        least, greatest = slowness.min(axis=0), slowness.max(axis=0)
        least = np.minimum(least, np.append(least[1:], least[-1]))
        unreached = np.cumsum(least * spans) > _DEVIATIONS * math.sqrt(tau)
        unreached &= np.cumsum(least**2 * spans) > _DEVIATIONS * tau
        time_left = np.cumsum((greatest**2 * spans)[::-1])[::-1]
        watched = np.max(side * (stops[np.isfinite(stops)] - centre), initial=entered)
        gone = (time_left < _NO_TIME * tau) & (far > watched + _NO_RETURN)
        ends = gone | (unreached & (spot < math.inf or side < 0))
        counts.append(min(int(np.argmax(ends)) // 8 + 1, most) if ends.any() else most)
    # Interpolation errs by the square of a cell's width, as a step does by that of its length.
    cells = 8 * steps if model.is_steady else min(8 * steps, _MOST_CELLS)
    return Levels(centre, width, cells, *counts)


def nodes(levels: Levels) -> Array:
    places = np.arange(-levels.below * levels.cells, levels.above * levels.cells + 1)
    doublings, rest = np.divmod(np.abs(places), levels.cells)
    distances = levels.width * (2.0**doublings * (1 + rest / levels.cells) - 1)
    return levels.centre + np.sign(places) * distances


def zoned(levels: Levels, table: Array) -> Array:
    """The entries at the middle of each zone, along the last axis."""
    return table[..., :: levels.cells // ZONES].copy()


@inlined
def rough_log2(x: float) -> float:
    """Exact at the powers of 2, and linear between them."""
    return float(np.float64(x).view(np.int64) - _ONE) * 2.0**-52


@inlined
def place_of(levels: Levels, u: float) -> float:
    """The index of u among the nodes, with its fraction, and held within them."""
    distance = (u - levels.centre) * (1 / levels.width)
    place = (levels.below + math.copysign(rough_log2(1 + abs(distance)), distance)) * levels.cells
    return min(max(place, 0.0), (levels.below + levels.above) * levels.cells - 1e-9)
