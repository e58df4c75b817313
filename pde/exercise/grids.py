"""The levels and the times on which an American contract is priced.

Each refinement halves every cell and every step, and kinks stay on nodes, so the error is mostly a
multiple of the square of the spacing. See "The grid" in docs/early-exercise.md.
"""

import math

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics.breakpoints import distinct
from bubblecheck.problem import Problem, typical_level

END = 300.0  # The grid spans |log y| ≤ END: far beyond any spot, and within the range of floats.
HIGHEST_SPOT = END - 30  # The top is then reached with a chance below 1e-13. It stands in for ∞.
STILL = 1e-9  # The least spread, in log y, that nodes can resolve in floats.
INSIDE = 1e-9  # Of a step: σ and the rates are read on this side of a jump in time.

_CELLS = 7  # For each standard deviation near a spot, on the coarsest grid.
_STEPS = 20  # On the coarsest grid.
_STEPS_A_CHANGE = 150  # More of them, for each factor of e by which σ changes at a spot.
_MOST_CHANGE = 2  # Within one smooth stretch. More comes from a σ that starts at next to nothing.
_WIDTH = 2.5  # Standard deviations from a spot, beyond which the cells grow.
_AT_KINKS = 0.2  # The weight of the crowding at a payoff's kink, where exercise begins.
_EVERYWHERE = 0.2  # The weight of the cells that grow in proportion to the distance in log y.
_AT_BOUNDARY = 40  # Cells at a boundary that stands still are split about half as many times.
_BLUR = 0.25 ** np.abs(np.arange(-5, 6)) * 0.6  # A first solution places it only to a cell or so.
_MOST_CENTRES = 24  # More spots, or kinks, are so close together that they need no probes each.
_ROOTS = np.linspace(0, 1, 129)  # Of the share of a smooth stretch of time, from its later end.
_OFFSETS = np.geomspace(STILL / 10, 2 * END, 160)


class Grids:
    """For a problem, at the spots `u` = log y."""

    def __init__(self, problem: Problem, u: Array) -> None:
        model, tau = problem.model, problem.tau
        slices = [model.at(t) for t in model.sample_times(tau)]
        bends = _inside(problem.payoff.edges)
        fixed = distinct(_inside(np.concatenate([steady.edges for steady in slices])), bends)
        self.kinks = distinct(_inside(slices[0].jumps), bends)  # Where the value is not smooth.
        centres = np.concatenate([_some(u), _some(bends)])[:, None]
        probes = np.concatenate([centres - _OFFSETS, centres + _OFFSETS], axis=None)
        probes = np.union1d(_inside(probes), np.concatenate([u, fixed, [-END, END]]))

        spread = _spread(model, tau, (probes[1:] + probes[:-1]) / 2)
        self.spread = _spread(model, tau, u)
        times = np.linspace(0, tau, 33)
        carried = float(np.abs(model.market.carry(times)).mean()) * tau
        self.sizes = _sizes(problem, np.exp(u))
        self._anchors = np.concatenate([[-END], fixed, [END]])
        cells, felt = _cells(probes, spread, carried, u, bends)
        self._felt = probes[1:], felt
        self._place(probes, cells * _CELLS)

        self._cuts = np.concatenate([[tau], model.time_edges(tau)[::-1], [0]])
        rates = np.array([curve(times) for curve in (model.market.rate, model.market.dividend)])
        # A value that decays soon settles. One that grows must be followed all the way.
        growths = min(np.abs(rates).max() * tau + carried, 5) + 2 * max(-rates.min(), 0) * tau
        steps = _STEPS * (1 + min(carried / self.spread.min() / 4, 3)) + 4 * growths
        # The boundary moves like the root of the time that is left, so steps are even in that.
        even = steps * np.diff(np.sqrt(1 - self._cuts / tau))[:, None] * _ROOTS
        self._pace = even + _STEPS_A_CHANGE * _change(model, self._cuts, _some(u))
        self._steps = np.maximum(np.ceil(self._pace[:, -1]), 2).astype(int)

    def crowd(self, nodes: Array, occupation: Array) -> None:
        """Split the cells between `nodes` by the share of the time that a boundary spends in each.

        Where it falls between nodes adds an erratic error, which averages out only if it moves.
        """
        share = np.convolve(occupation * np.interp(nodes[1:], *self._felt), _BLUR, "same")
        probes = distinct(nodes, self._probes)
        cell = np.searchsorted(nodes, (probes[1:] + probes[:-1]) / 2) - 1
        cells = np.diff(np.interp(probes, self._probes, self._count))
        self._place(probes, cells * (1 + _AT_BOUNDARY * np.sqrt(share[cell])))

    def _place(self, probes: Array, cells: Array) -> None:
        self._probes, self._count = probes, np.append(0, np.cumsum(cells))
        self._marks = np.interp(self._anchors, probes, self._count)
        self._cells = np.append(0, np.cumsum(np.maximum(np.ceil(np.diff(self._marks)), 1)))

    def work(self, level: int) -> float:
        """Nodes times steps."""
        return float(self._cells[-1] * self._steps.sum() * 4**level)

    def nodes(self, level: int, staggered: bool = False) -> Array:
        """In u = log y. `staggered` moves them by half a cell, and gradually less beside a kink."""
        places = self._cells * 2**level
        index = np.arange(places[-1] + 1)
        if staggered:
            index += np.minimum(_distance(index, places) / 2**level, 0.5)
        marks = np.interp(index, places, self._marks)
        nodes = np.interp(marks, self._count, self._probes)
        nodes[places.astype(int)] = self._anchors
        return distinct(nodes, self._anchors)

    def times(self, level: int) -> tuple[Array, Array]:
        """From maturity back to today, and whether each step is the first of a smooth stretch."""
        parts = [self._cuts[:1]]
        for i, steps in enumerate(self._steps * 2**level):
            marks = np.arange(1, steps + 1) / steps * self._pace[i, -1]
            share = np.interp(marks, self._pace[i], _ROOTS) ** 2
            parts.append((1 - share) * self._cuts[i] + share * self._cuts[i + 1])
        return np.concatenate(parts), np.concatenate([np.arange(len(p)) == 0 for p in parts[1:]])


def _cells(
    probes: Array, spread: Array, carried: float, spots: Array, bends: Array
) -> tuple[Array, Array]:
    """The cells between each probe and the next, up to a factor, and how much the spots feel it."""
    widths, reach = np.diff(probes), spread + carried / 3
    # Distances in standard deviations. Capped steps keep the sum free of cancellation.
    x = np.append(0, np.cumsum(np.minimum(widths / reach, 1e3)))
    from_spot = _distance(x, np.interp(spots, probes, x))
    finer = np.minimum(reach / spread, 10) * np.sqrt(np.clip(spread, 1, 1e6))
    # Measured from the nearer end, or the piece halfway between two spots would get no cells.
    near = np.minimum(from_spot[1:], from_spot[:-1])
    far = near + np.diff(x)
    cells = _WIDTH * np.abs(far / np.hypot(far, _WIDTH) - near / np.hypot(near, _WIDTH)) * finer

    def crowding(places: Array, core: Array) -> Array:
        distance = _distance(probes, places)
        nearer = np.minimum(distance[1:], distance[:-1])
        return np.asarray(np.log1p(widths / (nearer + core)))

    cells += _EVERYWHERE * crowding(spots, np.minimum(reach, 1))
    felt = 1 / (1 + (from_spot[1:] / _WIDTH) ** 2)
    if len(bends):
        # A drift presses the boundary against the strike, to within σ²/drift.
        core = np.minimum(spread / 10, spread**2 / (carried + STILL)).clip(STILL, 0.1)
        cells += _AT_KINKS * (0.2 + felt) * crowding(_some(bends), core)
    return cells, felt**2


def _change(model: Model, cuts: Array, spots: Array) -> Array | float:
    """How far log σ has moved at the spots, by each of the `_ROOTS` of each stretch."""
    if model.is_steady:
        return 0.0
    times = cuts[:-1, None] + np.diff(cuts)[:, None] * (_ROOTS**2).clip(INSIDE, 1 - INSIDE)
    log_vol = np.clip(model.log_vol_at(times[..., None], spots), -100, 100)
    moves = np.abs(np.diff(log_vol, axis=1, prepend=log_vol[:, :1])).max(axis=2)
    moved = np.cumsum(moves, axis=1)
    return np.asarray(moved / np.maximum(moved[:, -1:] / _MOST_CHANGE, 1))


def _sizes(problem: Problem, spots: Array) -> Array:
    """The payoff's order of magnitude at each spot."""
    levels = np.log(typical_level(problem.model, problem.tau, spots))
    knots = np.linspace(levels[0], levels[-1], 2 + int(min(levels[-1] - levels[0], 30)))
    sizes = {knot: problem.payoff.size(math.exp(knot)) for knot in set(knots)}
    return np.interp(levels, knots, [sizes[knot] for knot in knots])


def _spread(model: Model, tau: float, u: Array) -> Array:
    """The standard deviation of log y over τ, were it to stay near u."""
    times = model.sample_times(tau)[:, None]
    log_vol = np.clip(model.log_vol_at(times, u), -100, 100)
    return np.maximum(np.sqrt(np.exp(2 * log_vol).mean(axis=0)) * math.sqrt(tau), STILL)


def _distance(points: Array, places: Array) -> Array:
    """From each point to the nearest of the sorted `places`."""
    after = np.searchsorted(places, points).clip(0, len(places) - 1)
    before = np.maximum(after - 1, 0)
    return np.minimum(np.abs(points - places[before]), np.abs(points - places[after]))


def _some(points: Array) -> Array:
    return points[np.linspace(0, len(points) - 1, min(len(points), _MOST_CENTRES)).astype(int)]


def _inside(u: Array) -> Array:
    return u[np.abs(u) < END - 1]
