"""Functions of whole paths of X, each computed on the path and on its coarser twin.

Each is a sum over steps of a function of the step's two ends, or a function of the last state.
So its future depends on the path only through X, and even points can be dealt by X alone. See
"Laws of paths" in docs/estimators.md.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.processes.process import Process
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp_of
from bubblecheck.mc.random.ordering import resampled
from bubblecheck.mc.running.blocks import Task
from bubblecheck.models.model import Model
from bubblecheck.numerics.jit import kernel

_NO_CROSSING = 40.0  # A bridge whose exponent is beyond this crosses with a chance below rounding.


@dataclass(frozen=True)
class AtOrBelow(Task):
    """P[X ≤ level] at the schedule's one time, for each level. A killed path is at 0."""

    process: Process
    start: float
    levels: Array
    is_probability = True

    def __call__(self, draws: Draws) -> Array:
        start = np.full(draws.size, self.start)
        return self.process.below(start, start, self.process.times[0], self.levels, draws)


@dataclass(frozen=True)
class Alive(Task):
    """P[T_0 > t] at each time of the schedule, for paths that are killed at 0."""

    process: Process
    start: float
    is_probability = True

    def __call__(self, draws: Draws) -> Array:
        return np.stack(list(self.process.alive(np.full(draws.size, self.start), draws)), axis=1)


@dataclass(frozen=True)
class ComesBack(Task):
    """P^f[X ≤ level at some time after t], for each time t of the schedule and each level.

    f is a scale function, so from x′ a path never returns to x with the chance
    g(x′) = (1 − f(x′)/f(x))⁺. The last visit falls in one step, or after the horizon H, which is
    the schedule's last time. So the summand is

        Σ over the steps from t to H of P[the step visits x | its ends]·g(its end) + 1 − g(X_H).

    Within a step the path is taken for a three-dimensional Bessel bridge, which is exact for QNV.
    """

    model: Model
    process: Process
    start: float
    levels: Array
    bridge: bool = True  # False looks at the steps alone, which misses visits.
    is_probability = True

    @property
    def has_twin(self) -> bool:
        return self.bridge and not self.process.has_simple_bridges

    def __call__(self, draws: Draws) -> Array:
        intervals, marks = len(self.process.times) - 1, (self.levels, self._log_f(self.levels))
        later = np.zeros((1 + self.has_twin, intervals, len(self.levels), draws.size))
        before = [np.full(draws.size, self.start)] * 2
        for pair, middle, *after in self.process.walk(self.start, draws, 1, self.has_twin):
            u = [self._log_f(x) for x in after[: len(later)]]
            if pair.interval:
                dt, rows = pair.dt * self.bridge, later[:, pair.interval - 1]
                _add_last_visit(rows[0], *marks, before[0], middle, self._log_f(middle), dt)
                _add_last_visit(rows[0], *marks, middle, after[0], u[0], dt)
                if self.has_twin:
                    _add_last_visit(rows[1], *marks, before[1], after[1], u[1], 2 * dt)
            before = after
        later[:, -1] += np.exp(np.minimum(np.array(u)[:, None] - marks[1][:, None], 0))
        for interval in range(intervals - 1, 0, -1):
            later[:, interval - 1] += later[:, interval]
        return later.reshape(len(later), -1, draws.size)

    def _log_f(self, x: Array) -> Array:
        return self.model.log_f(np.maximum(x, 1e-300))


@dataclass(frozen=True)
class TimeIntegral(Task):
    """∫ integrand(t, X_t) dt from X_0 = 0, by the trapezoid rule."""

    process: Process
    integrand: Callable[[float, Array], Array]

    def __call__(self, draws: Draws) -> Array:
        totals = np.zeros((2, 1, draws.size))
        before = np.array([self.integrand(0.0, np.zeros(draws.size))] * 2)
        for state in self.process.walk(0.0, draws):
            _, time, dt = state.pair
            after = np.array([self.integrand(time + 2 * dt, x) for x in state[2:]])
            middle = self.integrand(time + dt, state.middle)
            totals[0, 0] += dt * (before[0] / 2 + middle + after[0] / 2)
            totals[1, 0] += dt * (before[1] + after[1])
            before = after
        return totals


@dataclass(frozen=True)
class WhileAlive(Task):
    """∫ density(x)·∫_0^{T_0} rate(t) dt dx over the range `starts`, for X from x.

    The schedule has equal steps, a multiple of 4, and the rate is 0 at both its ends. Simpson's
    rule takes every time for the path, and every other time for its twin. The caller scales the
    integral to lie in [0, 1].
    """

    process: Process
    starts: tuple[float, float]
    density: Callable[[Array], Array]
    rate: Callable[[float], float]
    is_probability = True

    def __call__(self, draws: Draws) -> Array:
        (low, high), times = self.starts, self.process.times
        start = low + (high - low) * draws.uniform()
        start, mass = resampled(start, self.density(start) * (high - low), draws)
        totals = np.zeros((2, 1, draws.size))
        for i, alive in enumerate(self.process.alive(start, draws)):
            height = mass * times[0] * self.rate(times[i]) / 3
            totals[0, 0] += height * alive[0] * (4, 2)[i % 2]
            totals[1, 0] += height * alive[-1] * (0, 8, 0, 4)[i % 4]
        return totals


@dataclass(frozen=True)
class SteeredBelow(Task):
    """P[X ≤ level] at the last time, for X from 0 with the further drift push(t, x).

    Strang splitting: half a step of the push, a step of X, and half a step of the push.
    """

    process: Process
    push: Callable[[float, Array], Array]
    levels: Array
    is_probability = True

    def __call__(self, draws: Draws) -> Array:
        fine = coarse = np.zeros(draws.size)
        advance, (*_, last) = self.process.stepper.advance, self.process.pairs()
        for pair in self.process.pairs():
            _, time, dt = pair
            fine, coarse = self._pushed(fine, time, dt / 2), self._pushed(coarse, time, dt)
            fine, coarse = advance(fine, coarse, dt, draws)
            fine = self._pushed(fine, time + dt / 2, dt)
            if pair == last:
                break
            fine, coarse = advance(fine, coarse, dt, draws)
            fine = self._pushed(fine, time + 1.5 * dt, dt / 2)
            coarse = self._pushed(coarse, time + dt, dt)
        # The last push moves the levels back, so that the last step can be averaged over.
        levels = [self._pushed(self.levels, time + 2 * dt, -back) for back in (dt / 2, dt)]
        return self.process.below(fine, coarse, dt, np.array(levels), draws)

    def _pushed(self, x: Array, time: float, dt: float) -> Array:
        """The midpoint rule."""
        time += dt / 2
        return np.abs(x + dt * self.push(time, np.abs(x + dt / 2 * self.push(time, x))))


@kernel
def _add_last_visit(
    totals: Array, levels: Array, log_fs: Array, first: Array, second: Array, u: Array, dt: float
) -> None:
    """The chance that a Brownian bridge that avoids 0 visits each level, times g(second).

    `log_fs` and `u` are log f of `levels` and of `second`.
    """
    rate, scale = min(2 / dt, 1e300), np.empty(len(first))
    for i in range(len(first)):
        scale[i] = 1 / max(1 - exp_of(-min(rate * (first[i] * second[i]), _NO_CROSSING)), 1e-16)
    for k in range(len(levels)):
        level, log_f, row = levels[k], log_fs[k], totals[k]
        for i in range(len(first)):
            room = max(first[i] - level, 0.0) * max(second[i] - level, 0.0)
            avoids = (1 - exp_of(-min(rate * room, _NO_CROSSING))) * scale[i]
            row[i] += (1 - avoids) * (1 - exp_of(min(u[i] - log_f, 0.0)))
