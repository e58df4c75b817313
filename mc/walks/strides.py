"""The longest step that a path may take from each level.

A step of variance θ from u lands near v with weight exp(−(u − v)²/4θ), and the trapezoid rule then
misjudges its duration by about θ·(√p(u) − √p(v))⁴/(p(u) + p(v)), where p = y²/σ² is the pace of
the clock. The stride is the largest θ that keeps their product below one tolerance for every v.
So steps shorten where σ is steep or jumps, and grow without limit toward a bubble's infinity or an
absorbing zero, where the clock all but stands. See "Steps" in docs/monte-carlo.md.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from bubblecheck.inputs import Array
from bubblecheck.mc.walks.levels import ZONES, Levels, nodes, zoned
from bubblecheck.numerics.jit import inlined, kernel
from bubblecheck.numerics.quadrature import FAR

# Over steps³, as a part of the maturity. It leaves a bias like that of the steps' own length.
_TOLERANCE = 1.5
_SHORTEST = 0.4  # Over steps², likewise. At a jump of σ the bias is in proportion to the step.
_CARRIED = 8  # This far in log y is reached by drift, where the error is only a square.


def strides(levels: Levels, paces: Array, emphasis: Array, tau: float, steps: int) -> Array:
    """By row and node. Time counts `emphasis` times over at each node.

    Distant levels are compared a zone at a time, by their extremes, so that no feature of σ is
    missed however narrow it is. Those nearby are compared one by one.
    """
    u, size = nodes(levels), levels.cells // ZONES
    roots = np.sqrt(paces * emphasis / tau)
    least, most = (
        zoned(levels, extreme(roots, size + 1)) for extreme in (minimum_filter1d, maximum_filter1d)
    )
    longest = np.minimum(tau / steps / zoned(levels, paces), FAR)
    afar = _from_afar(longest, zoned(levels, u), zoned(levels, roots), least, most, steps)
    zones = (np.arange(len(u)) + size // 2) // size
    return _from_nearby(np.ascontiguousarray(afar[:, zones]), u, roots, least, most, steps)


@kernel
def _from_afar(out: Array, u: Array, own: Array, least: Array, most: Array, steps: int) -> Array:
    for row, i in np.ndindex(out.shape):
        here, best = own[row, i], out[row, i]
        for j in range(len(u)):
            if abs(i - j) > 1:
                there = _further(here, least[row, j], most[row, j])
                best = _shortened(best, here, there, abs(u[i] - u[j]), steps)
        out[row, i] = best
    return out


@kernel
def _from_nearby(out: Array, u: Array, own: Array, least: Array, most: Array, steps: int) -> Array:
    size = (len(u) - 1) // (least.shape[1] - 1)
    for row, i in np.ndindex(out.shape):
        here, best, middle = own[row, i], out[row, i], (i + size // 2) // size
        for zone in range(max(middle - 1, 0), min(middle + 2, least.shape[1])):
            there = _further(here, least[row, zone], most[row, zone])
            if _harmless(here, there, 0.0, steps) < best:
                first = zone * size - size // 2
                for j in range(max(first, 0), min(first + size + 1, len(u))):
                    best = _shortened(best, here, own[row, j], abs(u[i] - u[j]), steps)
        out[row, i] = best
    return out


@inlined
def _further(here: float, least: float, most: float) -> float:
    return most if most - here > here - least else least


@inlined
def _harmless(here: float, there: float, distance: float, steps: int) -> float:
    """The longest step that may land there for certain. The two levels are given by √(p/τ)."""
    total, gap = here**2 + there**2, (here - there) ** 2 + 1e-200
    error = gap * (gap / total + min((distance / _CARRIED) ** 2, 1.0))
    return max(_TOLERANCE / steps**3 / error, _SHORTEST / steps**2 / total)


@inlined
def _shortened(stride: float, here: float, there: float, distance: float, steps: int) -> float:
    harmless = _harmless(here, there, distance, steps)
    if harmless >= stride or distance == 0:
        return stride
    diffusing = distance**2 / 4 / math.log1p(distance**2 / 4 / harmless)
    return min(stride, max(harmless, 1 / (1 / diffusing + 2 / distance)))
