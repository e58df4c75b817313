"""Where a function has kinks, jumps or narrow features. Solvers put the edges of panels there.

A piece of the axis is smooth if the last Chebyshev coefficients of the function on it vanish.
Rough pieces are halved. Where halving ends, a zoom on sixth differences tells a kink, at which they
shrink slowly, from a narrow smooth feature, and places it. See docs/models.md.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array

Function = Callable[[Array], Array]

NOWHERE: Array = np.zeros(0)

_NODES = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2
# Map values at the nodes to the Chebyshev coefficients, and to the last three.
_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, 12)).T
_TAIL = _SERIES[:, -3:]
_ROUGH = 1e-11  # Of the function's size nearby: well above rounding, and below any tolerance.
_ROUGH_FOR_A_PANEL = 1e-6  # The solvers' own refinement takes it from there.
_WITNESSED = 4  # A polynomial errs by a few times its last coefficients.
_ROUNDING = 1e-15  # Of a value, or of a position.
_MOST_ROUGH = 24  # So many rough parts of one piece are noise or oscillation, with no place.
_SMOOTH_FALL = (
    500  # At a zoom of 4, sixth differences fall 4096-fold, or 64-fold at most at a kink.
)
_OFFSET = 0.0123456  # Keeps kinks at round numbers off the pieces' ends, where they do not show.

# Samples about 0.3% apart for 1e-5 < y < 1e5, and coarser ones out to 1e±20.
_HALF = np.concatenate([np.arange(0, 12, 1 / 32), np.arange(12, 46, 1 / 2)])
_LEVELS = np.union1d(-_HALF, _HALF) + _OFFSET

_FEWEST_PIECES = 512  # Of time.
# Until each of these times, in years, an event of that length is found: an hour, and then a day.
_EVENTS = ((2.0, 1 / 365 / 24), (256.0, 1 / 365))

_PEAK = 1e-3  # A smaller second difference of a logarithm hides no pole.
_CLOSE, _CLOSEST = 1e-8, 1e-13  # Of the range: the distances at which a peak is measured.
_RISE = 0.2  # Of the logarithm, between the two. Even the pole of log t rises by more.


class Breakpoints(NamedTuple):
    kinks: Array  # Points where the function or a low derivative jumps.
    edges: Array  # The kinks, and the further cuts that leave it smooth on every piece.


def find(function: Function, hints: Array = NOWHERE, known: Array = NOWHERE) -> Breakpoints:
    """For a function of u = log y, with the `known` kinks.

    A feature narrower than the samples' spacing is seen only if it is at one of the `hints`.
    """
    return _find(function, _LEVELS, np.arange(-46, 46, 1.0) + _OFFSET, hints, known)


def find_in_time(
    function: Function, end: float, hints: Array, known: Array, complete: bool
) -> Array:
    """The edges, strictly between 0 and `end`, of a function of time.

    Unless the `known` kinks are `complete`, it is searched for events as short as `_EVENTS`.
    """
    pieces = _pieces_of_time(end, () if complete else _EVENTS)
    hints, known = (times[(times > 0) & (times < end)] for times in (hints, known))
    search = partial(_find, lambda t: function(np.clip(t, 0, end)), pieces, pieces[[0, -1]], hints)
    found = search(known)
    if len(known) < len(found.kinks) < len(found.edges):
        found = search(found.kinks)  # From one end of a shorter event, the other is in sight.
    return found.edges[(found.edges > 1e-12 * end) & (found.edges < (1 - 1e-12) * end)]


def _pieces_of_time(end: float, events: Sequence[tuple[float, float]]) -> Array:
    """Their ends, so close that a sample falls in each of the `events`."""
    times, counts = [0.0], [0.0]
    for until, length in (*events, (end, np.inf)):
        if (stop := min(until, end)) > times[-1]:
            width = min(0.95 * length / np.diff(_NODES).max(), end / _FEWEST_PIECES)
            counts.append(counts[-1] + (stop - times[-1]) / width)
            times.append(stop)
    marks = np.append(0, np.arange(1, np.ceil(counts[-1])) + _OFFSET)
    return np.append(np.interp(marks[marks < counts[-1]], counts, times), end)


def poles(log: Function, samples: Array) -> Array:
    """Where a function, given by its `log`, grows without bound among the sorted `samples` ≥ 0.

    A peak has a top. A pole keeps rising, however close we look.
    """
    heights = np.pad(log(samples), 1, mode="reflect")
    left, here, right = heights[:-2], heights[1:-1], heights[2:]
    peaks = (here >= np.maximum(left, right)) & (2 * here - left - right > _PEAK)
    gaps = np.pad(np.diff(samples), 1)
    centre, radius = samples[peaks], np.maximum(gaps[:-1], gaps[1:])[peaks]
    if not len(centre):
        return NOWHERE
    close, closest = _CLOSE * samples[-1], _CLOSEST * samples[-1]
    before = flank = np.zeros(len(centre))
    radius = np.maximum(radius, 8 * close)
    while radius.max() > closest:
        points = centre[:, None] + np.maximum(radius, closest)[:, None] * np.linspace(-1, 1, 17)
        points = points.clip(samples[0], samples[-1])
        zoomed = log(points)
        # The highest sample may be close by luck. The next is as close as the zoom is.
        centre, flank = (
            points[np.arange(len(points)), zoomed.argmax(axis=1)],
            np.sort(zoomed)[:, -2],
        )
        before, radius = np.where(radius > close, flank, before), radius / 8
    return np.asarray(centre[flank > before + _RISE])


def _find(
    function: Function, fine: Array, coarse: Array, hints: Array, known: Array
) -> Breakpoints:
    fine = distinct(np.concatenate([fine, hints]), known)
    _, _, left, width = _bisect(function, fine, rounds=14, inset=1e-12)
    if not len(left):
        kinks, seen = known, NOWHERE
    else:
        places, doubts = _zoom(function, left + width / 2, width)
        kinks = known
        for i in np.argsort(doubts):
            if np.abs(kinks - places[i]).min(initial=np.inf) > 4 * doubts[i] + 1e-10:
                kinks = np.append(kinks, places[i])
        seen = _bisect(function, distinct(fine, kinks), rounds=1, inset=1e-7)[0]
    # Between the kinks, look again on the scale of a solver's panels.
    coarse = distinct(np.concatenate([coarse, seen]), kinks)
    left, width, _, _ = _bisect(function, coarse, 20, 1e-7, _ROUGH_FOR_A_PANEL, witnesses=fine)
    return Breakpoints(np.sort(kinks), distinct(np.concatenate([seen, left, left + width]), kinks))


def distinct(points: Array, preferred: Array = NOWHERE) -> Array:
    """Both together, sorted, with one point for those that differ only by rounding."""
    both = np.concatenate([preferred, points])
    order = np.argsort(both, kind="stable")
    group = np.cumsum(np.diff(both[order], prepend=-np.inf) > 1e-13 * (1 + np.abs(both[order])))
    starts = np.flatnonzero(np.diff(group, prepend=0))
    return both[np.minimum.reduceat(order, starts)] if len(both) else both


def _bisect(
    function: Function,
    edges: Array,
    rounds: int,
    inset: float,
    rough: float = _ROUGH,
    witnesses: Array = NOWHERE,
) -> tuple[Array, ...]:
    """The left ends and widths of all rough pieces, and then of those with no rough half.

    A piece is also rough if its polynomial misses one of the `witnesses`: a bump between its nodes.
    """
    most = np.maximum(np.diff(np.searchsorted(witnesses, edges)), _MOST_ROUGH)
    with np.errstate(all="ignore"):
        seen = function(witnesses) if len(witnesses) else NOWHERE
    left, width, root = edges[:-1], np.diff(edges), np.arange(len(edges) - 1)
    scale, noisy = np.zeros(0), np.zeros(len(left), bool)
    failed: list[list[Array]] = []
    for depth in range(rounds):
        margin = np.minimum(inset, width / 4)[:, None]
        with np.errstate(all="ignore"):
            values = function(left[:, None] + margin + (width[:, None] - 2 * margin) * _NODES)
            if depth == 0:
                scale = _local_scale(np.abs(values).max(axis=1))
            jitter = _ROUNDING * (1 + np.abs(left)) * np.ptp(values, axis=1) / width
            allowed = rough * scale[root] + jitter
            bad = np.abs(values @ _TAIL).max(axis=1) > allowed
            if len(witnesses):
                starts, spans = left + margin[:, 0], width - 2 * margin[:, 0]
                bad |= _misses(values, starts, spans, witnesses, seen) > _WITNESSED * allowed
        noisy |= np.bincount(root[bad], minlength=len(noisy)) > most
        bad &= ~noisy[root]
        if failed:
            failed[-1][3] = ~bad.reshape(2, -1).any(axis=0)
        left, width, root = left[bad], width[bad], root[bad]
        failed.append([left, width, root, np.ones(len(left), bool)])
        if not len(left):
            break
        left, width = np.concatenate([left, left + width / 2]), np.tile(width / 2, 2)
        root = np.tile(root, 2)
    left, width, root, last = (np.concatenate(part) for part in zip(*failed, strict=True))
    kept = ~noisy[root]
    return left[kept], width[kept], left[kept & last], width[kept & last]


def _misses(values: Array, left: Array, width: Array, points: Array, true: Array) -> Array:
    """How far each piece's polynomial is from the `true` values at the points within it."""
    order = np.argsort(left)
    piece = order[np.maximum(np.searchsorted(left[order], points) - 1, 0)]
    places = 2 * (points - left[piece]) / width[piece] - 1
    inside = np.abs(places) < 1
    piece, misses = piece[inside], np.zeros(len(left))
    terms = np.polynomial.chebyshev.chebvander(places[inside], 12) * (values @ _SERIES)[piece]
    np.fmax.at(misses, piece, np.abs(terms.sum(axis=1) - true[inside]))
    return misses


def _zoom(function: Function, centre: Array, radius: Array) -> tuple[Array, Array]:
    """The kinks within `radius` of each centre, and how far off each may be."""
    offsets, found, before = np.linspace(-1, 1, 33), [(NOWHERE, NOWHERE)], np.zeros(len(centre))
    while len(centre):
        points = centre[:, None] + radius[:, None] * offsets
        with np.errstate(all="ignore"):
            values = function(points)
            bends = np.nan_to_num(np.abs(np.diff(values, 6)), nan=0, posinf=0)
            slope = np.median(np.abs(np.diff(values)), axis=1) * 16 / radius
            noise = 64 * _ROUNDING * (np.abs(values).max(axis=1) + (1 + np.abs(centre)) * slope)
        height = bends.max(axis=1)
        smooth = ~(height * _SMOOTH_FALL > before) | ((before == 0) & ~(height > 100 * noise))
        done = ~smooth & ((height < noise) | (radius < 16 * _ROUNDING * (1 + np.abs(centre))))
        found.append((centre[done], radius[done]))
        going = ~smooth & ~done
        centre = points[np.arange(len(points)), 3 + bends.argmax(axis=1)][going]
        radius, before = radius[going] / 4, height[going]
    places, doubts = zip(*found, strict=True)
    return np.concatenate(places), np.concatenate(doubts)


def _local_scale(sizes: Array) -> Array:
    """The largest size among each piece's neighbours, so that a fading tail counts as smooth."""
    reach = max(1, len(sizes) // 30)
    padded = np.pad(np.where(np.isfinite(sizes), sizes, 0.0), reach)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1).max(axis=1) + 1e-100
