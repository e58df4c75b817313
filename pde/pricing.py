"""The public pricing functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Forward, PayoffLike
from bubblecheck.errors import InputError, warn
from bubblecheck.inputs import Array, choice, floats, maturity, positive_maturity, positives, shown
from bubblecheck.models.model import Model, as_model
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.pde.entrance.refinement import tolerance
from bubblecheck.pde.published import solver as published
from bubblecheck.pde.published.grid import Grid
from bubblecheck.pde.published.methods import GRID_METHODS
from bubblecheck.problem import Problem
from bubblecheck.results import Result, shaped
from bubblecheck.specs import as_payoffs

METHODS = ("entrance", *GRID_METHODS)


def price(
    model: Model,
    payoff: PayoffLike,
    tau: float,
    spot: ArrayLike,
    *,
    method: str = "entrance",
    rtol: float = 1e-8,
    grid: Grid | None = None,
) -> Result:
    """E[h(Y_τ)] given Y_0 = spot, from the Black–Scholes equation.

    `entrance` takes any σ and spot, ∞ included. It refines until `.error` is below `rtol` times
    the price, or below 1e-12 times the payoff's size, and warns if it cannot. The other `METHODS`
    run on `grid`, the paper's by default; their `.error` is their distance from `entrance`.

    >>> from bubblecheck import CEV, Forward
    >>> price(CEV(a=0.5, nu=1), Forward(), tau=1, spot=[5, float("inf")]).value.round(6).tolist()
    [3.990517, 8.0]
    """
    (result,) = quiet_prices(model, [payoff], tau, spot, method, rtol, grid)
    warn(result.caveats)
    return result


def prices(
    model: Model,
    payoffs: Sequence[PayoffLike],
    tau: float,
    spot: ArrayLike,
    *,
    method: str = "entrance",
    rtol: float = 1e-8,
    grid: Grid | None = None,
) -> list[Result]:
    """`price` for each of several payoffs. The grid methods sweep them all at once."""
    results = quiet_prices(model, payoffs, tau, spot, method, rtol, grid)
    warn(caveat for result in results for caveat in result.caveats)
    return results


def surface(
    model: Model,
    payoff: PayoffLike,
    tau: ArrayLike,
    spot: ArrayLike | None = None,
    *,
    method: str = "entrance",
    rtol: float = 1e-8,
    grid: Grid | None = None,
) -> Result:
    """v(τ, y) with a row for each maturity and a column for each spot.

    With a grid method and no `spot`, this is the scheme's whole solution: every node, at every
    time step up to `tau`. `.inputs["tau"]` and `.inputs["spot"]` hold the axes.
    """
    taus = np.array([maturity(t) for t in floats("tau", tau).ravel()])
    grid, rtol = _grid(method, grid), tolerance(rtol)
    if spot is None:
        if method == "entrance":
            raise InputError("spot must be given for the entrance method, which has no grid")
        spot = published.prepare(method, as_model(model), grid, taus.max()).spots()
        taus = grid.times(taus.max()) if np.ndim(tau) == 0 else taus
    spots = positives("spot", spot, infinite=True).ravel()
    problems = [Problem.checked(model, payoff, t, spots) for t in taus]
    if method != "entrance":
        solver = published.prepare(method, model, grid, taus.max())
        (values,), (caveats,) = published.solve(solver, [problems[0].payoff], taus, spots)
    rows = [_entrance_price(problem, rtol) for problem in problems]
    result = Result(
        value=np.array([row.value for row in rows]),
        error=np.array([row.error for row in rows]),
        inputs={**problems[0].inputs(method), "tau": taus[:, None]},
        caveats=tuple(caveat for row in rows for caveat in row.caveats),
    )
    if method != "entrance":
        result = _measured(values, caveats, result, method)
    warn(result.caveats)
    return result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Greeks(Result):
    """A price with delta = ∂v/∂y, gamma = ∂²v/∂y² and theta = −∂v/∂τ, each with its error."""

    delta: Result
    gamma: Result
    theta: Result

    def columns(self) -> dict[str, Any]:
        columns = super().columns()
        for name in ("delta", "gamma", "theta"):
            greek = getattr(self, name)
            columns |= {name: greek.value, f"{name}_error": greek.error}
        return columns

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *map(repr, (self.delta, self.gamma, self.theta))])


def greeks(
    model: Model, payoff: PayoffLike, tau: float, spot: ArrayLike, *, rtol: float = 1e-8
) -> Greeks:
    """The price and its sensitivities, by the entrance method.

    Theta is the change as time passes, −∂v/∂τ. A bubble makes it positive for the forward.
    """
    result = quiet_greeks(model, payoff, tau, spot, rtol)
    warn(result.caveats)
    return result


def bubble(model: Model, tau: float, spot: ArrayLike, *, rtol: float = 1e-8) -> Result:
    """The size of the bubble, spot − forward, to `rtol` or to 1e-12 times the spot."""
    problem = Problem.checked(model, Forward(), tau, positives("spot", spot))
    (forward,), (error,), _ = entrance.solve(problem, min(tolerance(rtol), 1e-12))
    size = problem.spots.ravel() - forward
    caveats = entrance.shortfall("the bubble", size, error, 1e-12 * (size + forward), rtol)
    warn(caveats)
    return replace(_result(problem, size, error, quantity="bubble"), caveats=caveats)


def quiet_prices(
    model: Model,
    payoffs: Sequence[PayoffLike],
    tau: float,
    spot: ArrayLike,
    method: str = "entrance",
    rtol: float = 1e-8,
    grid: Grid | None = None,
) -> list[Result]:
    """`prices`, with the caveats kept in the results and not raised as warnings."""
    grid, rtol = _grid(method, grid), tolerance(rtol)
    problems = [Problem.checked(model, payoff, tau, spot) for payoff in as_payoffs(payoffs)]
    if method == "entrance":
        return [_entrance_price(problem, rtol) for problem in problems]
    tau, spots = problems[0].tau, problems[0].spots
    values, caveats = published.solve(
        published.prepare(method, model, grid, tau),
        [problem.payoff for problem in problems],
        np.array([tau]),
        spots.ravel(),
    )
    return [
        _measured(shaped(value, spots), notes, _entrance_price(problem, rtol), method)
        for value, notes, problem in zip(values, caveats, problems, strict=True)
    ]


def quiet_greeks(
    model: Model, payoff: PayoffLike, tau: float, spot: ArrayLike, rtol: float = 1e-8
) -> Greeks:
    """`greeks`, with the caveats kept in the result and not raised as warnings."""
    problem = Problem.checked(model, payoff, positive_maturity(tau), spot)
    value, error, _ = answer = entrance.solve(problem, tolerance(rtol), derivatives=True)
    u = np.log(np.minimum(problem.spots.ravel(), 1e300))
    per_variance = np.exp(np.minimum(model.log_dwell(u) - 2 * u, 700))  # v_yy = (2/σ²)·v_τ
    return Greeks(
        value=shaped(value[0], problem.spots),
        error=shaped(error[0], problem.spots),
        inputs=problem.inputs("entrance"),
        caveats=entrance.shortfall(f"{problem.payoff} and its Greeks", *answer, rtol),
        delta=_result(problem, value[1], error[1], quantity="delta"),
        gamma=_result(problem, value[2] * per_variance, error[2] * per_variance, quantity="gamma"),
        theta=_result(problem, -value[2], error[2], quantity="theta"),
    )


def _grid(method: str, grid: Grid | None) -> Grid:
    if choice("method", method, METHODS) == "entrance" and grid is not None:
        raise InputError("the entrance method takes rtol and no grid; name another method")
    if not isinstance(grid, Grid | None):
        raise InputError(f"grid must be a pde.Grid(...); got {shown(grid)}")
    return grid or Grid()


def _result(problem: Problem, value: Array, error: Array, **labels: str) -> Result:
    return Result(
        value=shaped(value, problem.spots),
        error=shaped(error, problem.spots),
        inputs={**labels, **problem.inputs("entrance")},
    )


def _entrance_price(problem: Problem, rtol: float) -> Result:
    answer = entrance.solve(problem, rtol)
    caveats = entrance.shortfall(str(problem.payoff), *answer, rtol)
    return replace(_result(problem, answer.value, answer.error), caveats=caveats)


def _measured(value: Any, caveats: list[str], reference: Result, method: str) -> Result:
    """A grid method's result. Its bias cannot be seen from inside its grid, so it is measured."""
    return Result(
        value=value,
        error=abs(value - reference.value) + reference.error,
        inputs={**reference.inputs, "method": method},
        caveats=tuple(caveats),
    )
