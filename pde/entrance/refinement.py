"""Panels from a density, and refinement until two resolutions agree."""

from collections.abc import Callable

import numpy as np

from bubblecheck.inputs import Array, number

# Polynomial order, pieces per panel, and time steps as a multiple of the first level's.
_LEVELS = [(11, 1, 1), (15, 1, 1.5), *((15, 2**k, 1.5 * 2**k) for k in range(1, 8))]
_MAX_WORK = 1e6  # Panels times steps: a few seconds.
_MAX_PANELS = 8000

# A boundary is out of reach when the chance of touching it is below exp(−MARGIN).
MARGIN = 40.0

Solver = Callable[[Array, int, int], Array]


def tolerance(rtol: object) -> float:
    return number("rtol", rtol, above=0, below=1)


def cumulative(density: Array, points: Array) -> Array:
    """∫ density from the first of `points`, which may run in either direction."""
    total = np.zeros_like(density)
    pieces = (density[..., 1:] + density[..., :-1]) / 2 * np.abs(np.diff(points))
    np.cumsum(pieces, axis=-1, out=total[..., 1:])
    return total


def slow_rate(drift: Array | float, stiffness: Array) -> Array:
    """The smaller |k| with k² + drift·k = stiffness: how fast a disturbance fades downstream."""
    return stiffness / (np.abs(drift) / 2 + np.sqrt(drift**2 / 4 + stiffness) + 1e-300)


def panel_edges(points: Array, count: Array, fixed: Array) -> Array:
    """Edges one unit of `count` apart or less, over the span of `points`, that include `fixed`."""
    inside = fixed[(fixed > points[0]) & (fixed < points[-1])]
    anchors = np.concatenate([points[:1], np.unique(inside), points[-1:]])
    marks = np.interp(anchors, points, count)
    pieces = np.maximum(np.ceil(np.diff(marks) * min(1, _MAX_PANELS / 2 / count[-1])), 1)
    places = np.concatenate([[0], np.cumsum(pieces)])
    edges = np.interp(np.interp(np.arange(places[-1] + 1), places, marks), count, points)
    edges[places.astype(int)] = anchors
    edges = np.unique(edges)  # A panel must be wide enough to be split.
    return edges[np.diff(edges, append=np.inf) > 1e-13 * (1 + np.abs(edges))]


def refine(
    solver: Solver, edges: Array, steps: float, rtol: float, floor: Array
) -> tuple[Array, Array]:
    """Values of `solver(edges, order, steps)`, and their errors, within max(rtol·|value|, floor).

    The error is the change from the level before. That is close to the earlier level's error,
    and far above the later one's. If the work limit comes first, the errors say so.
    """
    previous = None
    for level, (order, pieces, multiple) in enumerate(_LEVELS):
        panels, count = (len(edges) - 1) * pieces, round(steps * multiple)
        if level > 1 and (panels * count > _MAX_WORK or panels > _MAX_PANELS):
            break
        finer = np.interp(np.arange(panels + 1) / pieces, np.arange(len(edges)), edges)
        value = solver(finer, order, count)
        if previous is not None:
            rounding = 4e-15 * (count + 10) * np.abs(value) + floor / 100
            change = np.abs(value - previous)
            error = change + rounding
            if ((error <= np.maximum(rtol * np.abs(value), floor)) | (change < rounding)).all():
                return value, error
        previous = value
    return value, 3 * error
