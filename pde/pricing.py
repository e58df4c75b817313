"""The public pricing functions."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.engine import Engine
from bubblecheck.errors import InputError, warn
from bubblecheck.features import BARRIERS, CURVES, EXERCISE, RATES, SURFACE
from bubblecheck.inputs import Array, choice, floats, maturity, positive_maturity, positives, shown
from bubblecheck.models.model import Model, as_model
from bubblecheck.pde.entrance import shifts
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.pde.entrance.refinement import RTOL, shortfall, tolerance
from bubblecheck.pde.exercise import solver as exercise
from bubblecheck.pde.published import solver as published
from bubblecheck.pde.published.grid import Grid
from bubblecheck.problem import Problem, absorption_notes, unit_notes
from bubblecheck.results import Result, shaped
from bubblecheck.specs import ContractLike, as_contract, as_contracts

ENGINES = {
    "entrance": Engine("entrance", {RATES, CURVES, SURFACE, BARRIERS, EXERCISE}),
    **published.ENGINES,
}
METHODS = tuple(ENGINES)

_PAPER_GRID = Grid()
_ELSEWHERE = {  # Names that the command line takes as methods too.
    "mc": "mc.price(...)",
    "mc-dual": 'mc.price(..., measure="1/f")',
    "exact": "validation.exact.price(...)",
}


class _Usual(float):
    """A tolerance that the caller did not choose, so that each solver may take its own."""


_USUAL = _Usual(RTOL)


def price(
    model: Model,
    payoff: ContractLike,
    tau: float,
    spot: ArrayLike,
    *,
    method: str = "entrance",
    rtol: float = _USUAL,
    grid: Grid | None = None,
) -> Result:
    """The price today of a payoff or contract that matures at `tau`, from the pricing equation.

    `entrance` takes any model, contract and spot, ∞ included. It refines until `.error` is below
    `rtol` times the price, or below 1e-12 times the payoff's size, and warns if it cannot. `rtol`
    is 1e-8 by default, and 1e-5 for an `American`, whose result is an `AmericanResult`. The other
    `METHODS` run on `grid`, the paper's by default; their `.error` is their distance from
    `entrance`.

    >>> from bubblecheck import CEV, Forward
    >>> price(CEV(a=0.5, nu=1), Forward(), tau=1, spot=[5, float("inf")]).value.round(6).tolist()
    [3.990517, 8.0]
    """
    (result,) = quiet_prices(model, [as_contract(payoff)], tau, spot, method, rtol, grid)
    warn(result.caveats)
    return result


def prices(
    model: Model,
    payoffs: Sequence[ContractLike],
    tau: float,
    spot: ArrayLike,
    *,
    method: str = "entrance",
    rtol: float = _USUAL,
    grid: Grid | None = None,
) -> list[Result]:
    """`price` for each of several payoffs. Calls, puts and digitals share one solve a spot.

    >>> from bubblecheck import BlackScholes
    >>> chain = prices(BlackScholes(0.2, rate=0.05), "call(90:110:10)", tau=1, spot=100)
    >>> [round(result.value, 6) for result in chain]
    [16.699448, 10.450584, 6.040088]
    """
    results = quiet_prices(model, payoffs, tau, spot, method, rtol, grid)
    warn(caveat for result in results for caveat in result.caveats)
    return results


def surface(
    model: Model,
    payoff: ContractLike,
    tau: ArrayLike,
    spot: ArrayLike | None = None,
    *,
    method: str = "entrance",
    rtol: float = _USUAL,
    grid: Grid | None = None,
) -> Result:
    """v(τ, y) with a row for each maturity and a column for each spot.

    With a grid method and no `spot`, this is the scheme's whole solution: every node, at every
    time step up to `tau`. `.inputs["tau"]` and `.inputs["spot"]` hold the axes.
    """
    taus = np.array([maturity(t) for t in floats("tau", tau).ravel()])
    grid, contract = _grid(method, grid), as_contract(payoff)
    ENGINES[method].require(Problem(as_model(model), contract, taus.max(), np.ones(1)))
    if spot is None:
        if method == "entrance":
            raise InputError("spot must be given for the entrance method, which has no grid")
        spot = published.prepare(method, model, grid, taus.max()).spots()
        taus = grid.times(taus.max()) if np.ndim(tau) == 0 else taus
    spots = positives("spot", spot, infinite=True, zero=True).ravel()
    problems = [Problem.checked(model, contract, t, spots) for t in taus]
    if method != "entrance":
        ENGINES[method].require(problems[0])
        solver = published.prepare(method, model, grid, taus.max())
        (values,), (caveats,) = published.solve(solver, [problems[0].payoff], taus, spots)
    rows = entrance_prices(problems, rtol)
    result = Result(
        value=np.array([row.value for row in rows]),
        error=np.array([row.error for row in rows]),
        inputs={**problems[0].inputs(method), "tau": taus[:, None]},
        caveats=tuple(dict.fromkeys(caveat for row in rows for caveat in row.caveats)),
        notes=rows[int(taus.argmax())].notes,
    )
    if method != "entrance":
        result = _measured(values, caveats, result, method)
    warn(result.caveats)
    return result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Greeks(Result):
    """A price with its sensitivities, each a `Result` with its own error.

    Delta is ∂v/∂y and gamma ∂²v/∂y². Theta is the change a year as time passes, which a bubble
    makes positive for the forward. Vega is for a parallel shift of σ/y, and rho for one of the
    rate; both are per unit, so that a hundredth of them is per point.
    """

    delta: Result
    gamma: Result
    theta: Result
    vega: Result | None = None
    rho: Result | None = None

    def _named(self) -> dict[str, Result]:
        return {name: greek for name in exercise.GREEKS if (greek := getattr(self, name))}

    def columns(self) -> dict[str, Any]:
        columns = super().columns()
        for name, greek in self._named().items():
            columns |= {name: greek.value, f"{name}_error": greek.error}
        return columns

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *map(repr, self._named().values())])


def greeks(
    model: Model, payoff: ContractLike, tau: float, spot: ArrayLike, *, rtol: float = _USUAL
) -> Greeks:
    """The price and its sensitivities, by the entrance method.

    Vega and rho come from differences of prices, and are held to 1e-5 at best.
    """
    result = quiet_greeks(model, payoff, tau, spot, rtol)
    warn(result.caveats)
    return result


def bubble(model: Model, tau: float, spot: ArrayLike, *, rtol: float = RTOL) -> Result:
    """The size of the bubble, spot·e^{−qτ} − forward, to `rtol` or to 1e-12 times the spot."""
    problem = Problem.checked(model, Forward(), tau, positives("spot", spot, zero=True))
    found = entrance.bubble(problem, rtol := tolerance(rtol))
    caveats = shortfall("the bubble", *found, rtol)
    warn(caveats)
    return replace(_result(problem, found.value, found.error, quantity="bubble"), caveats=caveats)


def entrance_prices(problems: Sequence[Problem], rtol: float | None = None) -> list[Result]:
    """By the entrance method, for any mix of problems. Caveats are kept, and not raised."""
    european = [problem for problem in problems if EXERCISE not in problem.contract.features]
    wanted = tolerance(rtol)
    answers = iter(entrance.solve_all(european, wanted))
    notes: dict[object, tuple[str, ...]] = {}

    def result(problem: Problem) -> Result:
        if EXERCISE in problem.contract.features:
            american = exercise.price(problem, _chosen(rtol))[0]
            return replace(american, notes=american.notes + unit_notes(problem.model))
        found, inputs = next(answers), problem.inputs("entrance")
        terms = problem.contract.features and problem.contract
        if (key := (problem.model, terms, problem.tau, problem.spots.tobytes())) not in notes:
            notes[key] = absorption_notes(entrance.absorption(problem)) + unit_notes(problem.model)
        return Result(
            value=shaped(found.value, problem.spots),
            error=shaped(found.error, problem.spots),
            inputs=inputs,
            caveats=problem.payoff.caveats + shortfall(inputs["payoff"], *found, wanted),
            notes=notes[key],
        )

    return [result(problem) for problem in problems]


def quiet_prices(
    model: Model,
    payoffs: Sequence[ContractLike],
    tau: float,
    spot: ArrayLike,
    method: str = "entrance",
    rtol: float | None = None,
    grid: Grid | None = None,
) -> list[Result]:
    """`prices`, with the caveats kept in the results and not raised as warnings."""
    grid = _grid(method, grid)
    problems = Problem.several(model, as_contracts(payoffs), tau, spot)
    for problem in problems:
        ENGINES[method].require(problem)
    if method == "entrance":
        return entrance_prices(problems, rtol)
    tau, spots = problems[0].tau, problems[0].spots
    values, caveats = published.solve(
        published.prepare(method, model, grid, tau),
        [problem.payoff for problem in problems],
        np.array([tau]),
        spots.ravel(),
    )
    return [
        _measured(shaped(value, spots), notes, reference, method)
        for value, notes, reference in zip(
            values, caveats, entrance_prices(problems, rtol), strict=True
        )
    ]


def quiet_greeks(
    model: Model,
    payoff: ContractLike,
    tau: float,
    spot: ArrayLike,
    rtol: float | None = None,
    shifted: bool = True,
) -> Greeks:
    """`greeks`, with the caveats kept and not raised. Vega and rho only if `shifted`."""
    problem = Problem.checked(model, payoff, positive_maturity(tau), spot)
    ENGINES["entrance"].require(problem)
    if EXERCISE in problem.contract.features:
        american, named = exercise.price(problem, _chosen(rtol), greeks=True)
        shared: dict[str, Any] = {x.name: getattr(american, x.name) for x in fields(Result)}
        shared["notes"] += unit_notes(problem.model)
        shared.update(named)
        return Greeks(**shared)
    value, error, _ = found = entrance.solve(problem, rtol := tolerance(rtol), derivatives=True)
    caveats = problem.payoff.caveats + shortfall(f"{problem.contract} and its Greeks", *found, rtol)
    rows = {"delta": (value[1], error[1]), "gamma": (value[2], error[2])}
    rows["theta"] = 0 - value[3], error[3]
    for name, slope in shifts.slopes(problem, rtol := max(rtol, shifts.RTOL)) if shifted else ():
        rows[name] = slope.value, slope.error
        caveats += shortfall(f"the {name} of {problem.contract}", *slope, rtol)
    return Greeks(
        value=shaped(value[0], problem.spots),
        error=shaped(error[0], problem.spots),
        inputs=problem.inputs("entrance"),
        caveats=caveats,
        notes=absorption_notes(entrance.absorption(problem)) + unit_notes(problem.model),
        **{name: _result(problem, *row, quantity=name) for name, row in rows.items()},
    )


def _chosen(rtol: float | None) -> float | None:
    return None if rtol is _USUAL else rtol


def _grid(method: str, grid: Grid | None) -> Grid:
    if isinstance(method, str) and method in _ELSEWHERE:
        raise InputError(f"method {method!r} solves no PDE; in Python it is {_ELSEWHERE[method]}")
    if choice("method", method, METHODS) == "entrance" and grid is not None:
        raise InputError("the entrance method takes rtol and no grid; name another method")
    if not isinstance(grid, Grid | None):
        raise InputError(f"grid must be a pde.Grid(...); got {shown(grid)}")
    return grid or _PAPER_GRID


def _result(problem: Problem, value: Array, error: Array, **labels: str) -> Result:
    return Result(
        value=shaped(value, problem.spots),
        error=shaped(error, problem.spots),
        inputs={**labels, **problem.inputs("entrance")},
    )


def _measured(value: Any, caveats: list[str], reference: Result, method: str) -> Result:
    """A grid method's result. Its bias cannot be seen from inside its grid, so it is measured."""
    return Result(
        value=value,
        error=abs(value - reference.value) + reference.error,
        inputs={**reference.inputs, "method": method},
        caveats=tuple(caveats),
        notes=reference.notes,
    )
