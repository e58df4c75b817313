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
from bubblecheck.pde.exercise.reading import read
from bubblecheck.problem import Problem, absorption_notes
from bubblecheck.results import Result, shaped

RTOL = 1e-5  # The default. Each further digit costs ten times as much.
GREEKS = ("delta", "gamma", "theta", "vega", "rho")

_FLOOR = 1e-2  # A price below this part of the payoff's size has the tolerance of one that large.
_GREEK_LOSS = 100  # A Greek's tolerance over the price's: it is not smooth at the boundary.
_MOST_WORK = 1.5e8  # Nodes times steps, on each of a pair of grids: a few seconds.
_BUMP = 1e-6  # Of the spread, for vega and rho. Rounding and curvature then both cost 1e-6.
_PILOT = 1  # The level of a first solution, which shows where the boundary needs nodes.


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
    rule, attained = ExerciseRule([0], [[(np.nan, np.nan)]], problem.tau), True
    notes: tuple[str, ...] = ()
    if not settled.all():
        live, index = np.unique(spots[~settled], return_inverse=True)
        *answer, chain, solution = _refine(problem, live, rtol, greeks)
        value[:, ~settled], error[:, ~settled], allowed[:, ~settled] = (a[:, index] for a in answer)
        rule = boundary.rule(chain, solution.actions, min(np.log(live[0]), HIGHEST_SPOT))
        attained = boundary.is_attained(problem, chain, rule, live)
        notes = (_NO_OPTIMAL_TIME,) * (not attained) + boundary.brief_windows(rule)
        notes += absorption_notes(_absorbed(problem, live))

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
    bump = _BUMP * min(float(grids.spread.min()), 1)
    shifts = [(bump / np.sqrt(tau), 0.0), (0.0, bump / tau)] * greeks
    found: list[Array] = []
    while True:
        pair = []
        for staggered in (True, False):
            chain = Chain(problem, grids, len(found), staggered)
            solution = chain.solve()
            pair.append(read(chain, solution, u, shifts))
        rows, blurs = np.swapaxes(pair, 0, 1)[:, :, : len(units)]
        found.append(rows)
        if len(found) < 3:
            continue
        value, error = _extrapolated(found)
        error[4:] += 10 * _BUMP * np.abs(value[4:])
        error += blurs.max(axis=0) + 1e-11 * (np.abs(value[0]) + size) * units * loss
        allowed = rtol * loss * np.maximum(np.abs(value), np.maximum(size, abs(value[0])) * units)
        too_much = grids.work(len(found)) * (1 + len(shifts)) > _MOST_WORK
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
    """Richardson's limit from the last two pairs of grids, and its error from the last three.

    A solution puts the boundary on a node, up to half a cell off. That costs the price the square
    of the distance, and vega and rho the distance itself. Refinement may keep that very node, and
    then shows no change. The staggered grid cannot, so the gap within a pair measures this error.
    A share of the last two changes guards against two limits that agree by chance.
    """
    means, gaps = np.mean(found[-3:], axis=1), np.ptp(found[-2:], axis=1)
    earlier, last = np.diff(means, axis=0)
    drift = np.abs(4 * last - earlier) / 3  # Between the last two limits.
    erratic = gaps[1] + gaps[0] / 4 + np.abs(last) / 8 + np.abs(earlier) / 64
    return means[-1] + last / 3, drift + erratic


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
