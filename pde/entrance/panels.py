"""The first panels and time steps on a domain. Refinement corrects whatever they misjudge.

The spread is the standard deviation of log y over τ, about √(2τ/c). A panel is about two spreads
wide. See "Panels and steps" in docs/entrance.md.
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from bubblecheck.inputs import Array
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.pde.entrance.domain import Domain, Edge
from bubblecheck.pde.entrance.equation import NO_TIME, Equation
from bubblecheck.pde.entrance.refinement import (
    MARGIN,
    MAX_PANELS,
    cumulative,
    panel_edges,
    slow_rate,
)

_FOLDS = 20  # A panel resolves this many e-foldings of the fastest mode that matters.
_WIDEST = 2.5  # In log y, where the payoff or the gauge still varies like a power of y.
_WIDENING = 0.4  # Beyond that, a panel's width over its distance.
_BENDS = 5  # The change in log c that a panel resolves.
_STEPS = 6  # Padé steps that take a kink or a jump to about 1e-11.
# Panels over the distance that the drift covers, at most: for smooth data, and on a kink's track.
_PER_DRIFT, _PER_TRACK = 8, 400
_EVEN = np.arange(64) / 64  # Samples of the density, for a domain narrower than the model's mesh.
_PROBES = 11  # The order at which a panel is checked for what its nodes miss.
_INSET = 1e-9  # Of a panel. Its ends are sampled just inside, since a jump may lie on them.
_HIDDEN = 1e-11  # A smaller fringe, in units of the function's size, changes no price.
_UNRESOLVED = 1e-6  # Of a panel's last coefficients, likewise. Single precision stays below it.


class Plan(NamedTuple):
    edges: Array
    steps: float
    rounding: float  # What a strong drift adds to it, as a part of the price.


def clusters(equation: Equation, u: Array) -> list[slice]:
    """Runs of the sorted points u that are near enough to each other to share a domain."""
    if len(u) < 2:
        return [slice(0, len(u))] * len(u)
    mesh = equation.mesh
    points, _ = equation.resolving(np.union1d(u, mesh[(mesh > u[0]) & (mesh < u[-1])]))
    rate = slow_rate(1, MARGIN * np.exp(equation.mean(equation.log_dwells(points))))
    gaps = np.diff(cumulative(rate, points)[np.searchsorted(points, u)])
    cuts = [0, *(np.flatnonzero(gaps > 10 * MARGIN) + 1), len(u)]
    return [slice(start, stop) for start, stop in itertools.pairwise(cuts)]


def plan(domain: Domain, earliest: float = 1.0) -> Plan:
    """For prices at any time from the share `earliest` of τ on."""
    equation, payoff, bottom, top = domain.equation, domain.payoff, domain.bottom, domain.top
    mesh = equation.mesh[(equation.mesh > bottom) & (equation.mesh < top)]
    walls = [
        u
        for u, edge in ((bottom, domain.bottom_edge), (top, domain.top_edge))
        if edge is Edge.BARRIER
    ]
    kinks = np.append(payoff.edges[(payoff.edges > bottom) & (payoff.edges < top)], walls)
    drift = max(map(abs, equation.drifts))
    marks = [mesh, bottom + (top - bottom) * _EVEN, np.array([top])]
    if drift:
        tracks = kinks[:, None] - [max(equation.drifts[1], 0), min(equation.drifts[0], 0)]
        tracks += [-drift / 2, drift / 2]
        marks.append(tracks[(tracks > bottom) & (tracks < top)])
    points, swiftest = equation.resolving(np.sort(np.concatenate(marks), kind="stable"))
    log_dwells = swiftest[None] if equation.model.is_steady else equation.log_dwells(points)
    dwell = np.exp(equation.mean(log_dwells))
    density = slow_rate(1, MARGIN * dwell / earliest) / _FOLDS
    crossings = 0.0  # Of its own width, by a kink that the drift carries.
    if drift:
        starts, stops = np.sort(tracks, axis=0).T
        on_track = np.searchsorted(starts, points, "right") > np.searchsorted(stops, points)
        most = np.where(on_track, _PER_TRACK, _PER_DRIFT) / (drift * earliest)
        density = np.minimum(density, most)
        crossings = min(drift * np.sqrt(dwell[on_track].max(initial=0) / 2), 2 * _PER_TRACK)
    near = max(domain.high if domain.is_finite else 0, kinks.max(initial=-np.inf))
    beyond = np.maximum(points - near, 0 if domain.gauge else np.maximum(domain.flat - points, 0))
    tilt = max(payoff.growth - domain.gauge, 0)
    density += np.maximum(1 / (_WIDEST + _WIDENING * beyond), tilt / _WIDEST)
    # A rough σ matters only where the price spends time.
    felt = log_dwells if tilt else np.maximum(log_dwells, NO_TIME)
    roughness = np.minimum(np.abs(felt[:, 1:] - felt[:, :-1]).max(axis=0), 6 * _BENDS)
    count = cumulative(density, points)
    count[1:] += np.cumsum(roughness) / _BENDS
    edges = panel_edges(points, count, np.concatenate([equation.edges, kinks]))
    model, curved = equation.model, any(not leg.hinge for _, leg in payoff.legs[1])
    if curved and (len(kinks) or not payoff.kinks_known):
        edges = _with_fringes(
            edges, lambda u: payoff.weighted(u, -domain.log_unit(u)), not payoff.kinks_known
        )
    if not model.table and (len(equation.edges) or not model.kinks_known):
        searched = model.is_steady and not model.kinks_known
        edges = _with_fringes(
            edges, lambda u: equation.swiftest(u.ravel()).reshape(u.shape), searched
        )
    if drift:
        edges = _with_layers(edges, equation, np.exp(log_dwells[:, [0, -1]].max(axis=0)))
    # Each step of the rational approximant removes only two powers of the descent time from a
    # payoff that is huge at a high spot.
    fall = payoff.growth * max(min(domain.high, top) - domain.log_level, 0)
    steps = _STEPS + min(fall / 20, 60) + drift * max(payoff.growth, 1) + crossings
    return Plan(edges, steps, 6e-16 * drift**2 * float(dwell.max()))


def _with_layers(edges: Array, equation: Equation, dwells: Array) -> Array:
    """Narrower panels at an end that the drift points away from.

    The solution turns sharply there, and collocation would spread that error over all panels.
    """
    cuts = [edges]
    for side, (end, inner), dwell in zip((-1, 1), (edges[:2], edges[:-3:-1]), dwells, strict=True):
        folds = -side * equation.drifts[side < 0] * dwell * abs(inner - end)
        if folds > _FOLDS / 4:
            shares = 0.5 ** np.arange(1, min(np.log2(4 * folds / _FOLDS) + 1, 40))
            cuts.append(end + (inner - end) * shares[shares * abs(inner - end) > 1e-11])
    return np.sort(np.concatenate(cuts))


def _with_fringes(edges: Array, function: Callable[[Array], Array], searched: bool) -> Array:
    """More panels wherever the function does something between a panel's end and its first node.

    No order would see it there: the tail of a narrow bump, or a kink that the search has missed.
    If the kinks were `searched` for, a panel that is not resolved is halved too, which closes in
    on any that was missed.
    """
    shares, test = _fringe_test()
    left, right = edges[:-1], edges[1:]
    while len(left):
        values = function(left[:, None] + (right - left)[:, None] * shares)
        with np.errstate(invalid="ignore", over="ignore"):
            seen = np.abs(values @ test)
            blur = 1e-15 * (1 + np.abs(left)) * np.ptp(values, axis=1) / (right - left)
            size, rest = np.maximum(np.abs(values).max(axis=1), 1), seen[:, 2:].max(axis=1)
            hidden = seen[:, :2].max(axis=1) > 30 * rest + _HIDDEN * size + 1e3 * blur
            cut = hidden | (searched & (rest > _UNRESOLVED * size + 1e3 * blur))
        cut &= (right - left > 1e-5 * (1 + np.abs(left))) & (len(edges) < MAX_PANELS / 4)
        where = np.where(hidden, np.where(seen[:, 0] > seen[:, 1], 1 / 8, 7 / 8), 1 / 2)[cut]
        left, right = left[cut], right[cut]
        cuts = left + (right - left) * where
        edges = np.append(edges, cuts)
        left, right = np.append(left, cuts), np.append(cuts, right)
    return np.sort(edges)


@functools.cache
def _fringe_test() -> tuple[Array, Array]:
    """Places in a panel, and the map from values there to four numbers.

    They are how far the nodes' polynomial misses each end, and its last two coefficients.
    """
    nodes, ends = gauss(_PROBES)[0], np.array([_INSET, 1 - _INSET])
    series = np.linalg.inv(legendre.legvander(2 * nodes - 1, _PROBES - 1))
    misses = np.hstack([legendre.legvander(2 * ends - 1, _PROBES - 1) @ series, -np.eye(2)])
    return np.append(nodes, ends), np.vstack([misses, np.pad(series[-2:], ((0, 0), (0, 2)))]).T
