"""American prices and their Greeks, refined until the error is within the tolerance.

See docs/early-exercise.md.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bubblecheck.contracts.exercise import ExerciseRule
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array, number
from bubblecheck.pde.exercise import boundary
from bubblecheck.pde.exercise.chain import Chain, Solution
from bubblecheck.pde.exercise.grids import HIGHEST_SPOT, STILL, Grids
from bubblecheck.problem import Problem, absorption_notes
from bubblecheck.results import Result, shaped

RTOL = 1e-5  # The default. Each further digit costs ten times as much.
GREEKS = ("delta", "gamma", "theta", "vega", "rho")

_FLOOR = 1e-2  # A price below this part of the payoff's size has the tolerance of one that large.
_GREEK_LOSS = 100  # A Greek's tolerance over the price's: it is not smooth at the boundary.
_MOST_WORK = 1.5e8  # Nodes times steps: a second or two.
_BUMP = 1e-6  # Of the spread, for vega and rho. Rounding and curvature then both cost 1e-6.
_PILOT = 1  # The level of a first solution, which shows where the boundary needs nodes.
_STENCIL = 6  # Nodes that a spot's value is interpolated from.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AmericanResult(Result):
    """An American price, with the `boundary` at which to exercise.

    `attained` is False if no optimal time exists. Following `boundary`, and also exercising on
    first reaching a level n, then earns the price only in the limit of large n.
    """

    boundary: ExerciseRule
    attained: bool


def price(
    problem: Problem, rtol: float | None = None, greeks: bool = False
) -> tuple[AmericanResult, dict[str, Result]]:
    """The price, and the `GREEKS` by name if they are asked for."""
    rtol = RTOL if rtol is None else number("rtol", rtol, above=0, below=1)
    spots, names = problem.spots.ravel(), ("price", *GREEKS[: 5 * greeks])
    settled, paid = problem.settled()
    if greeks and settled.any():
        raise InputError(f"the Greeks of {problem.contract} need a positive spot and maturity")
    value, error, allowed = np.zeros((3, len(names), len(spots)))
    value[0] = paid
    rule, attained = ExerciseRule([0], [[(np.nan, np.nan)]]), True
    notes: tuple[str, ...] = ()
    if not settled.all():
        live, index = np.unique(spots[~settled], return_inverse=True)
        *answer, chain, solution = _refine(problem, live, rtol, greeks)
        value[:, ~settled], error[:, ~settled], allowed[:, ~settled] = (a[:, index] for a in answer)
        rule = boundary.rule(chain, solution.actions, min(np.log(live[0]), HIGHEST_SPOT))
        attained = boundary.is_attained(problem, chain, rule, live)
        notes = (_NO_OPTIMAL_TIME,) * (not attained) + absorption_notes(_absorbed(problem, live))

    def fields(row: int) -> dict[str, Any]:
        labels = {"quantity": names[row]} if row else {}
        numbers = {"value": value[row], "error": error[row]}
        return {key: shaped(x, problem.spots) for key, x in numbers.items()} | {
            "inputs": labels | problem.inputs("entrance")
        }

    caveats = problem.payoff.caveats + _shortfall(problem, names, value, error, allowed, rtol)
    result = AmericanResult(
        **fields(0), caveats=caveats, notes=notes, boundary=rule, attained=attained
    )
    return result, {name: Result(**fields(row)) for row, name in enumerate(names) if row}


_NO_OPTIMAL_TIME = (
    "no optimal exercise time exists: in a bubble, exercising on first reaching a level earns "
    "more the higher the level, and the price is the limit"
)


def _refine(
    problem: Problem, spots: Array, rtol: float, greeks: bool
) -> tuple[Array, Array, Array, Chain, Solution]:
    """Values, errors and tolerances, a row a quantity, and the finest grid with its solution."""
    tau = problem.tau
    u = np.minimum(np.log(spots), HIGHEST_SPOT)
    grids = Grids(problem, u)
    units = _units(problem, spots, grids.spread)[: 1 + 5 * greeks]
    loss = np.array([1] + [_GREEK_LOSS] * 5 * greeks)[:, None]
    size = _FLOOR * grids.sizes
    pilot = Chain(problem, grids, _PILOT)
    solution = pilot.solve()
    grids.crowd(pilot.u, boundary.occupation(pilot, solution.actions))
    unseen = _unseen(problem, pilot, solution, spots, grids.spread) * units
    found: list[Array] = []
    while True:
        chain = Chain(problem, grids, len(found))
        solution = chain.solve()
        rows, blur = _read(problem, chain, solution, u)
        if greeks:
            bump = _BUMP * min(float(grids.spread.min()), 1)
            for shifts in ((bump / np.sqrt(tau), 0.0), (0.0, bump / tau)):
                moved = _read(problem, chain, chain.solve(*shifts), u)[0][0]
                rows = np.vstack([rows, (moved - rows[0]) / sum(shifts)])
                blur = np.vstack([blur, 10 * _BUMP * np.abs(rows[-1])])
        found.append(rows[: len(units)])
        if len(found) < 3:
            continue
        value, error = _extrapolated(found)
        error += blur[: len(units)] + 1e-11 * (np.abs(value[0]) + size) * units * loss
        allowed = rtol * loss * np.maximum(np.abs(value), np.maximum(size, abs(value[0])) * units)
        too_much = grids.work(len(found)) * (1 + 2 * greeks) > _MOST_WORK
        if too_much or (error <= np.maximum(allowed - unseen, unseen / 10)).all():
            break
    if not np.isfinite(value).all():
        raise InputError(
            f"the price of {problem.contract} under {problem.model} is beyond floats' range"
        )
    value[0] = np.maximum(value[0], problem.payoff(np.exp(u)))
    return value, error + unseen, allowed, chain, solution


def _unseen(
    problem: Problem, chain: Chain, solution: Solution, spots: Array, spread: Array
) -> Array:
    """The error that refinement cannot see.

    It comes from the value at the top, the fall from ∞ to the highest spot, and a volatility too
    small for the nodes.
    """
    u = np.minimum(np.log(spots), HIGHEST_SPOT)
    doubt = np.interp(u, chain.u, np.abs(chain.solve(doubt=True).premium - solution.premium))
    lag = _fall_time(problem, spots) + problem.tau * (spread <= STILL)
    return np.asarray(doubt + 2 * lag * np.interp(u, chain.u, np.abs(solution.change)))


def _absorbed(problem: Problem, spots: Array) -> Array | float:
    """The chance of reaching 0 by maturity, to about two digits."""
    model, u = problem.model, np.minimum(np.log(spots), HIGHEST_SPOT)
    if all(
        model.at(t).conditions.stays_positive is not False for t in model.sample_times(problem.tau)
    ):
        return 0.0
    chain = Chain(problem, Grids(problem, u), _PILOT + 1)
    return np.interp(u, chain.u, chain.absorbed())


def _extrapolated(found: list[Array]) -> tuple[Array, Array]:
    """Richardson's limit from the last two grids, and its error from the last three.

    Where the boundary falls between nodes adds an erratic part to the error, so two limits can
    agree by chance. A share of the last two changes guards against that.
    """
    earlier, last = found[-2] - found[-3], found[-1] - found[-2]
    drift = np.abs(4 * last - earlier) / 3  # Between the last two limits.
    return found[-1] + last / 3, drift + np.abs(last) / 8 + np.abs(earlier) / 64


def _read(problem: Problem, chain: Chain, solution: Solution, u: Array) -> tuple[Array, Array]:
    """The price, delta, gamma and theta at the spots, and what interpolation leaves unsure."""
    nodes, y, premium = chain.u, np.exp(u), solution.premium
    cell = np.searchsorted(nodes, u, side="right") - 1
    # The value is smooth but for jumps of σ and the payoff's kinks where they are exercised.
    walls = np.flatnonzero(np.isin(nodes, chain.kinks))
    walls = np.concatenate([[0], walls, [len(nodes) - 1]])
    after = np.searchsorted(walls, cell, side="right")
    low, high = walls[after - 1], walls[after]
    out = np.zeros((2, 4, len(u)))
    for size in np.unique(np.minimum(high - low + 1, _STENCIL)):
        mine = np.minimum(high - low + 1, _STENCIL) == size
        first = np.clip(cell - (size - 1) // 2, low, high - size + 1)[mine]
        near = first[:, None] + np.arange(size)
        width = (nodes[cell + 1] - nodes[cell])[mine, None]
        x = np.expm1(nodes[near] - u[mine, None]) / width
        data = np.stack([solution.value[near], solution.change[near]], axis=-1)
        terms = np.linalg.solve(x[..., None] ** np.arange(size), data)
        terms, per = np.pad(terms, ((0, 0), (0, 1), (0, 0))), 1 / (width[:, 0] * y[mine])
        out[0][:, mine] = [
            terms[:, 0, 0],
            terms[:, 1, 0] * per,
            2 * terms[:, 2, 0] * per * per,
            -terms[:, 0, 1],
        ]
        # The boundary is somewhere among these nodes, and gamma jumps there.
        straddles = (premium[near] == 0).any(axis=1) & (premium[near] > 0).any(axis=1)
        if size > 2:
            bend = np.abs(np.diff(premium[near], 2)).max(axis=1) * straddles
            change = np.abs(solution.change[near]).max(axis=1) * straddles
            out[1][:, mine] = [bend / 4, bend * per / 2, bend * per * per, change]
    return out[0], out[1]


def _units(problem: Problem, spots: Array, spread: Array) -> Array:
    """What a change of 1 in the price, over the range that it spreads to, is in each quantity."""
    spread, tau = np.minimum(spread, 1), problem.tau
    per_y = 1 / (np.minimum(spots, np.exp(HIGHEST_SPOT)) * spread)
    one = np.ones(len(spots))
    return np.array([one, per_y, per_y**2, one / tau, np.sqrt(tau) / spread, tau / spread])


def _fall_time(problem: Problem, spots: Array) -> Array:
    """From each spot to where it stands on the grid."""
    if np.isfinite(spots[-1]):
        return np.zeros(len(spots))
    near, far = problem.payoff(np.exp([HIGHEST_SPOT, 2 * HIGHEST_SPOT]))
    if far > 1.001 * abs(near):
        raise InfinitePriceError(f"the price of {problem.contract} at spot=inf is not finite")
    today = problem.model.at(problem.model.sample_times(problem.tau)[0])
    return np.isinf(spots) * np.exp(today.log_descent(HIGHEST_SPOT))


def _shortfall(
    problem: Problem, names: tuple[str, ...], value: Array, error: Array, limit: Array, rtol: float
) -> tuple[str, ...]:
    if not (missed := error > limit).any():
        return ()
    row, spot = np.unravel_index(np.argmax(missed * error / (limit + 1e-300)), error.shape)
    return (
        f"the solver did not reach rtol={rtol:g} for {missed.sum()} of {missed.size} values of "
        f"{problem.contract}; the worst is a {names[row]} of "
        f"{value[row, spot]:.10g} ± {error[row, spot]:.2g}",
    )
