"""The clock that turns a Brownian motion into the price, as tables for the kernels.

log S = z + ∫(r − q)dt, where dz = dB(θ) − dθ/2 and dt = p(t, log S)·dθ, with the pace p = y²/σ².
Time is cut into pieces, on each of which σ² and r − q are replaced by their averages. See
"The clock" in docs/monte-carlo.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bubblecheck.contracts.exercise import ExerciseRule
from bubblecheck.inputs import Array
from bubblecheck.mc.walks.levels import LOG_RANGE, Levels, levels_for, nodes, zoned
from bubblecheck.mc.walks.paces import probes, tabulated
from bubblecheck.mc.walks.strides import strides
from bubblecheck.models.model import Model

# A path is mixed once it is at most this far in log y above the level to which a bubble falls in
# the time left, or falls to its own level in half of that. Higher up, nearly all dual paths would
# explode and pay nothing.
MIXING_HEIGHT = 1.5
_TWIN_STEPS = 8  # The usual number, which is raised up to as many times over if pieces are short.
_MOST_EMPHASIS = 8  # On the slowest pace of the clock.
_JUMP = 1e-3  # A smaller change in log σ at an instant is not worth landing on.

PIECE = np.dtype(
    [
        ("end", "f8"),
        ("length", "f8"),
        ("growth", "f8"),  # ∫(r − q)dt up to the end.
        ("carry", "f8"),  # r − q.
        ("row", "u4"),  # Of the tables of σ.
        ("rule", "u4"),  # The row of `Clock.stops`.
        ("is_sharp", "?"),  # Whether paths must land on the end: maturity, or a jump of σ.
    ],
    align=True,
)


class Clock(NamedTuple):
    tau: float
    steps: int
    longest: float  # The duration of a step.
    start: float  # The log of the spot.
    bottom: float
    top: float
    levels: Levels
    pieces: NDArray[Any]
    paces: Array  # By row and node.
    strides: Array  # Likewise.
    mixing: Array  # By row and zone: the time left at which a path there is mixed.
    beyond: Array  # By row: the time from the bottom to zero, and from the top to infinity.
    stops: Array  # The ranges of the rule, in log y.


def clock_for(
    model: Model,
    tau: float,
    spot: float,
    steps: int,
    rule: ExerciseRule | None = None,
    corridor: tuple[float, float] = (-math.inf, math.inf),
    tail: tuple[float, float] = (0.0, 0.0),
) -> Clock:
    """For paths of `steps` steps or more, watched for the ranges of `rule`.

    Paths end if log y leaves the `corridor`, so σ beyond it is not read. `tail` is a power and a
    value of log y: up to there, time counts in proportion to y^power.
    """
    with np.errstate(divide="ignore"):
        stops = np.log(rule.regions) if rule else np.empty((1, 0, 2))
    levels = levels_for(model, tau, spot, np.append(stops, tail[1] if tail[0] else []), steps)
    u = nodes(levels)
    knots, jumps = _knots(model, tau, steps, levels)
    paces = tabulated(model, knots if not model.is_steady else knots[[0, -1]], levels, corridor)
    beyond = np.column_stack(
        [
            _beyond(paces[:, ::side], np.abs(u[::side] - levels.centre), levels.cells)
            for side in (-1, 1)
        ]
    )
    rule_times = rule.times[rule.times < tau] if rule else np.zeros(1)
    # A twin whose steps were cut as short as its sibling's would measure nothing.
    spacing = float((np.diff(np.union1d(rule_times, np.append(jumps, tau))) ** 2).sum()) / tau
    return Clock(
        float(tau),
        steps,
        min(tau, max(_TWIN_STEPS * spacing, tau / _TWIN_STEPS)) / steps,
        min(math.log(spot), float(u[-1])),
        float(u[0]),
        float(u[-1]),
        levels,
        _pieces(model, knots, jumps, rule_times),
        paces,
        strides(levels, paces, _emphasis(levels, paces, *tail), float(tau), steps),
        _mixing(levels, paces, beyond[:, 1]),
        beyond,
        stops,
    )


def _emphasis(levels: Levels, paces: Array, power: float, level: float) -> Array:
    """y^power from the centre up to `level`, or from higher up if steps would shrink to nothing.

    They would where σ/y falls on the way, as when most paths end near an absorbing zero.
    """
    u = nodes(levels)
    log = np.minimum(power * np.maximum(np.minimum(u, level) - levels.centre, 0), LOG_RANGE)
    slowest = np.log(paces.max(axis=0))[u >= levels.centre]
    excess = (slowest + log[u >= levels.centre]).max() - slowest.max() - math.log(_MOST_EMPHASIS)
    return np.exp(np.maximum(log - max(excess, 0), 0))


def _knots(model: Model, tau: float, steps: int, levels: Levels) -> tuple[Array, Array]:
    """The ends of the pieces, spread evenly in time and in variance, and those where σ jumps."""
    if model.is_steady and model.market.is_constant:
        return np.array([0.0, tau]), np.zeros(0)
    edges = model.time_edges(tau)
    u = np.append(probes(levels), levels.centre + np.array([-20, 20]))
    before, after = (model.log_vol_at(edges[:, None] + d * tau, u) for d in (-1e-9, 1e-9))
    jumps = edges[np.abs(after - before).max(axis=1) > _JUMP]
    times = np.linspace(0, tau, 1025)
    log_vol = model.log_vol_at((times[1:] + times[:-1]) / 2, np.array([levels.centre]))
    variance = np.append(0, np.cumsum(np.exp(2 * (log_vol - log_vol.max()))))
    progress = times / tau + variance / variance[-1]
    return np.union1d(np.interp(np.linspace(0, 2, steps + 1), progress, times), jumps), jumps


def _pieces(model: Model, knots: Array, jumps: Array, rule_times: Array) -> NDArray[Any]:
    cuts = np.union1d(knots, rule_times)
    growth = model.market.log_growth(cuts)
    pieces = np.zeros(len(cuts) - 1, PIECE)
    pieces["end"], pieces["length"], pieces["growth"] = cuts[1:], np.diff(cuts), growth[1:]
    pieces["carry"] = model.market.carry((cuts[1:] + cuts[:-1]) / 2)
    long = pieces["length"] > 1e-6 * knots[-1]  # Over the rest, a difference would be rounding.
    pieces["carry"][long] = np.diff(growth)[long] / pieces["length"][long]
    pieces["row"] = 0 if model.is_steady else np.searchsorted(knots, cuts[:-1], side="right") - 1
    pieces["rule"] = np.searchsorted(rule_times, cuts[:-1], side="right") - 1
    pieces["is_sharp"] = np.isin(cuts[1:], np.append(jumps, knots[-1]))
    return pieces


def _beyond(paces: Array, distances: Array, cells: int) -> Array:
    """2∫p du past the last node, for a p that goes on as a power of the distance."""
    outer, inner = -2, -2 - cells // 2  # The last node's hat is cut in half.
    power = np.log(paces[:, inner] / paces[:, outer]) / math.log(
        distances[outer] / distances[inner]
    )
    time = 2 * paces[:, outer] * distances[outer] / np.maximum(power - 1, 1e-30)
    return np.where((power > 1) | (paces[:, outer] < math.exp(1 - LOG_RANGE)), time, np.inf)


def _mixing(levels: Levels, paces: Array, beyond: Array) -> Array:
    """From the descent time 2∫p du, in which a bubble falls to each level from infinity."""
    u = nodes(levels)
    times = np.column_stack([(paces[:, 1:] + paces[:, :-1]) * np.diff(u), beyond])
    descents = np.minimum(np.cumsum(times[:, ::-1], axis=1)[:, ::-1], 1e300)
    lower = [np.interp(zoned(levels, u) - MIXING_HEIGHT, u, row) for row in descents]
    return np.maximum(lower, 2 * zoned(levels, descents))
