"""Functions of whole paths of X, each computed on the path and on its coarser twin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.processes.process import Process
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp_of
from bubblecheck.mc.running.blocks import Task
from bubblecheck.models.model import Model
from bubblecheck.numerics.jit import kernel


@dataclass(frozen=True)
class AtOrBelow(Task):
    """X ≤ level, for each time of the schedule and each level. A killed path is at 0."""

    process: Process
    start: float
    levels: Array
    is_probability = True

    def __call__(self, draws: Draws) -> Array:
        x = np.stack(list(self.process.at_times(self.start, self.start, draws)), axis=1)
        x = x[: 2 - self.process.is_exact]
        return 1.0 * (x[:, :, None] <= self.levels[:, None]).reshape(len(x), -1, draws.size)


@dataclass(frozen=True)
class NeverAgain(Task):
    """The chance, given a path under P^f, that X stays above each level after each time.

    Between steps the path is taken for a three-dimensional Bessel bridge, which is exact for
    QNV. The schedule's last time is the horizon. Beyond it X returns from x′ to x with
    probability f(x′)/f(x), because f is its scale function, so the horizon adds no bias.
    """

    model: Model
    process: Process
    start: float
    levels: Array
    bridge: bool = True  # False looks at the steps alone, which misses crossings.
    is_probability = True
    block_size = 2**13

    def __call__(self, draws: Draws) -> Array:
        intervals = len(self.process.times) - 1
        stays = np.ones((2, intervals, len(self.levels), draws.size))
        fine = coarse = np.full(draws.size, self.start)
        for state in self.process.walk(self.start, draws, first_interval=1):
            dt, (on_fine, on_coarse) = (
                state.pair.dt * self.bridge,
                stays[:, state.pair.interval - 1],
            )
            if state.pair.interval:
                _stay_above(on_fine, self.levels, fine, state.middle, dt)
                _stay_above(on_fine, self.levels, state.middle, state.fine, dt)
                _stay_above(on_coarse, self.levels, coarse, state.coarse, 2 * dt)
            fine, coarse = state.fine, state.coarse
        log_ends = self.model.log_f(np.maximum([fine, coarse], 1e-300))[:, None]
        log_return = np.minimum(log_ends - self.model.log_f(self.levels)[:, None], 0)
        stays[:, -1] *= -np.expm1(log_return)
        for interval in range(intervals - 1, 0, -1):
            stays[:, interval - 1] *= stays[:, interval]
        return stays[: 1 + self.bridge].reshape(1 + self.bridge, -1, draws.size)


@dataclass(frozen=True)
class TimeIntegral(Task):
    """weight(X_0)·∫ integrand(t, X_t) dt by the trapezoid rule, with X_0 uniform on `starts`."""

    process: Process
    starts: tuple[float, float]
    integrand: Callable[[float, Array], Array]
    weight: Callable[[Array], Array]

    def __call__(self, draws: Draws) -> Array:
        start = self.starts[0] + (self.starts[1] - self.starts[0]) * draws.uniform()
        totals = np.zeros((2, 1, draws.size))
        before = np.array([self.integrand(0.0, start)] * 2)
        for state in self.process.walk(start, draws):
            _, time, dt = state.pair
            after = np.array([self.integrand(time + 2 * dt, x) for x in state[2:]])
            middle = self.integrand(time + dt, state.middle)
            totals[0, 0] += dt * (before[0] / 2 + middle + after[0] / 2)
            totals[1, 0] += dt * (before[1] + after[1])
            before = after
        return totals * self.weight(start)


@dataclass(frozen=True)
class SteeredBelow(Task):
    """X ≤ level at the last time, for X from 0 with the further drift push(t, x)."""

    process: Process
    push: Callable[[float, Array], Array]
    levels: Array
    is_probability = True

    def __call__(self, draws: Draws) -> Array:
        fine = coarse = np.zeros(draws.size)
        advance = self.process.stepper.advance
        for _, time, dt in self.process.pairs():
            fine, coarse = self._pushed(fine, time, dt / 2), self._pushed(coarse, time, dt)
            fine, coarse = advance(fine, coarse, dt, draws)
            fine, coarse = advance(self._pushed(fine, time + dt / 2, dt), coarse, dt, draws)
            fine = self._pushed(fine, time + 1.5 * dt, dt / 2)
            coarse = self._pushed(coarse, time + dt, dt)
        return 1.0 * (np.array([fine, coarse])[:, None] <= self.levels[:, None])

    def _pushed(self, x: Array, time: float, dt: float) -> Array:
        """The midpoint rule."""
        time += dt / 2
        return np.abs(x + dt * self.push(time, np.abs(x + dt / 2 * self.push(time, x))))


@kernel
def _stay_above(chances: Array, levels: Array, first: Array, second: Array, dt: float) -> None:
    """Multiply by the chance that a Brownian bridge that avoids 0 also avoids each level."""
    rate, scale = min(2 / dt, 1e300), np.empty(len(first))
    for i in range(len(first)):
        scale[i] = 1 / max(1 - exp_of(-min(rate * (first[i] * second[i]), 40.0)), 1e-16)
    for k, level in enumerate(levels):
        for i in range(len(first)):
            room = max(first[i] - level, 0.0) * max(second[i] - level, 0.0)
            chances[k, i] *= (1 - exp_of(-min(rate * room, 40.0))) * scale[i]
