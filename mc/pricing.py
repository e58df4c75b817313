"""The public pricing functions."""

from collections.abc import Iterator, Sequence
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
from bubblecheck.problem import Problem, absorption_notes, unit_notes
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
    the price; only that run is limited by `max_paths`. Under `measure="1/f"`, which needs the
    paper's assumptions, the price is spot·E[h(Y_τ)/Y_τ; τ < T_0]. An `American` needs a `rule`,
    and the result is what following that rule earns: a lower bound on its price.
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
    groups: dict[object, list[int]] = {}
    for i, problem in enumerate(problems):
        key = _follows_the_paper(problem, measure, plain), _watched(problem.contract)
        groups.setdefault(key, []).append(i)
    results = {}
    for group in groups.values():
        alike = [problems[i] for i in group]
        by_spot, absorbed = zip(*_at_each_spot(alike, run, measure, plain, rule), strict=True)
        for k, problem in enumerate(alike):
            found = joined([part(estimate, k) for estimate in by_spot])
            found = presented(found, problem.inputs(method), problem.spots)
            caveats = found.caveats + problem.payoff.caveats
            notes = absorption_notes(np.array(absorbed)) + unit_notes(problem.model)
            results[group[k]] = replace(found, caveats=caveats, notes=notes)
    return [results[i] for i in range(len(problems))]


def _require(problem: Problem, method: str, rule: ExerciseRule | None) -> None:
    engine = ENGINES[method]
    if rule is not None:
        if not isinstance(rule, ExerciseRule):
            raise InputError(f"rule must be an ExerciseRule; got {shown(rule)}")
        if not isinstance(problem.contract, American):
            raise InputError(f"a rule is for an American contract; got {problem.contract}")
        if problem.tau > rule.maturity * (1 + 1e-12):
            raise InputError(f"the rule ends at t = {rule.maturity:g}; got tau={problem.tau:g}")
        engine = replace(engine, objection=None)
    engine.require(problem)


def _watched(contract: AnyContract) -> object:
    """Contracts for which this is the same can share their paths."""
    return isinstance(contract, Barrier) and (type(contract), contract.lower, contract.upper)


def _follows_the_paper(problem: Problem, measure: str, plain: bool) -> bool:
    """Whether to simulate X = f⁻¹(Y): where it moves exactly, or its law is what was asked for,
    or the payoff outgrows y, for its tail is then known to higher order."""
    if problem.features or not problem.model.in_paper:
        return False
    return measure != "f" or plain or problem.payoff.growth > 1 or not first_steps(problem.model)


def _at_each_spot(
    problems: list[Problem], run: Run, measure: str, plain: bool, rule: ExerciseRule | None
) -> Iterator[tuple[Estimate, float]]:
    """For problems that share their paths. With each estimate, the chance of reaching 0."""
    first, contracts = problems[0], [problem.contract for problem in problems]
    model, tau, payoffs = first.model, first.tau, [problem.payoff for problem in problems]
    is_settled, values = first.settled()[0], np.array([p.settled()[1] for p in problems])
    for k, spot in enumerate(first.spots.ravel().tolist()):
        if rule and (spot == 0 or rule.exercises(0.0, spot)):
            time = exercise_at_zero(rule, np.zeros(1), tau) if spot == 0 else 0.0
            paid = np.array([payoff(spot) for payoff in payoffs]) * model.market.discount(time)
            yield normal_estimate(paid, 0.0, run.seed, run.confidence), 0.0
        elif is_settled[k]:
            yield normal_estimate(values[:, k], 0.0, run.seed, run.confidence), 0.0
        elif _follows_the_paper(first, measure, plain):
            start = float(model.f_inverse(spot))
            if measure != "f" and start < 1e-150:
                raise InputError(
                    f"measure 1/f kills a path from spot {spot:g} at once; use measure f"
                )
            yield Question(model, payoffs, tau, (start, start), measure, plain).estimate(run), 0.0
        else:
            watched = rule or stopping_rule(first.contract)
            yield chain_estimate(Chain(model, contracts, tau, spot, watched, plain), run)


def _paths(paths: int | None, rtol: float | None, max_paths: int) -> int:
    if rtol is None:
        return 10**6 if paths is None else paths
    if paths is not None:
        raise InputError(
            f"give paths or rtol, not both; got paths={paths}. The budget is max_paths"
        )
    return count("max_paths", max_paths, at_least=32)
