"""The table of all engines. Whoever wants to know what can price a problem asks here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bubblecheck.engine import Engine
from bubblecheck.inputs import choice
from bubblecheck.mc import pricing as simulation
from bubblecheck.mc.running.run import Run
from bubblecheck.pde import pricing as equation
from bubblecheck.pde.published.grid import Grid
from bubblecheck.problem import Problem
from bubblecheck.results import Result
from bubblecheck.validation import exact

MEASURES = {"mc": "f", "mc-dual": "1/f"}  # The engines that simulate.
PUBLISHED = equation.METHODS[1:]  # The engines that run on a grid.


def _at_finite_spots(engine: Engine) -> Engine:
    """A grid ends before ∞, and the dual measure kills a path from there at once."""

    def objection(problem: Problem) -> str | None:
        if (refusal := engine.refusal(problem)) or not np.isinf(problem.spots).any():
            return refusal
        return f"The {engine.name} method does not reach spot inf; use the entrance method or mc"

    return replace(engine, objection=objection)


ENGINES: dict[str, Engine] = {
    "entrance": equation.ENGINES["entrance"],
    "mc": simulation.ENGINES["mc"],
    "mc-dual": _at_finite_spots(simulation.ENGINES["mc-dual"]),
    "exact": exact.ENGINE,
    **{name: _at_finite_spots(equation.ENGINES[name]) for name in PUBLISHED},
}


def able(problem: Problem) -> list[str]:
    """The names of the engines that can price it."""
    return [name for name, engine in ENGINES.items() if engine.refusal(problem) is None]


def require(name: str, problems: Sequence[Problem]) -> None:
    """Raise the engine's first refusal."""
    engine = ENGINES[choice("method", name, ENGINES)]
    for problem in problems:
        engine.require(problem)


def chain(
    name: str,
    problems: Sequence[Problem],
    *,
    rtol: float | None = None,
    grid: Grid | None = None,
    run: Run | None = None,
) -> list[Result]:
    """One result a problem, with whatever work the engine can share. Caveats are not raised.

    `rtol` is for the entrance method, `grid` for the published ones and `run` for Monte Carlo.
    If the engine refuses any problem, it does so before it starts.
    """
    require(name, problems)
    if name == "exact":
        return [exact.quiet_price(problem) for problem in problems]
    if name == "entrance":
        return equation.entrance_prices(problems, rtol)
    results: dict[int, Result] = {}
    for group in _alike(problems):
        first, contracts = problems[group[0]], [problems[i].contract for i in group]
        question = (first.model, contracts, first.tau, first.spots)
        found: Sequence[Result]
        if name in MEASURES:
            found = simulation.quiet_prices(*question, run or Run(10**6, 1), MEASURES[name])
        else:
            found = equation.quiet_prices(*question, name, rtol, grid)
        results.update(zip(group, found, strict=True))
    return [results[i] for i in range(len(problems))]


def _alike(problems: Sequence[Problem]) -> list[list[int]]:
    """The indices of problems that differ only in their contracts."""
    groups: dict[object, list[int]] = {}
    for i, problem in enumerate(problems):
        key = (problem.model, problem.tau, problem.spots.shape, problem.spots.tobytes())
        groups.setdefault(key, []).append(i)
    return list(groups.values())
