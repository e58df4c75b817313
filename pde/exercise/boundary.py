"""The exercise rule that a solution implies, and whether any rule earns the price."""

import numpy as np

from bubblecheck.contracts.exercise import ExerciseRule
from bubblecheck.inputs import Array
from bubblecheck.pde.exercise.chain import Chain
from bubblecheck.pde.exercise.grids import HIGHEST_SPOT
from bubblecheck.pde.exercise.stepping import EXERCISES, HOLDS
from bubblecheck.problem import Problem

_MOST_TIMES = 200  # What a rule loses is of second order in its error, so these are plenty.
_MOST_RANGES = 32  # At one time. Those nearest the spot are kept.
_MOST_WINDOWS = 3  # That a note spells out.
_TODAY = 0.1  # Spots near today's boundary are read across it, which needs small cells there.
_LOWEST = -46  # Below this log y a range starts at 0: a payoff's changes are lost in rounding.
# A curved payoff shows false boundaries far from the spot: on wide cells, and by rounding near 0.
_FAR, _WIDEST = 10, 2  # In log y.


def rule(chain: Chain, actions: Array, spot: float) -> ExerciseRule:
    """From what the holder does at each step and node. `spot` is in u = log y."""
    steps = _kept_steps(chain.restarts)
    kept = _legible(chain, spot)
    y, centre = chain.paying[kept], int(np.searchsorted(chain.u[kept], spot))
    lows, highs = np.append(0, y[1:]), np.append(y[:-1], np.inf)
    times, first = np.unique(chain.times[1:][steps], return_index=True)
    row, place, ends = _ranges(actions[steps[first], kept[0] : kept[-1] + 1], centre)
    regions = np.full((len(times), place.max(initial=0) + 1, 2), np.nan)
    regions[row, place] = np.column_stack([lows[ends[:, 0]], highs[ends[:, 1]]])
    return ExerciseRule(times, regions, chain.times[0])


def _kept_steps(restarts: Array) -> Array:
    """From today on, evenly spaced steps, which start afresh wherever σ or a rate jumps.

    The moment at which a dividend begins may be the only one at which to exercise.
    """
    steps = np.arange(len(restarts))
    earliest = np.flatnonzero(np.append(restarts[1:], True))  # Of each smooth stretch.
    since = earliest[np.searchsorted(earliest, steps)] - steps
    return steps[since % (1 + len(steps) // _MOST_TIMES) == 0][::-1]


def brief_windows(boundary: ExerciseRule) -> tuple[str, ...]:
    """A note of the periods of exercise that a look at each quarter of the term would miss."""
    is_open = ~np.isnan(boundary.regions[..., 0]).all(axis=1)
    turns = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    windows = np.append(boundary.times, np.inf)[turns].reshape(-1, 2)
    looks = np.searchsorted(np.linspace(0, boundary.maturity, 5), windows)
    missed = [f"{start:.6g} to {end:.6g}" for start, end in windows[looks[:, 0] == looks[:, 1]]]
    if not missed:
        return ()
    more = len(missed) - _MOST_WINDOWS
    return (
        f"early exercise can be optimal in brief periods, which are easy to miss in the boundary: "
        f"from t = {', from '.join(missed[:_MOST_WINDOWS])}" + f", and in {more} more" * (more > 0),
    )


def _legible(chain: Chain, spot: float) -> Array:
    """The nodes round the spot at which the holder's choice is no artefact of the grid.

    What the holder does at the first and the last of them goes on to 0 and to ∞.
    """
    u = chain.u[1:-1]
    far = (np.abs(u - spot) > _FAR) & chain.is_curved & ~np.isin(u, chain.kinks)
    vague = u[far & ((chain.u[2:] - chain.u[:-2] > 2 * _WIDEST) | (u < spot))]
    lowest = vague[vague < spot].max(initial=min(_LOWEST, spot - 30))
    highest = vague[vague > spot].min(initial=min(HIGHEST_SPOT, max(chain.ceiling, spot)))
    return np.flatnonzero((chain.u > lowest) & (chain.u <= highest))


def occupation(chain: Chain, actions: Array) -> Array:
    """For each cell, the share of the time that a boundary spends in it. Today counts extra."""
    holds, exercises = actions == HOLDS, actions == EXERCISES
    crossed = (holds[:, 1:] & exercises[:, :-1]) | (holds[:, :-1] & exercises[:, 1:])
    return np.asarray(np.diff(chain.times) / -chain.times[0] @ crossed + _TODAY * crossed[-1])


def _ranges(actions: Array, centre: int) -> tuple[Array, Array, Array]:
    """Each run of nodes with no premium, if waiting costs something in it.

    It is given as its row, its place among that row's runs, and its first and last node.
    """
    width = actions.shape[1] + 1
    flat = np.full(len(actions) * width + 1, HOLDS, np.uint8)  # A held node between the rows.
    flat[1:].reshape(-1, width)[:, :-1] = actions
    stops = flat != HOLDS
    ends = np.flatnonzero(stops[1:] != stops[:-1]).reshape(-1, 2)
    losing = np.maximum.reduceat(flat[1:], ends[:, 0]) == EXERCISES
    row, ends = np.divmod(ends[losing | (ends[:, 1] - ends[:, 0] == width - 1)] - [0, 1], width)
    row = row[:, 0]

    def places(row: Array) -> Array:
        return np.asarray(np.arange(len(row)) - np.searchsorted(row, row))

    nearest = np.lexsort((np.abs(ends - centre).min(axis=1), row))
    kept = np.sort(nearest[places(row) < _MOST_RANGES])
    return row[kept], places(row[kept]), ends[kept]


def is_attained(problem: Problem, chain: Chain, boundary: ExerciseRule, spots: Array) -> bool:
    """False if the value is partly earned at infinity, where the holder can never exercise.

    That takes a payoff that rises like y, and a time with a bubble and no exercise on the way up.
    """
    waiting = spots[~boundary.exercises(0.0, spots)]
    if problem.payoff.growth < 1 - 1e-6 or chain.payoff[-1] <= 0 or not len(waiting):
        return True
    times = problem.model.sample_times(problem.tau)
    bubbles = np.array([bool(problem.model.at(t).conditions.is_bubble) for t in times])
    nearest = np.abs(boundary.times[:, None] - times).argmin(axis=1)
    stopped = (boundary.regions[..., 1] >= waiting.max()).any(axis=1)
    return not (bubbles[nearest] & ~stopped).any()
