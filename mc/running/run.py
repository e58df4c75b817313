"""Chooses the number of steps and paths, and turns a task's totals into an estimate."""

import numbers
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice, count, number, shown
from bubblecheck.mc.running.blocks import SCRAMBLINGS, Blocks, Task, Totals, available_threads
from bubblecheck.mc.statistics.estimate import Estimate, is_trusted, noise

Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None

_PILOT = 2**14  # Paths that know a standard error to a few per cent.
_PILOT_SCRAMBLINGS = 8  # A few large nets show a bias better, and sooner, than many small ones.
_MAX_STEPS = 256  # Beyond this the bias is left in the band.
_UNSEEN_PATHS = 5  # The band's z² paths, counted in standard errors at a report's z.
_ROUNDING = 1e-9  # Summands that differ by less than this part of their mean are all the same.


def as_seed(rng: Rng) -> int:
    """A whole number that repeats the run. A generator is advanced, as in SciPy."""
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    try:
        if not isinstance(rng, bool):
            return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError):
        pass
    raise InputError(f"rng must be None, a whole number ≥ 0 or a Generator; got {shown(rng)}")


def as_threads(threads: int | None) -> int:
    if threads is None:
        return available_threads()
    return count("threads", threads, at_least=1, at_most=1024)


def as_executor(executor: Executor | None) -> Executor | None:
    if not isinstance(executor, Executor | None):
        raise InputError(f"executor must be a concurrent.futures.Executor; got {shown(executor)}")
    return executor


@dataclass(frozen=True)
class Run:
    """How to simulate. With `rtol`, `paths` is the budget."""

    paths: int
    seed: int
    confidence: float = 0.99
    threads: int = 1
    executor: Executor | None = None
    sobol: bool = False
    rtol: float | None = None

    @classmethod
    def checked(
        cls,
        paths: int,
        rng: Rng,
        confidence: float,
        threads: int | None,
        executor: Executor | None,
        sampling: str = "iid",
        rtol: float | None = None,
    ) -> "Run":
        return cls(
            count("paths", paths, at_least=32),
            as_seed(rng),
            number("confidence", confidence, above=0, below=1),
            as_threads(threads),
            as_executor(executor),
            choice("sampling", sampling, ("iid", "sobol")) == "sobol",
            None if rtol is None else number("rtol", rtol, above=0, below=1),
        )

    def estimate(
        self, task_with: Callable[[int], Task], steps: int = 0, shift: Any = 0.0
    ) -> Estimate:
        """The flat estimate of a task, whose `steps`, if any, double until their bias is small.

        Every choice is made on pilot paths that are then thrown away. A rule that looked at the
        paths it averages would stop on lucky ones, and the band would cover less than it says.
        `shift` is what the caller will add, which `rtol` must count as part of the value.
        """
        task = task_with(steps)
        paths = (
            self.paths
            if self.rtol is None
            else self._paths_needed(task, self.rtol, steps > 0, shift)
        )
        while 0 < steps < _MAX_STEPS and self._is_biased(task, paths):
            steps *= 2
            task = task_with(steps)
        result = self._estimate(task, paths, stream=0)
        if (
            self.rtol is not None
            and (result.half_width() > self.rtol * abs(result.value + shift)).any()
        ):
            caveat = f"the band did not reach rtol={self.rtol:g} with {paths:,} paths"
            advice = "raise max_paths" if paths == self.paths else "ask for a smaller rtol"
            return replace(result, caveats=(f"{caveat}; {advice}",))
        return result

    def pilot(self, task: Task, paths: int = _PILOT) -> Estimate:
        return self._estimate(task, min(paths, self.paths), stream=paths)

    def _paths_needed(self, task: Task, rtol: float, stepped: bool, shift: Any) -> int:
        paths = _PILOT
        while True:
            pilot = self.pilot(task, paths)
            size = np.maximum(abs(pilot.value + shift) - pilot.error, 0)
            aim = (0.6 if stepped else 0.85) * rtol * size
            ratio = np.max(noise(pilot, 1 - self.confidence) / np.maximum(aim, 1e-100))
            needed = paths * float(ratio) ** 2
            if (pilot.trusted.all() and needed < 64 * paths) or 64 * paths > self.paths:
                return int(min(max(needed, paths), self.paths))
            paths *= 8

    def _is_biased(self, task: Task, paths: int) -> bool:
        """Whether halving the steps plainly moves the result by over two standard errors.

        At order 2 the remaining bias is a third of that move, and the band takes all of it.
        """
        size = min(max(_PILOT // (1 + self.sobol), paths // 8), paths)
        points, units, layers = self._totals(task, size, 1, _PILOT_SCRAMBLINGS)
        mean, error = units.mean.reshape(layers, -1), units.standard_error.reshape(layers, -1)
        # However small the noise, the band has room for a few paths that were never drawn.
        unseen = _UNSEEN_PATHS * (1 if task.is_probability else np.abs(mean[0])) / paths
        aim = error[0] * np.sqrt(points.count / paths) + unseen
        aim = aim.max() if task.is_probability else aim
        return bool(((np.abs(mean[1:]) - 2 * error[1:]).sum(axis=0) > 2 * aim).any())

    def _totals(
        self, task: Task, paths: int, stream: int, scramblings: int = SCRAMBLINGS
    ) -> Totals:
        blocks = Blocks(task, paths, self.seed, stream, self.sobol, scramblings)
        totals = blocks.total(self.threads, self.executor)
        if not np.isfinite(totals.paths.sums).all():
            raise InputError("the simulated payoffs are beyond the range of floats")
        return totals

    def _estimate(self, task: Task, paths: int, stream: int) -> Estimate:
        points, units, layers = self._totals(task, paths, stream)

        def first(row: Any) -> Any:
            return row.reshape(layers, -1)[0]

        mean, error = units.mean.reshape(layers, -1), units.standard_error.reshape(layers, -1)
        spread = first(points.standard_error) * np.sqrt(points.count)
        size = first(points.effective_size) * (spread > _ROUNDING * np.abs(mean[0]))
        ones = np.ones(mean.shape[1])
        skewness, freedom = first(units.skewness), ones * (units.count - 1)
        if task.is_probability:
            tail_index, trusted, unseen = np.inf * ones, ones > 0, ones
            if not self.sobol:  # Wilson's interval lies within z·error + z²/paths.
                freedom, skewness = np.inf * ones, 0 * ones
        else:
            tail_index = np.inf * ones if task.has_light_tails else points.tail_index
            # A kind of path that was never drawn, such as a killed one, may pay nothing at all.
            trusted, unseen = is_trusted(size, tail_index), np.maximum(np.abs(mean[0]), size == 0)
            # One cell of a net can make all of a scrambling's error, which is then far from normal.
            unseen = np.maximum(unseen, spread * self.sobol)
            # Satterthwaite's degrees of freedom of the sample variance.
            doubt = 1 / np.maximum(first(points.effective_size), 1) - 1 / points.count
            freedom = np.clip(2 / np.maximum(doubt, 1e-300), 2, freedom)
        return Estimate(
            value=mean[0],
            error=np.where(size == 0, 1 / points.count, error[0]),
            bias=(np.abs(mean[1:]) + error[1:]).sum(axis=0),
            paths=np.full(len(ones), points.count),
            tail_index=tail_index,
            effective_size=size,
            trusted=trusted,
            inputs={},
            seed=self.seed,
            confidence=self.confidence,
            _freedom=freedom,
            _skewness=skewness,
            _granule=unseen / points.count,
        )
