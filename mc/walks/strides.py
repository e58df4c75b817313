"""The longest step that a path may take from each level.

A step of variance θ from u lands near v with weight exp(−(u − v)²/4θ), and the trapezoid rule then
misjudges its duration by about θ·(√p(u) − √p(v))⁴/(p(u) + p(v)), where p = y²/σ² is the pace of
the clock. The stride is the largest θ that keeps their product below one tolerance for every v.
So steps shorten where σ is steep or jumps, and grow without limit toward a bubble's infinity or an
absorbing zero, where the clock all but stands. See "Steps" in docs/monte-carlo.md.
"""

import math
from typing import NamedTuple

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


class _Tables(NamedTuple):
    """By row, and by node or zone."""

    u: Array
    own: Array  # √(p/τ).
    least: Array
    most: Array
    sudden: Array  # The longest step that may cross there.


def strides(levels: Levels, paces: Array, emphasis: Array, tau: float, steps: int) -> Array:
    """By row and node. Time counts `emphasis` times over at each node.

    Distant levels are compared a zone at a time, by their extremes, so that no feature of σ is
    missed however narrow it is. Those nearby are compared one by one.
    """
    u, size = nodes(levels), levels.cells // ZONES
    roots = np.sqrt(paces * emphasis / tau)
    # Steps that differ across a jump misplace it, which errs by its square and not its 4th power.
    low, high = minimum_filter1d(roots, 3), maximum_filter1d(roots, 3)
    sudden = np.maximum(
        _TOLERANCE / steps**3 / ((high - low) ** 2 + 1e-200), _SHORTEST / steps**2 / (2 * high**2)
    )
    around = (
        minimum_filter1d(roots, size + 1),
        maximum_filter1d(roots, size + 1),
        minimum_filter1d(sudden, size + 1),
    )
    zones = _Tables(*(zoned(levels, table) for table in (u, roots, *around)))
    afar = _from_afar(np.minimum(tau / steps / zoned(levels, paces), FAR), zones, steps)
    by_node = np.ascontiguousarray(afar[:, (np.arange(len(u)) + size // 2) // size])
    return _from_nearby(by_node, _Tables(u, roots, roots, roots, sudden), zones, size, steps)


@kernel
def _from_afar(out: Array, zones: _Tables, steps: int) -> Array:
    u, own, least, most, sudden = zones
    for row, i in np.ndindex(out.shape):
        here, best = float(own[row, i]), float(out[row, i])
        for j in range(len(u)):
            if abs(i - j) > 1:
                distance = abs(u[i] - u[j])
                harmless = _harmless(here, least[row, j], most[row, j], distance, steps)
                best = _shortened(best, min(harmless, sudden[row, j]), distance)
        out[row, i] = best
    return out


@kernel
def _from_nearby(out: Array, cells: _Tables, zones: _Tables, size: int, steps: int) -> Array:
    u, own, _, _, sudden = cells
    _, _, least, most, shortest = zones
    for row, i in np.ndindex(out.shape):
        here, best, middle = float(own[row, i]), float(out[row, i]), (i + size // 2) // size
        for zone in range(max(middle - 1, 0), min(middle + 2, least.shape[1])):
            harmless = _harmless(here, least[row, zone], most[row, zone], 0.0, steps)
            if min(harmless, shortest[row, zone]) >= best:
                continue
            first = zone * size - size // 2
            for j in range(max(first, 0), min(first + size + 1, len(u))):
                distance = abs(u[i] - u[j])
                harmless = _harmless(here, own[row, j], own[row, j], distance, steps)
                best = _shortened(best, min(harmless, sudden[row, j]), distance)
        out[row, i] = best
    return out


@inlined
def _harmless(here: float, least: float, most: float, distance: float, steps: int) -> float:
    """The longest step that may land for certain where √(p/τ) lies between `least` and `most`."""
    there = most if most - here > here - least else least
    total, gap = here**2 + there**2, (here - there) ** 2 + 1e-200
    error = gap * (gap / total + min((distance / _CARRIED) ** 2, 1.0))
    return max(_TOLERANCE / steps**3 / error, _SHORTEST / steps**2 / total)


@inlined
def _shortened(stride: float, harmless: float, distance: float) -> float:
    """Until it is harmless, or seldom gets that far, by diffusion or by drift."""
    if harmless >= stride or distance == 0:
        return min(stride, harmless)
    diffusing = distance**2 / 4 / math.log1p(distance**2 / 4 / harmless)
    return min(stride, max(harmless, 1 / (1 / diffusing + 2 / distance)))
