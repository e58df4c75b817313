"""Watches a path continuously between the ends of a step.

Given its ends at distances a and b from a level, a step of variance θ touches the level with
probability exp(−2ab/θ). If it does so after the variance s, then s/(θ − s) is inverse Gaussian
with mean a/|b| and shape a²/θ. See "Barriers and exercise rules" in docs/monte-carlo.md.
"""

import math

from bubblecheck.inputs import Array
from bubblecheck.mc.walks.lanes import Lane
from bubblecheck.numerics.jit import inlined

CORRIDOR = 1 / 4  # Of its squared width, over the steps. Such a step does not touch both sides.
_NEVER = 40  # exp(−40) is below the smallest uniform variate.


@inlined
def enclose(lane: Lane, stops: Array, row: int) -> bool:
    """Sets the nearest levels on either side, and returns whether the path is in a range."""
    lane.lower, lane.upper, inside = -math.inf, math.inf, False
    for k in range(stops.shape[1]):
        low, high = stops[row, k, 0], stops[row, k, 1]
        inside |= low <= lane.u <= high
        if lane.lower < high < lane.u:
            lane.lower = high
        if lane.u < low < lane.upper:
            lane.upper = low
    return inside


@inlined
def chance(before: float, after: float, step: float) -> float:
    """Of a touch, from the distances to the level, which are negative beyond it."""
    if not before * after < _NEVER / 2 * step:
        return 0.0
    return math.exp(-2 * max(before * after, 0.0) / step)


@inlined
def moment(before: float, after: float, step: float, normal: float, uniform: float) -> float:
    """The part of the step that had passed at the touch, by Michael, Schucany and Haas's method."""
    ratio = abs(after) / max(before, 1e-150)
    noise = normal * normal * step / (2 * max(before * before, 1e-150))
    odds = ratio + noise + math.sqrt(noise * (noise + 2 * ratio))
    return 1 / (1 + (odds if uniform * (odds + ratio) <= odds else ratio * ratio / odds))
