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
_TODAY = 0.1  # Spots near today's boundary are read across it, which needs small cells there.
_LOWEST = -46  # Below this log y a range starts at 0: a payoff's changes are lost in rounding.


def rule(chain: Chain, actions: Array, spot: float) -> ExerciseRule:
    """From what the holder does at each step and node. `spot` is in u = log y."""
    steps = np.arange(len(actions))[:: -1 - len(actions) // _MOST_TIMES]
    kept = (chain.u > min(_LOWEST, spot - 30)) & (chain.u <= min(HIGHEST_SPOT, chain.ceiling))
    y, centre = chain.y[kept], int(np.searchsorted(chain.u[kept], spot))
    lows, highs = np.append(0, y[1:]), np.append(y[:-1], np.inf)
    found = [_ranges(row, centre) for row in actions[steps][:, kept]]
    regions = np.full((len(found), max(1, *map(len, found)), 2), np.nan)
    for region, ranges in zip(regions, found, strict=True):
        region[: len(ranges)] = np.column_stack([lows[ranges[:, 0]], highs[ranges[:, 1]]])
    times, first = np.unique(chain.times[1:][steps], return_index=True)
    return ExerciseRule(times, regions[first])


def occupation(chain: Chain, actions: Array) -> Array:
    """For each cell, the share of the time that a boundary spends in it. Today counts extra."""
    holds, exercises = actions == HOLDS, actions == EXERCISES
    crossed = (holds[:, 1:] & exercises[:, :-1]) | (holds[:, :-1] & exercises[:, 1:])
    return np.asarray(np.diff(chain.times) / -chain.times[0] @ crossed + _TODAY * crossed[-1])


def _ranges(actions: Array, centre: int) -> Array:
    """The first and last node of each run with no premium, if waiting costs something in it."""
    ends = np.flatnonzero(np.diff(actions != HOLDS, prepend=False, append=False)).reshape(-1, 2)
    losing = np.append(0, np.cumsum(actions == EXERCISES))
    whole = ends[:, 1] - ends[:, 0] == len(actions)
    ends = ends[(losing[ends[:, 1]] > losing[ends[:, 0]]) | whole] - [0, 1]
    nearest = np.argsort(np.abs(ends - centre).min(axis=1), kind="stable")[:_MOST_RANGES]
    return np.asarray(ends[np.sort(nearest)])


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
