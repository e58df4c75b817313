"""The public pricing functions."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.barriers import Barrier
from bubblecheck.contracts.exercise import American, ExerciseRule
from bubblecheck.engine import Engine
from bubblecheck.errors import InputError, warn
from bubblecheck.features import BARRIERS, CURVES, EXERCISE, RATES, SURFACE
from bubblecheck.inputs import choice, count, shown
from bubblecheck.mc.estimators.contracts import chain_estimate
from bubblecheck.mc.estimators.summands import Question
from bubblecheck.mc.processes.process import first_steps
from bubblecheck.mc.running.run import Rng, Run
from bubblecheck.mc.statistics.estimate import (
    Estimate,
    joined,
    normal_estimate,
    part,
    presented,
)
from bubblecheck.mc.walks.payments import Chain, exercise_at_zero, stopping_rule
from bubblecheck.models.model import MEASURES, Model
from bubblecheck.problem import Problem
from bubblecheck.specs import AnyContract, ContractLike, as_contracts


def _needs_a_rule(problem: Problem) -> str | None:
    if not isinstance(problem.contract, American):
        return None
    return (
        f"Monte Carlo cannot find when to exercise {problem.contract}: give it an ExerciseRule, "
        "or price it by the entrance method and check that with validation.check_american"
    )


ENGINES = {
    "mc": Engine("mc", {RATES, CURVES, SURFACE, BARRIERS, EXERCISE}, _needs_a_rule),
    "mc-dual": Engine("mc-dual", objection=lambda p: p.model.objection("The dual measure")),
}


def price(
    model: Model,
    payoff: ContractLike,
    tau: float,
    spot: ArrayLike,
    *,
    paths: int | None = None,
    rng: Rng = None,
    measure: str = "f",
    confidence: float = 0.99,
    sampling: str = "iid",
    rtol: float | None = None,
    max_paths: int = 10**8,
    plain: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    rule: ExerciseRule | None = None,
) -> Estimate:
    """The price by simulation, under any model. In a bubble the spot may be ∞.

    Give `paths` (10⁶ by default), or `rtol` to run until the band's half-width is that part of
    the price, within `max_paths`. Under `measure="1/f"`, which needs the paper's assumptions, the
    price is spot·E[h(Y_τ)/Y_τ; τ < T_0]. An `American` needs a `rule`, and the result is what
    following that rule earns: a lower bound on its price.
    `sampling="sobol"` takes its error from 32 or more independent scramblings. `plain=True`
    turns off what keeps the variance finite, for comparison. The result depends on `rng` and not
    on `threads` or `executor`. All spots use the same random numbers.

    >>> from bubblecheck import CEV, Forward
    >>> estimate = price(CEV(a=0.5, nu=1), Forward(), tau=1, spot=float("inf"), rng=1)
    >>> estimate.low < 8 < estimate.high
    True
    """
    run = Run.checked(
        _paths(paths, rtol, max_paths), rng, confidence, threads, executor, sampling, rtol
    )
    (result,) = quiet_prices(model, [payoff], tau, spot, run, measure, plain, rule)
    warn(result.caveats)
    return result


def prices(
    model: Model,
    payoffs: Sequence[ContractLike],
    tau: float,
    spot: ArrayLike,
    *,
    paths: int | None = None,
    rng: Rng = None,
    measure: str = "f",
    confidence: float = 0.99,
    sampling: str = "iid",
    rtol: float | None = None,
    max_paths: int = 10**8,
    threads: int | None = None,
    executor: Executor | None = None,
    rule: ExerciseRule | None = None,
) -> list[Estimate]:
    """`price` for several payoffs on one set of paths. Each band holds; their errors correlate.

    Contracts with barriers share their paths with those that have the same barriers.
    """
    run = Run.checked(
        _paths(paths, rtol, max_paths), rng, confidence, threads, executor, sampling, rtol
    )
    results = quiet_prices(model, payoffs, tau, spot, run, measure, rule=rule)
    warn(caveat for result in results for caveat in result.caveats)
    return results


def quiet_prices(
    model: Model,
    payoffs: Sequence[ContractLike],
    tau: float,
    spot: ArrayLike,
    run: Run,
    measure: str = "f",
    plain: bool = False,
    rule: ExerciseRule | None = None,
) -> list[Estimate]:
    """`prices`, with the caveats kept in the results and not raised as warnings."""
    problems = [Problem.checked(model, payoff, tau, spot) for payoff in as_contracts(payoffs)]
    method = "mc" if choice("measure", measure, MEASURES) == "f" else "mc-dual"
    for problem in problems:
        _require(problem, method, rule)
    spots, results = problems[0].spots, {}
    groups: dict[object, list[int]] = {}
    for i, problem in enumerate(problems):
        groups.setdefault(_watched(problem.contract), []).append(i)
    for group in groups.values():
        by_spot = _at_each_spot([problems[i] for i in group], run, measure, plain, rule)
        notes = max(estimate.notes for estimate in by_spot)
        for k, i in enumerate(group):
            found = joined([part(estimate, k) for estimate in by_spot])
            found = presented(found, problems[i].inputs(method), spots)
            caveats = (*found.caveats, *problems[i].payoff.caveats)
            results[i] = replace(found, caveats=caveats, notes=notes)
    return [results[i] for i in range(len(problems))]


def _require(problem: Problem, method: str, rule: ExerciseRule | None) -> None:
    engine = ENGINES[method]
    if rule is not None:
        if not isinstance(rule, ExerciseRule):
            raise InputError(f"rule must be an ExerciseRule; got {shown(rule)}")
        if not isinstance(problem.contract, American):
            raise InputError(f"a rule is for an American contract; got {problem.contract}")
        engine = replace(engine, objection=None)
    engine.require(problem)


def _watched(contract: AnyContract) -> object:
    """Contracts for which this is the same can share their paths."""
    return isinstance(contract, Barrier) and (type(contract), contract.lower, contract.upper)


def _at_each_spot(
    problems: list[Problem], run: Run, measure: str, plain: bool, rule: ExerciseRule | None
) -> list[Estimate]:
    first, contracts = problems[0], [problem.contract for problem in problems]
    model, tau, found = first.model, first.tau, []
    is_settled, values = first.settled()[0], np.array([p.settled()[1] for p in problems])
    for k, spot in enumerate(first.spots.ravel().tolist()):
        if is_settled[k] and not (rule and tau):
            found.append(normal_estimate(values[:, k], 0.0, run.seed, run.confidence))
        elif rule and rule.exercises(0.0, spot):
            paid = np.array([problem.payoff(spot) for problem in problems])
            found.append(normal_estimate(paid, 0.0, run.seed, run.confidence))
        elif spot == 0 and rule:
            discount = model.market.discount(exercise_at_zero(rule, np.zeros(1), tau))
            paid = np.array([problem.payoff(0.0) for problem in problems]) * discount
            found.append(normal_estimate(paid, 0.0, run.seed, run.confidence))
        elif _follows_the_paper(problems, measure, plain):
            start = float(model.f_inverse(spot))
            if measure != "f" and start < 1e-150:
                raise InputError(
                    f"measure 1/f kills a path from spot {spot:g} at once; use measure f"
                )
            payoffs = [problem.payoff for problem in problems]
            question = Question(model, payoffs, tau, (start, start), measure, plain)
            found.append(question.estimate(run))
        else:
            watched = rule or stopping_rule(first.contract)
            found.append(chain_estimate(Chain(model, contracts, tau, spot, watched, plain), run))
    return found


def _follows_the_paper(problems: list[Problem], measure: str, plain: bool) -> bool:
    """Whether to simulate X = f⁻¹(Y): where it moves exactly, or its law is what was asked for,
    or a payoff outgrows y, whose tail is then known to higher order."""
    model = problems[0].model
    if problems[0].features or not model.in_paper:
        return False
    outgrows = any(problem.payoff.growth > 1 for problem in problems)
    return measure != "f" or plain or outgrows or not first_steps(model)


def _paths(paths: int | None, rtol: float | None, max_paths: int) -> int:
    if rtol is None:
        return 10**6 if paths is None else paths
    if paths is not None:
        raise InputError(
            f"give paths or rtol, not both; got paths={paths}. The budget is max_paths"
        )
    return count("max_paths", max_paths, at_least=32)
