"""Steps of dX = dW + drift(X)dt on (0, ∞), for a drift that is singular at 0.

Strang splitting, of weak order 2: an exact Bessel step carries the part pull/x of the drift, and
a Taylor step the remainder. Each path shortens its steps where the remainder is steep. A twin
path takes steps twice as long with the same random numbers, so their distance measures the bias.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.processes.transitions import Bessel, KilledBessel, Transition
from bubblecheck.mc.random.draws import Draws
from bubblecheck.numerics.jit import inlined, kernel

Drift = Callable[[Array], Array]

_POINTS = 4096  # Of the table of the remainder.
_FEW_PATHS = 512  # For fewer, a call to draw noise costs more than the noise.


@dataclass(frozen=True)
class Splitting:
    pull: float
    killed: bool
    low: float
    high: float
    table: Array  # Rows of the remainder r, r·r′/2 and the longest step, uniform in √(x − low).

    @classmethod
    def of(
        cls,
        drift: Drift,
        starts: tuple[float, float],
        horizon: float,
        steps: int,
        log_scale_slope: Drift | None = None,
    ) -> "Splitting":
        """For paths that start within `starts` and take at least 2·`steps` steps to the horizon.

        A process that is killed at 0 also gives s′/s, for its scale function s with s(0) = 0.
        """
        root, killed = math.sqrt(horizon), log_scale_slope is not None
        low, high = _window(drift, starts, horizon)
        # The zone that paths cross in no time, where the remainder is not followed.
        near = np.geomspace(1e-3, 1, 64) * root
        crossing = near**2 / (1 + np.abs(near * drift(near)))
        floor = near[np.argmax(crossing > 5e-4 * horizon / steps**2)]
        grid = low + (high - low) * np.linspace(0, 1, _POINTS) ** 2
        x, pull = np.maximum(grid, floor), _pull(drift, starts[0], root, killed)
        # If paths often come back from the zone, a Bessel process must give them the same odds.
        index = floor * log_scale_slope(x[:1])[0] / 2 if log_scale_slope and low == 0 else math.inf
        pull = 0.5 - index if index < 2 else pull

        step = 1e-4 * np.minimum(x, root)
        before, remainder, after = (drift(z) - pull / z for z in (x - step, x, x + step))
        if not np.isfinite(slope := (after - before) / (2 * step)).all():
            raise InputError(f"the drift of X is not finite at x = {x[~np.isfinite(slope)][-1]:g}")
        strength = np.abs(x * remainder) + x**2 * np.abs(slope) + 1e-100
        pace = _pace(x / root, strength, killed, returning=index < 2)
        remainder *= (grid >= floor) | (index >= 2)
        table = np.column_stack([remainder, remainder * slope / 2, pace * horizon / (2 * steps)])
        return cls(pull, killed, low, high, table)

    def advance(self, fine: Array, coarse: Array, dt: float, draws: Draws) -> tuple[Array, Array]:
        return self.steer(fine, coarse, dt, np.zeros(len(fine)), draws)[:2]

    def steer(
        self, fine: Array, coarse: Array, dt: float, push: Array, draws: Draws
    ) -> tuple[Array, Array, Array]:
        """`advance`, with a drift `push` in each path's Brownian motion, which is also returned."""
        brownian = np.zeros(len(fine))
        fine, coarse, left = fine.copy(), coarse.copy(), np.full(len(fine), float(dt))
        active, scale = np.arange(len(fine)), (_POINTS - 1) ** 2 / (self.high - self.low)
        bessel = KilledBessel(0.5 - self.pull) if self.killed else Bessel(self.pull - 0.5)
        while len(active):
            along, across, own = _noise(bessel, fine[active], draws)
            noise = own if self.killed else across, along, across
            paths = fine, coarse, left, push, brownian, active
            active = active[: _advance(*paths, *noise, self.killed, self.low, scale, self.table)]
        return fine, coarse, brownian


def _noise(bessel: Transition, states: Array, draws: Draws) -> tuple[Array, Array, Array]:
    """For one pair of steps of each path, or for many pairs of the last few."""
    if draws.is_even and len(states) >= _FEW_PATHS:
        ordered = draws.ordered_by(states)
        pair = zip(bessel.noise(ordered), bessel.noise(ordered), strict=True)
        along, across, own = (np.hstack(halves) for halves in pair)
        return along, across, own
    along, across, spare = bessel.noise(draws.resized(2 * max(len(states), _FEW_PATHS)))
    return along, across, np.asarray(spare)


def _pull(drift: Drift, start: float, root: float, killed: bool) -> float:
    """The Bessel drift pull/x that matches the true one at the nearest x that paths often reach."""
    anchor = np.array([max(0.3 * root, start - 4 * root)])
    pull = float((anchor * drift(anchor))[0])
    if abs(pull) * root**2 > 10 * max(start, root) ** 2:  # The drift is nothing like a Bessel one.
        pull = math.copysign(10, pull)
    return min(pull, 0.49) if killed else max(pull, 0.5)


def _pace(x: Array, strength: Array, killed: bool, returning: bool) -> Array:
    """The longest step at x, given in units of √horizon, as a part of the longest anywhere.

    A step's error grows with the remainder's strength, and with its length relative to x². Where
    paths often return from near 0, even a weak remainder changes their odds.
    """
    limit = 8 * x**2 / (np.maximum(strength, 4 * np.cbrt(strength)) if returning else strength)
    pace = np.minimum(np.minimum(x ** (4 / 3) / np.sqrt(strength), limit), 1)
    if not killed:
        return pace
    # The drift pulls toward 0, so a step must also suit the places where it may land.
    landing = pace[::16] + (x[:, None] - x[::16]) ** 2 / 1.5
    return np.minimum(np.minimum(2 * pace, landing.min(axis=1)), 1)


def _window(drift: Drift, starts: tuple[float, float], horizon: float) -> tuple[float, float]:
    """A range that paths leave with a chance below 1e-20: their drift, and ten deviations more."""
    spread, stages = 10 * math.sqrt(horizon), 16
    ends = np.array([starts[0] - spread / 2, starts[1] + spread / 2])
    for _ in range(stages):
        speeds = drift(np.maximum(ends, spread / 10)) * horizon
        ends += np.array([min(speeds[0], 0) - spread, max(speeds[1], 0) + spread]) / stages
    return max(float(ends[0]), 0.0), float(ends[1]) * (1 + 1e-12)  # Never lost to rounding.


@kernel
def _advance(
    fine: Array,
    coarse: Array,
    left: Array,
    push: Array,
    brownian: Array,
    active: NDArray[np.intp],
    own: Array,
    along: Array,
    across: Array,
    killed: bool,
    low: float,
    scale: float,
    table: Array,
) -> int:
    """Pairs of steps while the noise lasts. Returns how many paths, listed first, are unfinished.

    Each stage sweeps over all paths, so that their square roots and look-ups overlap.
    """
    count, used, dt = len(active), 0, np.empty(len(active))
    while 0 < 2 * count <= len(along) - used:
        for n in range(count):
            i = np.uint64(active[n])
            x, twin = fine[i], coarse[i]
            nearest = max(x, twin) if killed and x * twin == 0 else min(x, twin)
            longest = table[np.uint64(_place(nearest, low, scale)), 2]
            dt[n] = left[i] / 2 if left[i] < 2.02 * longest else min(longest, left[i] / 4)
            left[i] -= 2 * dt[n]
            fine[i] = _flow(x, dt[n] / 2, killed, low, scale, table)
            coarse[i] = _flow(twin, dt[n], killed, low, scale, table)
        for half in range(2):
            for n in range(count):
                i, k = np.uint64(active[n]), np.uint64(used + n)
                move = math.sqrt(dt[n]) * along[k] + push[i] * dt[n]
                brownian[i] += move
                fine[i] = _bessel(fine[i], dt[n], own[k], move, across[k], killed)
                coarse[i] = _bessel(coarse[i], dt[n], own[k], move, across[k], killed)
            used += count
            for n in range(count):
                i = np.uint64(active[n])
                fine[i] = _flow(fine[i], dt[n] / (1 + half), killed, low, scale, table)
                if half:
                    coarse[i] = _flow(coarse[i], dt[n], killed, low, scale, table)
        busy = 0
        for n in range(count):
            i = active[busy] = active[n]
            busy += left[i] > 0 and not (killed and fine[i] + coarse[i] == 0)
        count = busy
    return count


@inlined
def _place(x: float, low: float, scale: float) -> float:
    return min(math.sqrt(max(x - low, 0.0) * scale), _POINTS - 1.000001)


@inlined
def _flow(x: float, dt: float, killed: bool, low: float, scale: float, table: Array) -> float:
    if killed and x == 0:
        return 0.0
    place = _place(x, low, scale)
    j = np.uint64(place)
    shift = dt * (table[j, 0] + (place - j) * (table[j + np.uint64(1), 0] - table[j, 0]))
    # A Bessel step may land far nearer to 0 than its length was chosen for.
    shift += max(min(dt * dt * table[j, 1], abs(shift) / 2), -abs(shift) / 2)
    if shift > x:
        shift = min(shift, max(x, 2 * math.sqrt(dt)))
    return max(x + shift, 0.0) if killed else abs(x + shift)


@inlined
def _bessel(x: float, dt: float, own: float, move: float, across: float, killed: bool) -> float:
    """The transitions `Bessel` and `KilledBessel`, for one path."""
    if killed:
        if x * x <= 2 * dt * own:
            return 0.0
        x = math.sqrt(x * x - 2 * dt * own)
    return math.sqrt((x + move) ** 2 + 2 * dt * across)
