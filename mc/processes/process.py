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

    def at_times(self, fine: Positions, coarse: Positions, draws: Draws) -> Iterator[Array]:
        """The path and its twin at each time of the schedule, of shape (2, paths)."""
        first = np.full(draws.size, fine)
        both = first, first if coarse is fine else np.full(draws.size, coarse)
        for dt in np.diff(self.times, prepend=0.0):
            both = self.stepper.advance(*both, dt, draws)
            yield np.array(both)

    def pairs(self) -> Iterator[Pair]:
        for interval, (start, end) in enumerate(zip([0.0, *self.times], self.times, strict=False)):
            count = max(math.ceil(self.steps / 2 * (end - start) / self.times[-1] - 1e-9), 1)
            dt = (end - start) / (2 * count)
            yield from (Pair(interval, start + 2 * dt * i, dt) for i in range(count))

    def walk(self, start: Positions, draws: Draws, first_interval: int = 0) -> Iterator[State]:
        """Every pair of steps. The intervals before `first_interval` are crossed at once."""
        fine = coarse = np.full(draws.size, start)
        if first_interval:
            skipped = self.times[first_interval - 1]
            fine, coarse = self.stepper.advance(fine, coarse, skipped, draws)
            yield State(Pair(first_interval - 1, 0.0, skipped / 2), fine, fine, coarse)
        for pair in self.pairs():
            if pair.interval >= first_interval:
                middle, coarse = self.stepper.advance(fine, coarse, pair.dt, draws)
                fine, coarse = self.stepper.advance(middle, coarse, pair.dt, draws)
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
