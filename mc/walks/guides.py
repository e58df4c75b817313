"""Guides a share of the paths to where a payoff pays, if hardly any would get there.

In x = ∫dy/σ the price has unit volatility. A path that is guided to the aim m with the spread ε
has the further drift (m − x)/(time left + ε), that of a Brownian bridge to a blurred point. Its
likelihood ratio is exact for any step, so a poor aim costs precision and never adds bias. See
"Far strikes" in docs/monte-carlo.md.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.walks.clock import Clock
from bubblecheck.mc.walks.lanes import Lanes, Steps
from bubblecheck.mc.walks.levels import nodes
from bubblecheck.numerics.jit import kernel

_MOST_AIMS = 8  # Each costs a few operations a step.
_APART = 1.5  # An aim serves all that lie within this many of its standard deviations.
_FURTHEST = 9  # In standard deviations. The table of σ ends a little further out.
_CALM = 8  # A path is far from exploding if the time left would bring less variance than this.
_NARROWEST = 1 / 256  # Of the maturity. Steps are too long to make use of a smaller spread.


class Aim(NamedTuple):
    place: float  # In x, from the centre of the levels.
    spread: float  # A variance of x, which is a time.
    is_above: bool  # Of the median.


class Guides(NamedTuple):
    places: Array  # x at each node.
    aims: Array  # A row for each.
    followed: Array  # By path: the row of its aim, or −1.
    log_ratios: Array  # By path and aim: of the guided law to the pricing measure.


def guides_for(clock: Clock, aims: Sequence[Aim], coins: Array) -> Guides:
    """The paths whose coin is within 1/4 of 1/2 are guided."""
    followed = np.floor((2 * coins - 0.5) * len(aims))
    followed[followed >= len(aims)] = -1
    places = _places(clock)[0] if aims else np.empty(0)
    return Guides(places, np.reshape(aims, (-1, 3)), followed, np.zeros((len(coins), len(aims))))


def aims_at(clock: Clock, u: Array, sizes: Array, median: float) -> list[Aim]:
    """For a payoff of these `sizes` at the sorted points u: one on each side of the median.

    The density of log y is taken to be normal in x, and thinner where σ/y grows.
    """
    levels, (places, paces) = nodes(clock.levels), _places(clock)
    u, median = np.clip(u, levels[0], levels[-1]), float(np.clip(median, levels[0], levels[-1]))
    pace, middle = np.interp(u, levels, paces), float(np.interp(median, levels, places))
    distance = np.interp(u, levels, places) - middle
    mass = sizes * np.exp(-(distance**2) / (2 * clock.tau) - np.logaddexp(0, u - median))
    mass *= np.sqrt(pace * np.minimum(pace / np.interp(median, levels, paces), 1))
    mass *= (np.gradient(u) + 1e-300) * (distance**2 < _FURTHEST**2 * clock.tau)
    aims = []
    for is_above in (False, True):
        side = mass * ((u > median) == is_above)
        if 0 < side.sum() < np.inf:
            mean = np.average(distance, weights=side)
            variance = np.average((distance - mean) ** 2, weights=side)
            spread = float(np.clip(variance / clock.tau, _NARROWEST, 1))
            # A blurred aim is reached only in part, so it lies further out.
            aims.append(Aim(middle + float(mean) * (1 + spread), spread * clock.tau, is_above))
    is_far = any((aim.place - middle) ** 2 > clock.tau for aim in aims)
    return aims if is_far else []  # Otherwise the payoff is only narrow.


def thinned(wanted: Sequence[Aim]) -> tuple[Aim, ...]:
    """A few of them that leave none far away."""
    kept = [min(wanted)]

    def gap(aim: Aim) -> float:
        return min(abs(aim.place - k.place) / math.sqrt(min(aim.spread, k.spread)) for k in kept)

    while len(kept) < _MOST_AIMS and gap(farthest := max(wanted, key=gap)) > _APART:
        kept.append(farthest)
    return tuple(kept)


def _places(clock: Clock) -> tuple[Array, Array]:
    """x and the pace at each node, for the mean variance over time."""
    lengths = np.bincount(clock.pieces["row"], clock.pieces["length"], len(clock.paces))
    paces = 1 / np.average(1 / clock.paces, axis=0, weights=lengths)
    roots, centre = np.sqrt(paces), clock.levels.below * clock.levels.cells
    widths = (roots[1:] + roots[:-1]) / 2 * np.diff(nodes(clock.levels))
    below, above = np.cumsum(widths[:centre][::-1])[::-1], np.cumsum(widths[centre:])
    return np.concatenate([-below, [0], above]), paces


@kernel
def guide(clock: Clock, guides: Guides, lanes: Lanes, steps: Steps, noise: Array) -> None:
    """Adds the drift of its aim to each step under way, and books the step for every aim."""
    places, aims, followed, log_ratios = guides
    pieces, pushes = clock.pieces, np.empty(len(aims))
    for n, lane in enumerate(lanes):
        root, theta = math.sqrt(lane.pace), steps.variance[n]
        left = clock.tau - pieces[lane.piece].end + max(lane.left, 0.0)
        place = places[lane.node] + (lane.z + pieces[-1].growth - lane.u) * root
        for k in range(len(aims)):
            pushes[k] = root * (aims[k, 0] - place) / (left + aims[k, 1])
            # The dual drift offsets a payoff that grows like y, but would make some paths explode.
            pushes[k] += aims[k, 2] * (left < _CALM * lane.pace)
        if followed[lane.path] >= 0:
            steps.drift[n] = pushes[int(followed[lane.path])] - 0.5
        surprise = math.sqrt(theta) * noise[n] + (steps.drift[n] + 0.5) * theta
        for k in range(len(aims)):
            log_ratios[lane.path, k] += pushes[k] * (surprise - pushes[k] * theta / 2)
