"""Expectations under the meander measure M_τ, which is P_0^f weighted by f(X_τ)."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Forward, Payoff, PayoffLike
from bubblecheck.errors import warn
from bubblecheck.inputs import Array, number, positive_maturity
from bubblecheck.mc.estimators.summands import Question, Summands
from bubblecheck.mc.processes.process import Process
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.running.blocks import Task
from bubblecheck.mc.running.run import Rng, Run
from bubblecheck.mc.statistics.estimate import Estimate, part, presented, scaled
from bubblecheck.models.model import Model, as_model
from bubblecheck.problem import require_finite_price, typical_level
from bubblecheck.specs import as_payoffs


def meander(
    model: Model,
    function: PayoffLike | Sequence[PayoffLike],
    tau: float,
    *,
    at: float | None = None,
    paths: int = 10**6,
    rng: Rng = None,
    confidence: float = 0.99,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """M_τ[g(Y_at)], for a function g written like a payoff, or for a list of them. `at` ≤ τ.

    The weight's normaliser v*(τ, ∞) is estimated from the same paths, never taken from a formula.
    """
    run = Run.checked(paths, rng, confidence, threads, executor)
    tau = positive_maturity(tau)
    at = tau if at is None else number("at", at, above=0, at_most=tau)
    single = isinstance(function, str) or not isinstance(function, Sequence)
    given: Any = [function] if single else function
    functions = as_payoffs(given)
    names = np.array([str(g) for g in functions], dtype=object).reshape(() if single else -1)
    inputs = {"quantity": "meander mean", "function": names[()], "tau": tau, "at": at}
    result = presented(meander_means(model, functions, tau, at, run), inputs, names)
    warn(result.caveats)
    return result


def meander_means(
    model: Model, functions: Sequence[Payoff], tau: float, at: float, run: Run
) -> Estimate:
    """The flat estimate behind `meander`."""
    as_model(model).require_assumption("The meander")
    if at == tau:
        question = Question(model, [Forward(), *map(_TimesPrice, functions)], tau, (0.0, 0.0))
        for payoff in question.payoffs:
            require_finite_price(model, payoff)
        units = question.units()[1:] / question.units()[0]
    else:
        reach = float(model.f_inverse(typical_level(model, at, np.inf))) * 3 + 8 * np.sqrt(at)
        question = Question(model, [Forward()], tau - at, (0.0, reach))
        units = np.array([g.size(question.level) for g in functions])

    def task(steps: int, guess: Array) -> _Ratios:
        before = None if at == tau else Process.of(model, "f", (0.0, 0.0), [at], steps)
        return _Ratios(question.task(steps), before, functions, units, guess)

    # Centred on a pilot's ratios, the numerators no longer correlate with the normaliser.
    uncentred = task(question.first_steps, np.zeros(len(functions)))
    pilot = replace(run, sobol=False).pilot(uncentred).value
    guess = pilot[1:] / max(pilot[0], 1e-300)
    estimate = run.estimate(lambda steps: task(steps, guess), question.first_steps)
    normaliser = max(estimate.value[0], 1e-300)
    ratios = scaled(part(estimate, slice(1, None)), units / normaliser, units * guess)
    return replace(ratios, trusted=ratios.trusted & estimate.trusted[0])


@dataclass(frozen=True)
class _TimesPrice(Payoff):
    """y·g(y)."""

    function: Payoff

    def __call__(self, y: ArrayLike) -> Array:
        return np.asarray(y, dtype=float) * self.function(y)

    def __str__(self) -> str:
        return f"y·({self.function})"

    @property
    def edges(self) -> Array:
        return self.function.edges

    def logs(self, u: Array) -> tuple[Array, Array]:
        sign, log = self.function.logs(u)
        return sign, log + u


@dataclass(frozen=True)
class _Ratios(Task):
    """The weight, and then weight·(g − guess) for each function g."""

    summands: Summands
    before: Process | None  # Up to the time of observation, if that is before τ.
    functions: Sequence[Payoff]
    units: Array
    guess: Array

    def __call__(self, draws: Draws) -> Array:
        if self.before is None:
            layers = self.summands(draws)
        else:
            fine, coarse = next(self.before.at_times(0.0, 0.0, draws))
            weights = self.summands.after(fine, coarse, draws)
            seen = np.maximum([fine, coarse, fine][: len(weights)], 1e-300)
            y = self.summands.question.model.f(seen)
            values = [g(y) / unit for g, unit in zip(self.functions, self.units, strict=True)]
            layers = weights * np.stack([np.ones_like(y), *values], axis=1)
        layers[:2, 1:] -= self.guess[:, None] * layers[:2, :1]
        layers[2:, 1:] = np.abs(layers[2:, 1:]) + np.abs(self.guess[:, None]) * layers[2:, :1]
        return layers
