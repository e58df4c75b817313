"""The public pricing functions."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import PayoffLike
from bubblecheck.engine import Engine
from bubblecheck.errors import InputError, warn
from bubblecheck.inputs import choice, count
from bubblecheck.mc.estimators.summands import Question
from bubblecheck.mc.running.run import Rng, Run
from bubblecheck.mc.statistics.estimate import (
    Estimate,
    joined,
    normal_estimate,
    part,
    presented,
)
from bubblecheck.models.model import MEASURES, Model
from bubblecheck.problem import Problem
from bubblecheck.specs import as_contracts

ENGINES = {
    name: Engine(name, objection=lambda problem: problem.model.objection("Monte Carlo"))
    for name in ("mc", "mc-dual")
}


def price(
    model: Model,
    payoff: PayoffLike,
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
) -> Estimate:
    """E[h(Y_τ)] given Y_0 = spot, by simulating X = f⁻¹(Y). The spot may be ∞ under measure f.

    Give `paths` (10⁶ by default), or `rtol` to run until the band's half-width is that part of
    the price, within `max_paths`. Under `measure="1/f"` the price is spot·E[h(Y_τ)/Y_τ; τ < T_0].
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
    (result,) = quiet_prices(model, [payoff], tau, spot, run, measure, plain)
    warn(result.caveats)
    return result


def prices(
    model: Model,
    payoffs: Sequence[PayoffLike],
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
) -> list[Estimate]:
    """`price` for several payoffs on one set of paths. Each band holds; their errors correlate."""
    run = Run.checked(
        _paths(paths, rtol, max_paths), rng, confidence, threads, executor, sampling, rtol
    )
    results = quiet_prices(model, payoffs, tau, spot, run, measure)
    warn(caveat for result in results for caveat in result.caveats)
    return results


def quiet_prices(
    model: Model,
    payoffs: Sequence[PayoffLike],
    tau: float,
    spot: ArrayLike,
    run: Run,
    measure: str = "f",
    plain: bool = False,
) -> list[Estimate]:
    """`prices`, with the caveats kept in the results and not raised as warnings."""
    problems = [Problem.checked(model, payoff, tau, spot) for payoff in as_contracts(payoffs)]
    method = "mc" if choice("measure", measure, MEASURES) == "f" else "mc-dual"
    for problem in problems:
        ENGINES[method].require(problem)
    tau, spots, functions = problems[0].tau, problems[0].spots, [c.payoff for c in problems]
    starts = model.f_inverse(spots.ravel())
    if measure != "f" and starts.min() < 1e-150:
        raise InputError(
            f"measure 1/f kills a path from spot {spots.max():g} at once; use measure f"
        )
    by_spot = []
    for y, x in zip(spots.ravel(), starts, strict=True):
        if tau == 0:
            by_spot.append(
                normal_estimate(np.array([h(y) for h in functions]), 0.0, run.seed, run.confidence)
            )
            continue
        question = Question(model, functions, tau, (float(x), float(x)), measure, plain)
        by_spot.append(question.estimate(run))
    return [
        presented(joined([part(estimate, i) for estimate in by_spot]), c.inputs(method), spots)
        for i, c in enumerate(problems)
    ]


def _paths(paths: int | None, rtol: float | None, max_paths: int) -> int:
    if rtol is None:
        return 10**6 if paths is None else paths
    if paths is not None:
        raise InputError(
            f"give paths or rtol, not both; got paths={paths}. The budget is max_paths"
        )
    return count("max_paths", max_paths, at_least=32)
