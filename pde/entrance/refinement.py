"""Panels from a density, and refinement until two resolutions agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array, number
from bubblecheck.numerics.jit import kernel

RTOL = 1e-8  # The default tolerance.
FLOOR = 1e-12  # The absolute tolerance, in units of the payoff's size.
MARGIN = 40.0  # A boundary is out of reach when the chance of touching it is below exp(−MARGIN).

_MAX_WORK = 1e6  # Panels times Padé steps: a few seconds.
MAX_PANELS = 8000
_RADAU_SAFETY = 2  # Their levels lie closer together, and gain less on each other.


class Level(NamedTuple):
    order: int  # Gauss points in a panel.
    pieces: int  # Into which each of the first panels is cut.
    steps: float  # As a multiple of the first time steps.
    stages: int = 0  # In a Radau step. Steady equations take Padé steps, which have none.
    tightest: float = 0.0  # The tolerance down to which a coarse level is worth a try.

    @property
    def work(self) -> float:
        """In Padé steps on one panel, for each first panel and first step."""
        return self.pieces * self.steps * max((self.order * self.stages) ** 2 / 300, 1)


_STEADY = [
    Level(5, 1, 0.5, tightest=1e-3),
    Level(7, 1, 0.7, tightest=1e-5),
    Level(11, 1, 1),
    *(Level(15, 2**k, 1.5 * 2**k) for k in range(8)),
]
_UNSTEADY = [
    Level(5, 1, 1, 3, tightest=1e-5),
    Level(7, 1, 1, 4),
    Level(9, 1, 1, 6),
    *(Level(11, 2**k, 2 ** (k + 1), 6) for k in range(6)),
]

Solver = Callable[[Array, Level], Array]


def levels(rtol: float, steady: bool = True) -> list[Level]:
    """Each is finer than the one before in both u and time."""
    return [level for level in (_STEADY if steady else _UNSTEADY) if level.tightest <= rtol]


def tolerance(rtol: object) -> float:
    return RTOL if rtol is None else number("rtol", rtol, above=0, below=1)


@kernel
def cumulative(density: Array, points: Array) -> Array:
    """∫ density from the first of `points`, which may run in either direction."""
    total = np.zeros(len(points))
    for i in range(1, len(points)):
        width = abs(points[i] - points[i - 1])
        total[i] = total[i - 1] + (density[i] + density[i - 1]) / 2 * width
    return total


def slow_rate(drift: Array | float, stiffness: Array) -> Array:
    """The smaller |k| with k² + drift·k = stiffness: how fast a disturbance fades downstream."""
    half = np.abs(drift) / 2
    return stiffness / (half + np.sqrt(half * half + stiffness) + 1e-300)


def panel_edges(points: Array, count: Array, fixed: Array) -> Array:
    """Edges one unit of `count` apart or less, over the span of `points`, that include `fixed`."""
    inside = np.sort(fixed[(fixed > points[0]) & (fixed < points[-1])])
    anchors = np.concatenate([points[:1], inside, points[-1:]])
    marks = np.interp(anchors, points, count)
    pieces = np.ceil((marks[1:] - marks[:-1]) * min(1, MAX_PANELS / 2 / count[-1]))
    places = np.concatenate([[0], np.maximum(pieces, 1).cumsum()])
    edges = np.interp(np.interp(np.arange(places[-1] + 1), places, marks), count, points)
    edges[places.astype(int)] = anchors
    edges.sort()
    wide = edges[1:] - edges[:-1] > 1e-13 * (1 + np.abs(edges[1:]))  # Enough to be split.
    return np.concatenate([edges[:-1][wide], edges[-1:]])


def refine(
    solver: Solver,
    edges: Array,
    steps: float,
    ladder: list[Level],
    rtol: float,
    floor: Array,
    *,
    atol: Array | float = 0.0,
    noise: float = 0.0,
    is_smooth: bool = True,
) -> tuple[Array, Array]:
    """Values of `solver(edges, level)`, and their errors, within max(rtol·|value|, atol).

    No error need be below `floor`. The error is the change from the level before. That is close
    to the earlier level's error, and far above the later one's. A kink inside a panel makes
    convergence slow and erratic, so unless the data `is_smooth` on every panel, the change before
    that counts too. If the work limit comes first, the errors say so.
    """
    found: list[Array] = []
    needed = 2 if is_smooth else 3
    for level in ladder:
        panels = (len(edges) - 1) * level.pieces
        too_much = (len(edges) - 1) * steps * level.work > _MAX_WORK or panels > MAX_PANELS
        if too_much and len(found) >= 2:
            break
        finer = edges
        if level.pieces > 1:
            finer = np.interp(np.arange(panels + 1) / level.pieces, np.arange(len(edges)), edges)
        found.append(value := solver(finer, level))
        if len(found) < 2:
            continue
        rounding = (4e-15 * (steps * level.steps + 10) + noise) * np.abs(value) + floor / 100
        change = np.abs(value - found[-2])
        if len(found) > 2 and not is_smooth:
            change = np.maximum(change, np.abs(found[-2] - found[-3]))
        # Coarse levels can agree by chance, so they vouch for little more than they are tried for.
        change = np.maximum(change, ladder[len(found) - 2].tightest / 10 * np.abs(value))
        error = change * (_RADAU_SAFETY if level.stages else 1) + rounding
        allowed = np.maximum(rtol * np.abs(value), np.maximum(floor, atol))
        met = (error <= allowed) | (change < rounding)
        if len(found) >= needed and met.all():
            return value, error
    return value, 3 * error


def shortfall(name: str, value: Array, error: Array, floor: Array, rtol: float) -> tuple[str, ...]:
    """A caveat if any error is above its tolerance."""
    numbers = zip(value.flat, error.flat, floor.flat, strict=True)  # A chain asks for each price.
    missed = [e > max(rtol * abs(v), least) for v, e, least in numbers]
    if not any(missed):
        return ()
    worst = np.argmax(np.where(missed, (error / np.maximum(np.abs(value), floor)).ravel(), 0))
    return (
        f"the solver did not reach rtol={rtol:g} for {sum(missed)} of {len(missed)} values of "
        f"{name}; the worst is {value.flat[worst]:.10g} ± {error.flat[worst]:.2g}",
    )
