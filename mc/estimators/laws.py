"""Distribution functions of X, its future infimum, its last passage and its hitting time."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.inputs import Array, increasing, number, positive_maturity, positives
from bubblecheck.mc.estimators.functionals import Alive, AtOrBelow, ComesBack
from bubblecheck.mc.processes.process import FIRST_STEPS, Process, first_steps
from bubblecheck.mc.running.run import Rng, Run
from bubblecheck.mc.statistics.estimate import Estimate, presented, scaled
from bubblecheck.models.model import Model, as_model
from bubblecheck.results import shaped

_WATCHED_STEPS = 24  # To start with. They double while their bias shows.
_BEYOND = 1.5  # Paths run to this multiple of the last time that is asked for.


def position_law(
    model: Model,
    tau: float,
    x: ArrayLike,
    *,
    start: float = 0.0,
    paths: int = 10**5,
    rng: Rng = None,
    confidence: float = 0.99,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """P^f[X_τ ≤ x]. From the entrance point 0 this is v*_y(τ, f(x)), by Proposition 2 (i)."""
    run = Run.checked(paths, rng, confidence, threads, executor, "sobol")
    tau, levels, start = positive_maturity(tau), positives("x", x), _start(model, start)
    estimate = at_or_below(model, start, tau, levels.ravel(), run)
    inputs = {"quantity": "P[X_τ ≤ x]", "start": start, "tau": tau, "x": shaped(levels, levels)}
    return presented(estimate, inputs, levels)


def future_infimum_law(
    model: Model,
    tau: float,
    x: ArrayLike,
    *,
    start: float = 0.0,
    paths: int = 10**5,
    rng: Rng = None,
    confidence: float = 0.99,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """P^f[X ≤ x at some time after τ], from paths. From 0 this is v*/y, by Proposition 2 (ii)."""
    run = Run.checked(paths, rng, confidence, threads, executor, "sobol")
    tau, levels, start = positive_maturity(tau), positives("x", x), _start(model, start)
    estimate = comes_back(model, start, np.array([tau]), levels.ravel(), run)
    inputs = {"quantity": "P[inf X ≤ x]", "start": start, "tau": tau, "x": shaped(levels, levels)}
    return presented(estimate, inputs, levels)


def last_passage_law(
    model: Model,
    x: float,
    t: ArrayLike,
    *,
    paths: int = 10**5,
    rng: Rng = None,
    confidence: float = 0.99,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """P_0^f[l_x ≤ t] at increasing times t, from paths. l_x is the last time that X is at x."""
    run = Run.checked(paths, rng, confidence, threads, executor, "sobol")
    x, times = _start(model, number("x", x, above=0)), increasing("t", t)
    estimate = scaled(comes_back(model, 0.0, times, np.array([x]), run), -1.0, 1.0)
    return _over_time(estimate, "P[l_x ≤ t]", x, times.reshape(np.shape(t)))


def hitting_time_law(
    model: Model,
    x: float,
    t: ArrayLike,
    *,
    paths: int = 10**5,
    rng: Rng = None,
    confidence: float = 0.99,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """P_x^{1/f}[T_0 ≤ t] at increasing times t, from killed paths."""
    run = Run.checked(paths, rng, confidence, threads, executor, "sobol")
    x, times = _start(model, number("x", x, above=0)), increasing("t", t)
    estimate = killed_by(model, x, times, run)
    return _over_time(estimate, "P[T_0 ≤ t]", x, times.reshape(np.shape(t)))


def comes_back(
    model: Model, start: float, times: Array, levels: Array, run: Run, bridge: bool = True
) -> Estimate:
    """P^f[X is at or below the level after the time], flat, for each time and level."""
    schedule = [*times, _BEYOND * times[-1]]

    def task(steps: int) -> ComesBack:
        process = Process.of(model, "f", (start, start), schedule, steps or _WATCHED_STEPS)
        return ComesBack(model, process, start, levels, bridge)

    return _chance(run.estimate(task, _WATCHED_STEPS * task(0).has_twin))


def at_or_below(model: Model, start: float, tau: float, levels: Array, run: Run) -> Estimate:
    """P^f[X_τ ≤ the level], flat."""

    def task(steps: int) -> AtOrBelow:
        return AtOrBelow(Process.of(model, "f", (start, start), [tau], steps), start, levels)

    return run.estimate(task, first_steps(model))


def killed_by(model: Model, start: float, times: Array, run: Run) -> Estimate:
    """P^{1/f}[T_0 ≤ the time], flat. `run` must use Sobol points, whose blocks are its units."""

    def task(steps: int) -> Alive:
        process = Process.of(model, "1/f", (start, start), list(times), steps or FIRST_STEPS)
        return Alive(process, start)

    return _chance(scaled(run.estimate(task, first_steps(model)), -1.0, 1.0))


def _chance(estimate: Estimate) -> Estimate:
    return replace(estimate, value=np.clip(estimate.value, 0, 1))


def _start(model: Model, start: float) -> float:
    as_model(model).require_assumption("The law of X")
    return number("start", start, at_least=0, at_most=1e100)


def _over_time(estimate: Estimate, quantity: str, x: float, times: Array) -> Estimate:
    return presented(estimate, {"quantity": quantity, "x": x, "t": shaped(times, times)}, times)
