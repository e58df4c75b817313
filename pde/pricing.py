"""The public pricing functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck._contract import Contract
from bubblecheck._errors import InputError, warn
from bubblecheck._inputs import Array, choice, floats, maturity, positive_maturity, positives, shown
from bubblecheck._model import Model, as_model
from bubblecheck._payoffs import Forward, PayoffLike
from bubblecheck._results import Result, shaped
from bubblecheck._specs import as_payoffs
from bubblecheck.pde import _entrance, _published
from bubblecheck.pde._grid import Grid
from bubblecheck.pde._methods import GRID_METHODS
from bubblecheck.pde._refinement import tolerance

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
        spot = _published.prepare(method, as_model(model), grid, taus.max()).spots()
        taus = grid._times(taus.max()) if np.ndim(tau) == 0 else taus
    spots = positives("spot", spot, infinite=True).ravel()
    contracts = [Contract.checked(model, payoff, t, spots) for t in taus]
    if method != "entrance":
        solver = _published.prepare(method, model, grid, taus.max())
        (values,), (caveats,) = _published.solve(solver, [contracts[0].payoff], taus, spots)
    rows = [_entrance_price(contract, rtol) for contract in contracts]
    result = Result(
        value=np.array([row.value for row in rows]),
        error=np.array([row.error for row in rows]),
        inputs={**contracts[0].inputs(method), "tau": taus[:, None]},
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

    def _columns(self) -> dict[str, Any]:
        columns = super()._columns()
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
    contract = Contract.checked(model, Forward(), tau, positives("spot", spot))
    (forward,), (error,), _ = _entrance.solve(contract, min(tolerance(rtol), 1e-12))
    size = contract.spots.ravel() - forward
    caveats = _entrance.shortfall("the bubble", size, error, 1e-12 * (size + forward), rtol)
    warn(caveats)
    return replace(_result(contract, size, error, quantity="bubble"), caveats=caveats)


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
    contracts = [Contract.checked(model, payoff, tau, spot) for payoff in as_payoffs(payoffs)]
    if method == "entrance":
        return [_entrance_price(contract, rtol) for contract in contracts]
    tau, spots = contracts[0].tau, contracts[0].spots
    values, caveats = _published.solve(
        _published.prepare(method, model, grid, tau),
        [contract.payoff for contract in contracts],
        np.array([tau]),
        spots.ravel(),
    )
    return [
        _measured(shaped(value, spots), notes, _entrance_price(contract, rtol), method)
        for value, notes, contract in zip(values, caveats, contracts, strict=True)
    ]


def quiet_greeks(
    model: Model, payoff: PayoffLike, tau: float, spot: ArrayLike, rtol: float = 1e-8
) -> Greeks:
    """`greeks`, with the caveats kept in the result and not raised as warnings."""
    contract = Contract.checked(model, payoff, positive_maturity(tau), spot)
    value, error, _ = answer = _entrance.solve(contract, tolerance(rtol), derivatives=True)
    u = np.log(np.minimum(contract.spots.ravel(), 1e300))
    per_variance = np.exp(np.minimum(model._log_clock(u) - 2 * u, 700))  # v_yy = (2/σ²)·v_τ
    return Greeks(
        value=shaped(value[0], contract.spots),
        error=shaped(error[0], contract.spots),
        inputs=contract.inputs("entrance"),
        caveats=_entrance.shortfall(f"{contract.payoff} and its Greeks", *answer, rtol),
        delta=_result(contract, value[1], error[1], quantity="delta"),
        gamma=_result(contract, value[2] * per_variance, error[2] * per_variance, quantity="gamma"),
        theta=_result(contract, -value[2], error[2], quantity="theta"),
    )


def _grid(method: str, grid: Grid | None) -> Grid:
    if choice("method", method, METHODS) == "entrance" and grid is not None:
        raise InputError("the entrance method takes rtol and no grid; name another method")
    if not isinstance(grid, Grid | None):
        raise InputError(f"grid must be a pde.Grid(...); got {shown(grid)}")
    return grid or Grid()


def _result(contract: Contract, value: Array, error: Array, **labels: str) -> Result:
    return Result(
        value=shaped(value, contract.spots),
        error=shaped(error, contract.spots),
        inputs={**labels, **contract.inputs("entrance")},
    )


def _entrance_price(contract: Contract, rtol: float) -> Result:
    answer = _entrance.solve(contract, rtol)
    caveats = _entrance.shortfall(str(contract.payoff), *answer, rtol)
    return replace(_result(contract, answer.value, answer.error), caveats=caveats)


def _measured(value: Any, caveats: list[str], reference: Result, method: str) -> Result:
    """A grid method's result. Its bias cannot be seen from inside its grid, so it is measured."""
    return Result(
        value=value,
        error=abs(value - reference.value) + reference.error,
        inputs={**reference.inputs, "method": method},
        caveats=tuple(caveats),
    )
