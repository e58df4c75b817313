"""Chooses the mixture for one exact step, from the payoffs alone and before any path is drawn.

Tilting a Gaussian vector in d dimensions by exp(λR²) multiplies its centre c and its variance by
one ratio r. Its length is then near R = √(r²c² + r·d), which the true law reaches with a chance of
about e^−I, where I = d·(r − 1 − log r)/2 + c²(r − 1)²/2. Paths are sent to where |payoff|·e^−I
is largest. A poor choice costs precision and never adds bias. See "One exact step" in
docs/estimators.md.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.inputs import Array
from bubblecheck.mc.processes.mixture import POLE_SHARE, Tilt
from bubblecheck.mc.processes.transitions import Transition
from bubblecheck.models.model import Model

_SHORT_OF_EXACT = 0.8  # The pole's shape ν + 1 − νp would be the closed form in disguise.
_FAR_POLE_SHARE = 1 / 64  # For a start from which hardly a path comes near X = 0.
_FAR_START = 20  # That is, X²/2τ exceeds 2ν by this.

_TILTED_SHARE = 1 / 2
_MOST_TILTS = 8  # Each costs an exponential a path.
_RARE = 1.2  # The I from which a tilt pays: 1.5 standard deviations.
_HOPELESS = 350  # The I beyond which the square of a weight underflows.
_APART = 2.0  # A tilt serves all payoffs within this many of its standard deviations.
_BESIDE = 1e-10  # In log y: a payoff is looked at this far on either side of an edge.
_JUMP = 1e-6  # A smaller change across an edge, in the payoff's unit, is a kink.


class Jumps(NamedTuple):
    """Where payoffs jump, in log y, and by how much: a row a payoff, a column a place."""

    u: Array
    heights: Array


def pole(nu: float, growth: float, start: float, tau: float) -> tuple[float, float]:
    """The share and shape that keep the summands of a payoff y^growth bounded."""
    near = start**2 / (2 * tau) < 2 * nu + _FAR_START
    shape = max(_SHORT_OF_EXACT * (nu + 1 - nu * growth), 1e-5)
    return POLE_SHARE if near else _FAR_POLE_SHARE, shape


def jumps(payoffs: Sequence[Payoff], units: Array) -> Jumps:
    """With heights in the payoffs' units."""
    found: dict[float, Array] = {}
    for i, (h, unit) in enumerate(zip(payoffs, units, strict=True)):
        heights = (h(np.exp(h.edges + _BESIDE)) - h(np.exp(h.edges - _BESIDE))) / unit
        for u, height in zip(h.edges, heights, strict=True):
            if _JUMP < abs(height) < np.inf:
                found.setdefault(u, np.zeros(len(units)))[i] = height
    return Jumps(np.array(list(found)), np.reshape(list(found.values()), (-1, len(units))).T)


def tilts(
    model: Model,
    transition: Transition,
    start: float,
    tau: float,
    payoffs: Sequence[Payoff],
    bases: Array,
) -> tuple[tuple[Tilt, ...], float]:
    """Toward the places, on either side of the likely ones, where payoff − base pays most.

    Also the pole's scale, which shrinks if every payoff pays only near X = 0.
    """
    root, dimension = math.sqrt(tau), transition.dimension
    centre = transition.usual_centre(start, tau) / root
    usual = math.sqrt(max(centre, 0) ** 2 + dimension)
    reach = math.sqrt(2 * _HOPELESS)
    ladder = np.append(usual + np.linspace(-reach, reach, 139), np.geomspace(1e-30, 1, 139))
    ladder = model.log_f(root * ladder[ladder > 0])
    wanted, scales = [], np.ones(len(payoffs))
    for k, (h, base) in enumerate(zip(payoffs, bases, strict=True)):
        u = np.concatenate([ladder, h.edges - _BESIDE, h.edges + _BESIDE])
        with np.errstate(all="ignore"):
            length = model.position(u) / root
            cost, ratio, shift = _ending_near(length, centre, dimension)
            score = np.log(np.abs(h(np.exp(u)) - base)) - cost
            if transition.killed:
                score += np.log(transition.survival(start, tau, root * length)) - u
        score[~(np.isfinite(score) & (cost < _HOPELESS))] = -np.inf
        for here in (length > usual, length <= usual):
            i = np.argmax(np.where(here, score, -np.inf))
            # A lesser side gets a tilt only if it would sway the summands' fourth moment.
            if (
                here[i]
                and score[i] > -np.inf
                and cost[i] > _RARE + (score.max() - score[i]) * 4 / 3
            ):
                wanted.append((length[i], ratio[i], shift[i]))
                scales[k] = min(scales[k], length[i] ** 2)
    return _thinned(wanted), float(scales.max())


def _ending_near(length: Array, centre: float, dimension: float) -> tuple[Array, Array, Array]:
    """I, and the ratio and shift of the law that ends near each length."""
    if dimension == 1:  # Only one side of the line is alive, so the centre itself must move.
        ratio = np.minimum(length, 1) ** 2
        return ((length - centre) ** 2 - np.log(ratio)) / 2, ratio, length - ratio * centre
    ratio = 2 * length**2 / (dimension + np.hypot(dimension, 2 * centre * length))
    cost = dimension * (ratio - 1 - np.log(ratio)) + (centre * (ratio - 1)) ** 2
    return cost / 2, ratio, np.zeros_like(ratio)


def _thinned(wanted: list[tuple[float, float, float]]) -> tuple[Tilt, ...]:
    """A few of (length, ratio, shift) that leave none far away. Their shares are powers of ½."""
    kept: list[tuple[float, float, float]] = []

    def gap(item: tuple[float, float, float]) -> float:
        gaps = (abs(item[0] - other[0]) / math.sqrt(min(item[1], other[1])) for other in kept)
        return min(gaps, default=2 * _APART + abs(math.log(item[1])))

    while wanted and len(kept) < _MOST_TILTS and gap(farthest := max(wanted, key=gap)) > _APART:
        kept.append(farthest)
    share = _TILTED_SHARE / 2 ** (len(kept) - 1).bit_length()
    return tuple(Tilt(share, float(ratio), float(shift)) for _, ratio, shift in kept)
