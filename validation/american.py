"""A second opinion on an American price: simulate the solver's own exercise rule.

Any rule earns at most the price, E[e^(−∫r)·h(S_T)] ≤ v for its stopping time T, and an optimal one
earns all of it. See "Checking an American price" in docs/reports.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.exercise import American, ExerciseRule
from bubblecheck.errors import InputError
from bubblecheck.inputs import number, positive_maturity, positives
from bubblecheck.mc import Estimate
from bubblecheck.mc.pricing import quiet_prices
from bubblecheck.mc.running.run import Rng, Run
from bubblecheck.models.model import Model
from bubblecheck.pde.exercise import solver
from bubblecheck.pde.exercise.solver import AmericanResult
from bubblecheck.problem import Problem
from bubblecheck.specs import ContractLike
from bubblecheck.validation.checks import Check, Comparison, worst

# Multiples of the highest spot or strike. A path reaches n with a chance of at most spot/n, and
# stopping there gives up about the strike times that.
_LEVELS = (1e1, 1e3, 1e6)
_SMALLEST_SCALE = 1e-6  # Of the payoff's size. The solver's tolerance has an absolute floor.


@dataclass(frozen=True, repr=False)
class AmericanCheck:
    """The solver's `price`, what its rule `earned` on simulated paths, and their `checks`.

    Where no optimal time exists, `earned` is at the highest of the levels that were tried.
    """

    price: AmericanResult
    earned: Estimate
    checks: list[Check]

    @property
    def verdict(self) -> str:
        """One of "agree", "inconclusive" and "disagree": the worst among the checks."""
        return worst(check.verdict for check in self.checks)

    def __repr__(self) -> str:
        check = self.checks[-1]
        rows = [
            f"spot={at:g}: price {price:.8g}, earned {earned:.8g}, band ±{band:.2g}: {verdict}"
            for at, earned, price, band, verdict in zip(
                check.at, check.left, check.right, check.band, check.verdicts, strict=True
            )
        ]
        rows += dict.fromkeys(f"advice: {c.advice}" for c in self.checks if c.advice)
        return "\n  ".join([f"AmericanCheck({self.verdict}: {check.quantity})", *rows])


def check_american(
    model: Model,
    contract: ContractLike,
    tau: float,
    spot: ArrayLike,
    *,
    paths: int = 250_000,
    rng: Rng = None,
    false_alarm: float = 1e-3,
    resolution: float = 0.01,
    threads: int | None = None,
) -> AmericanCheck:
    """Check an `American` price by simulation: following the solver's rule must earn it.

    Where no optimal time exists, the paths also exercise on reaching a level, and must earn the
    price as that level rises. A correct price disagrees with a chance of at most `false_alarm`, and
    "agree" needs a band within `resolution` times the largest price. What a rule earns is a lower
    bound: a price that is too low, with a rule that is too poor by just as much, would pass.
    """
    spots = positives("spot", spot, zero=True)
    problem = Problem.checked(model, contract, positive_maturity(tau), spots)
    if not isinstance(problem.contract, American):
        raise InputError(
            f"contract must be American, such as American(Put(100)); got {problem.contract}"
        )
    false_alarm = number("false_alarm", false_alarm, above=0, below=1)
    resolution = number("resolution", resolution, above=0)
    run = Run.checked(paths, rng, 0.99, threads, None)
    price = solved(problem)
    found = list(comparisons(problem, price, run))
    share = false_alarm / sum(comparison.random_points for comparison in found)
    checks = [c.judged(share, resolution, claim="Early exercise", case=str(model)) for c in found]
    return AmericanCheck(price, found[-1].estimates[0], checks)


def solved(problem: Problem) -> AmericanResult:
    return solver.price(problem, None)[0]


def comparisons(problem: Problem, price: AmericanResult, run: Run) -> Iterator[Comparison]:
    """The last is that the rule earns the price. Any before it are that a lower level does not
    earn more."""
    label, spots = f"{problem.contract}, τ={problem.tau:g}", problem.spots.ravel()
    scale = max(np.abs(price.value).max(), _SMALLEST_SCALE * problem.payoff.size(spots.max() or 1))

    def earned(rule: ExerciseRule, source: str, relation: str = "=") -> Comparison:
        question = problem.model, [problem.contract], problem.tau, problem.spots
        sides = (source, quiet_prices(*question, run, rule=rule)[0]), ("PDE", price)
        return Comparison(label, *sides, "spot", spots, scale, relation)

    if price.attained:
        yield earned(price.boundary, "Monte Carlo, the solver's rule")
        return
    highest = np.exp(problem.payoff.edges).max(initial=spots.max())
    for multiple in _LEVELS:
        level = float(f"{multiple * highest:.2g}")
        source = f"Monte Carlo, exercising at {level:g}"
        relation = "=" if multiple == _LEVELS[-1] else "≤"
        yield earned(_also_from(price.boundary, level), source, relation)


def boundary_columns(price: AmericanResult) -> dict[str, Any]:
    """The rule as plain data: the times, and the two ends of each range, with None for none."""
    rule, tau = price.boundary, price.inputs["tau"]
    regions = np.concatenate([rule.regions, rule.regions[-1:]]).reshape(len(rule.times) + 1, -1)
    name = price.inputs["payoff"] + ("" if price.attained else ": no optimal time")
    columns: dict[str, Any] = {"contract": [name] * len(regions), "t": np.append(rule.times, tau)}
    for i, ends in enumerate(regions.T):
        columns[f"{('low', 'high')[i % 2]} {i // 2}"] = [None if np.isnan(e) else e for e in ends]
    return columns


def _also_from(rule: ExerciseRule, level: float) -> ExerciseRule:
    above = np.broadcast_to([level, np.inf], (len(rule.times), 1, 2))
    return ExerciseRule(rule.times, np.concatenate([rule.regions, above], axis=1), rule.maturity)
