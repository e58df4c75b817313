"""The table of the pace y²/σ², by piece of time and by level.

Its entries are averages. A path and its twin would share any feature of σ that those missed, so
their quadrature is refined until it has settled. See "The clock" in docs/monte-carlo.md.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.walks.levels import LOG_RANGE, Levels, nodes
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import gauss_panels

_SETTLED = 1e-6  # Of a panel's integral: well below the narrowest band.
_TIME_SAMPLES = 2048  # At least, over the maturity.
_MOST_CUTS = 4096
_NEAR = 8  # In widths from the centre. Further out, cells are wide and paths rare.


def probes(levels: Levels) -> Array:
    """A few values of log y, over the range that most paths keep to."""
    return levels.centre + levels.width * np.arange(-4, 4.5, 0.5)


def tabulated(model: Model, knots: Array, levels: Levels, corridor: tuple[float, float]) -> Array:
    """A row for each piece between the knots. σ is not read beyond the `corridor`.

    A node holds the average under its hat function, which puts a jump of σ in the right place
    though it lies between two nodes. Over time σ² is averaged, which is exact for its general
    level. If σ has jumps, what varies beside that is averaged as a pace, since they may move.
    """

    def log_variances(t: Array | float, u: Array) -> Array:
        inside = np.clip(u, corridor[0] + 1e-12, corridor[1] - 1e-12)
        return np.clip(2 * model.log_vol_at(t, inside), -LOG_RANGE, LOG_RANGE)

    tau, u = float(knots[-1]), nodes(levels)
    halfway = model.at(tau / 2)
    mesh = np.union1d(u, halfway.edges[(halfway.edges > u[0]) & (halfway.edges < u[-1])])
    near = mesh[np.abs(mesh - levels.centre) < _NEAR * levels.width]
    cuts = _cuts(near, lambda v: np.exp(-log_variances(tau / 2, v))[None], 2)
    points, weights = (part.ravel() for part in gauss_panels(np.union1d(mesh, cuts), 2))
    cell = np.clip(np.searchsorted(u, points) - 1, 0, len(u) - 2)
    upper = (points - u[cell]) / np.diff(u)[cell]

    def under_hats(values: Array) -> Array:
        left, right = weights * values * (1 - upper), weights * values * upper
        return np.bincount(cell, left, len(u)) + np.bincount(cell + 1, right, len(u))

    areas = under_hats(np.ones(1))
    if model.is_steady:
        return (under_hats(np.exp(-log_variances(0.0, points))) / areas)[None]

    mesh, seen = np.union1d(knots, model.time_edges(tau)), probes(levels)[:, None, None]
    parts = max(_TIME_SAMPLES // len(knots), 4)
    mesh = np.union1d(mesh, _cuts(mesh, lambda t: np.exp(log_variances(t, seen)), parts))
    nearness = weights * np.exp(-(((points - levels.centre) / levels.width) ** 2))
    rows = []
    for start, end in pairwise(knots):
        times, spans = (part.ravel() for part in gauss_panels(_within(mesh, start, end), 2))
        shares, log_variance = spans / spans.sum(), log_variances(times[:, None], points)
        if len(halfway.jumps):
            general = np.exp(np.average(log_variance, axis=1, weights=nearness))
            paces = shares * (general / (shares @ general)) ** 2 @ np.exp(-log_variance)
        else:
            paces = 1 / (shares @ np.exp(log_variance))
        rows.append(under_hats(paces) / areas)
    return np.array(rows)


def _within(mesh: Array, start: float, end: float) -> Array:
    return np.asarray(mesh[(mesh >= start) & (mesh <= end)])


def _cuts(mesh: Array, function: Callable[[Array], Array], parts: int) -> Array:
    """Where to halve panels, until two Gauss points on each give what they give on its `parts`.

    `function` is positive, and adds a first axis to its argument: one integrand each.
    """
    whole, fine = (gauss_panels(np.linspace(0, 1, count + 1), 2) for count in (1, parts))
    left, right, cuts = mesh[:-1], mesh[1:], np.empty(0)
    shortest = 1e-9 * np.ptp(mesh)
    while len(left) and len(cuts) < _MOST_CUTS:
        rough, close = (
            function(left[:, None] + (right - left)[:, None] * x.ravel()) @ w.ravel()
            for x, w in (whole, fine)
        )
        halved = (np.abs(rough - close) > _SETTLED * close).any(axis=0) & (right - left > shortest)
        middle = (left[halved] + right[halved]) / 2
        cuts = np.append(cuts, middle)
        left, right = np.append(left[halved], middle), np.append(middle, right[halved])
    return cuts
