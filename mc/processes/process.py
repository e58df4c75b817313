"""Paths of X on a schedule of times. Each has a twin whose distance from it measures step bias."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.processes.splitting import Splitting
from bubblecheck.mc.processes.transitions import Positions, Transition, exact_transition
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.ordering import resampled
from bubblecheck.models.model import Model

FIRST_STEPS = 8


class Pair(NamedTuple):
    """Two steps of length dt from the time `start`, within one interval of the schedule."""

    interval: int
    start: float
    dt: float


class State(NamedTuple):
    """The path halfway through a pair of steps, and the path and its twin after it."""

    pair: Pair
    middle: Array
    fine: Array
    coarse: Array


@dataclass(frozen=True)
class Process:
    stepper: Transition | Splitting
    times: Sequence[float]
    steps: int  # About how many steps lead to the last time, where the path is watched.

    @classmethod
    def of(
        cls,
        model: Model,
        measure: str,
        starts: tuple[float, float],
        times: Sequence[float],
        steps: int,
    ) -> "Process":
        """X under a measure, from within the range `starts`. CEV and QNV move exactly."""
        stepper = exact_transition(model, measure) or splitting_of(
            model, measure, starts, times[-1], steps
        )
        return cls(stepper, times, steps)

    @property
    def is_exact(self) -> bool:
        return isinstance(self.stepper, Transition)

    @property
    def has_simple_bridges(self) -> bool:
        """Whether its bridges are Brownian ones that avoid 0, as for any radius in space."""
        return isinstance(self.stepper, Transition) and self.stepper.dimension == 3

    def at_times(self, fine: Positions, coarse: Positions, draws: Draws) -> Iterator[Array]:
        """The path and its twin at each time of the schedule, of shape (2, paths)."""
        first = np.full(draws.size, fine)
        both = first, first if coarse is fine else np.full(draws.size, coarse)
        for dt in np.diff(self.times, prepend=0.0):
            both = self.stepper.advance(*both, dt, draws)
            yield np.array(both)

    def below(self, fine: Array, coarse: Array, dt: float, levels: Array, draws: Draws) -> Array:
        """Summands of P[X ≤ level] after a time dt, shaped (twins, levels, paths).

        `levels` may have a row for each twin. An exact path that is its own twin has one layer.
        """
        stepper, rows = self.stepper, np.broadcast_to(levels, (2, levels.shape[-1]))
        if isinstance(stepper, Transition) and not stepper.killed:
            noise = stepper.noise(draws.ordered_by(fine))
            twins = zip([fine] if coarse is fine else [fine, coarse], rows, strict=False)
            return np.array([stepper.below(x, dt, row, noise) for x, row in twins])
        ends = np.array(stepper.advance(fine, coarse, dt, draws))
        return 1.0 * (ends[:, None] <= rows[..., None])

    def alive(self, start: Array, draws: Draws) -> Iterator[Array]:
        """Summands of P[T_0 > t] at each time of the schedule, shaped (twins, paths).

        Exact paths are not killed by a coin. After each step they are drawn again in proportion
        to their chances of survival, and the block's share that is alive shrinks by their mean.
        """
        if not isinstance(self.stepper, Transition):
            yield from (1.0 * (both > 0) for both in self.at_times(start, start, draws))
            return
        x, share = start, 1.0
        for span in np.diff(self.times, prepend=0.0):
            count = max(math.ceil(self.steps * span / self.times[-1] - 1e-9), 1)
            for _ in range(count):
                x, chances = self.stepper.survive(x, span / count, draws.ordered_by(x))
                alive = share * chances
                x, share = resampled(x, alive, draws)
            yield alive[None]

    def pairs(self) -> Iterator[Pair]:
        for interval, (start, end) in enumerate(zip([0.0, *self.times], self.times, strict=False)):
            count = max(math.ceil(self.steps / 2 * (end - start) / self.times[-1] - 1e-9), 1)
            dt = (end - start) / (2 * count)
            yield from (Pair(interval, start + 2 * dt * i, dt) for i in range(count))

    def walk(
        self, start: Positions, draws: Draws, first_interval: int = 0, twin: bool = True
    ) -> Iterator[State]:
        """Every pair of steps. The intervals before `first_interval` are crossed at once.

        An exact twin has noise of its own. Even points are dealt by where a step starts, so they
        would not be even for a twin that went through the middle of the pair. Without `twin`
        it is the path itself.
        """
        advance = self.stepper.advance
        fine = coarse = np.full(draws.size, start)
        if first_interval:
            skipped = self.times[first_interval - 1]
            fine, coarse = advance(fine, coarse, skipped, draws)
            yield State(Pair(first_interval - 1, 0.0, skipped / 2), fine, fine, coarse)
        for pair in self.pairs():
            if pair.interval < first_interval:
                continue
            if self.is_exact:
                middle = advance(fine, fine, pair.dt, draws)[0]
                fine = advance(middle, middle, pair.dt, draws)[0]
                coarse = advance(coarse, coarse, 2 * pair.dt, draws)[0] if twin else fine
            else:
                middle, coarse = advance(fine, coarse, pair.dt, draws)
                fine, coarse = advance(middle, coarse, pair.dt, draws)
            yield State(pair, middle, fine, coarse)


def first_steps(model: Model) -> int:
    """The steps with which to start refining, or 0 where transitions are exact."""
    return 0 if exact_transition(model, "f") else FIRST_STEPS


def splitting_of(
    model: Model, measure: str, starts: tuple[float, float], horizon: float, steps: int
) -> Splitting:
    def log_scale_slope(x: Array) -> Array:
        return np.exp(model.log_vol(model.log_f(x)))

    drift = functools.partial(model.drift, measure=measure)
    return Splitting.of(drift, starts, horizon, steps, None if measure == "f" else log_scale_slope)
