"""The end of one exact step, drawn from a mixture that favours where a payoff pays.

In units of √dt the new X is the length R of a Gaussian vector V around a centre c. Each path draws
V from its true law p or from another law q_k, with probability share_k, and has the weight

    w = 1 / (share_0 + Σ share_k·q_k(V)/p(V)) ≤ 1/share_0.

Only explicit densities enter: no Bessel function and no price. See "One exact step" in
docs/estimators.md. Hesterberg (1995), "Weighted average importance sampling and defensive mixture
distributions".
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.processes.transitions import Positions, Transition
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp, exp_of, log, log_of
from bubblecheck.mc.random.quantiles import normal_below
from bubblecheck.numerics.jit import kernel

POLE_SHARE = 1 / 4

_NEAREST = -600.0  # The smallest log R that is exponentiated.
_MOST_ODDS = 600.0  # Beyond this log of the odds a weight is near underflow.
_POLE_RATIO = 0.01  # For the centre, the pole is a tilt with a ratio near 0.
_UNUSED = np.empty(0)


class Tilt(NamedTuple):
    """V is Gaussian around ratio·c + shift, with the variance `ratio` in each direction."""

    share: float
    ratio: float = 1.0
    shift: float = 0.0


class Ends(NamedTuple):
    """A weight that is near underflow is NaN, and only its log is given.

    `smoothing` has a row of mean 0 for each of the mixture's edges. Added to
    weight·[X < edge], it takes away the jump.
    """

    log_x: Array
    weight: Array
    log_if_tiny: Array
    smoothing: Array


@dataclass(frozen=True)
class Mixture:
    """A `pole_share` of the paths has any direction, and R²/2 of a gamma law with small shape.

    Their weights fall like a power of X near 0, where payoffs blow up. `edges` are positions at
    which payoffs jump. With `conditioned`, paths are drawn so that few are killed.
    """

    transition: Transition
    pole_share: float = 0.0
    pole_shape: float = 1.0
    pole_scale: float = 1.0
    tilts: tuple[Tilt, ...] = ()
    edges: tuple[float, ...] = ()
    conditioned: bool = False

    def ends(self, x: Positions, dt: float, draws: Draws) -> Ends:
        """X after a time dt."""
        if draws.is_even and 0 < self.pole_share < POLE_SHARE:  # A small part is a coarse net.
            return replace(self, pole_share=POLE_SHARE).ends(x, dt, draws)
        # Independent paths gain nothing from smoothness.
        edges = len(self.edges) * draws.is_even
        log_x, weight, log_if_tiny = np.empty((3, draws.size))
        out = Ends(log_x, weight, log_if_tiny, np.zeros((edges, draws.size)))
        parts = draws.split(*(tilt.share for tilt in self.tilts), self.pole_share)
        stop = 0
        for k, part in enumerate(parts):
            rows = slice(stop, stop := stop + part.size)
            if part.size:
                start = x[rows] if isinstance(x, np.ndarray) else x
                part = part.ordered_by(start) if isinstance(start, np.ndarray) else part
                self._fill(Ends(*(row[..., rows] for row in out)), start, dt, k, part)
        return out

    def _fill(self, out: Ends, x: Positions, dt: float, k: int, draws: Draws) -> None:
        """The paths of the k-th component: the true law, then the tilts, and last the pole."""
        tilt = (Tilt(0.0), *self.tilts, None)[k]
        transition, root = self.transition, math.sqrt(dt)
        polar = _UNUSED if tilt else draws.log_gamma(self.pole_shape) + math.log(self.pole_scale)
        if transition.is_centred(x) and not (self.edges and draws.is_even):  # Only R matters.
            z, across = np.zeros(draws.size), np.ones(draws.size)
            across = draws.gamma(transition.dimension / 2) if tilt else across
        else:
            z, across = draws.normal(), draws.gamma((transition.dimension - 1) / 2)
        ratios = [1.0, *(other.ratio for other in self.tilts), _POLE_RATIO] * self.conditioned
        landing, log_kept, leanings = transition.landing(x, dt, draws, ratios, k)
        centre, (_, ratio, shift) = np.atleast_1d(landing / root), tilt or Tilt(0.0)
        along, square = _vector(centre, ratio, shift, z, across, polar, out.log_x)

        def weigh(along: Array, square: Array, log_r: Array, weight: Array, log_w: Array) -> Array:
            _weights(centre, along, square, log_r, *self._odds(), leanings, weight, log_w)
            if transition.killed:
                log_alive = log_kept + log(transition.survival(x, dt, root * along))
                weight *= exp(log_alive)
                log_w += log_alive
            return weight

        weigh(along, square, out.log_x, out.weight, out.log_if_tiny)
        if transition.dimension == 1:  # Survival is linear in `along`, which was kept from 0.
            out.log_if_tiny[:] += np.minimum(out.log_x - _NEAREST, 0)
        out.log_x[:] += math.log(root)
        # Given all else, the path is inside an edge for z between two roots. At each, a step of
        # the summand's own height is taken away, and its mean over z is put back.
        for row, edge in zip(out.smoothing, self.edges if tilt else (), strict=False):
            square = np.full(draws.size, edge**2 / dt)
            log_r, half = log(square) / 2, np.sqrt(np.maximum(square - 2 * ratio * across, 0))
            for side in (1, -1):
                crossing = (side * half - (ratio * centre + shift)) / math.sqrt(ratio)
                height = weigh(side * half, square, log_r, *np.empty((2, len(z))))
                _add_mean_less_step(row, side, height, crossing, z)

    def _odds(self) -> tuple[float, tuple[float, float, float], Array]:
        """The true law's share; the pole's log odds, in 1, log(R²/2) and R²/2; the tilts."""
        half, share = self.transition.dimension / 2, self.pole_share
        constant = math.lgamma(half) - math.lgamma(self.pole_shape) + math.log(share or 1)
        constant -= self.pole_shape * math.log(self.pole_scale)
        tilts = [(math.log(s) - half * math.log(ratio), ratio, m) for s, ratio, m in self.tilts]
        return (
            1.0 - share - sum(tilt.share for tilt in self.tilts),
            (constant if share else -math.inf, self.pole_shape - half, 1 - 1 / self.pole_scale),
            np.array(tilts).reshape(-1, 3),
        )


@kernel
def _vector(
    centre: Array, ratio: float, shift: float, z: Array, across: Array, polar: Array, log_r: Array
) -> tuple[Array, Array]:
    """V's coordinate along the centre, and R². Fills `log_r`.

    `polar` is empty, or holds the values of log(R²/2) that replace the vector's own length.
    """
    along, square, spread = _for_each(centre, len(z)), np.empty(len(z)), math.sqrt(ratio)
    if len(polar):
        for i in range(len(z)):
            log_r[i] = 0.5 * (polar[i] + math.log(2))
            length = exp_of(log_r[i] if log_r[i] > _NEAREST else _NEAREST)
            along[i] = z[i] * length / math.sqrt(z[i] * z[i] + 2 * across[i])
            square[i] = length * length
    else:
        for i in range(len(z)):
            along[i] = ratio * along[i] + shift + spread * z[i]
            square[i] = along[i] * along[i] + 2 * ratio * across[i]
            log_r[i] = 0.5 * log_of(square[i])
    return along, square


@kernel
def _weights(
    centre: Array,
    along: Array,
    square: Array,
    log_r: Array,
    true_share: float,
    pole: tuple[float, float, float],
    tilts: Array,
    leanings: Array,
    weight: Array,
    log_if_tiny: Array,
) -> None:
    """`weight` gathers the odds share·q/p of the components, and `log_if_tiny` the largest."""
    c = _for_each(centre, len(along))
    for i in range(len(c)):
        log_odds = pole[0] + pole[1] * (2 * log_r[i] - math.log(2)) + c[i] * (0.5 * c[i] - along[i])
        log_odds += pole[2] * 0.5 * square[i] + (leanings[len(tilts), i] if len(leanings) else 0.0)
        weight[i], log_if_tiny[i] = true_share + exp_of(log_odds), max(log_odds, 0.0)
    for k in range(len(tilts)):
        constant, ratio, shift = tilts[k, 0], tilts[k, 1], tilts[k, 2]
        lean, narrowing = 0.5 * (ratio - 1), 1 / ratio
        for i in range(len(c)):
            log_odds = constant + lean * (square[i] * narrowing - c[i] * c[i])
            log_odds += shift * ((along[i] - 0.5 * shift) * narrowing - c[i])
            log_odds += leanings[k, i] if len(leanings) else 0.0
            weight[i] += exp_of(log_odds)
            log_if_tiny[i] = max(log_odds, log_if_tiny[i])
    for i in range(len(c)):
        weight[i] = 1 / weight[i] if log_if_tiny[i] < _MOST_ODDS else math.nan
        log_if_tiny[i] = -log_if_tiny[i]


@kernel
def _add_mean_less_step(row: Array, side: int, height: Array, crossing: Array, z: Array) -> None:
    for i in range(len(row)):
        if height[i] > 0:  # Not so for one that is near underflow.
            row[i] += side * height[i] * (normal_below(crossing[i]) - (z[i] < crossing[i]))


@kernel
def _for_each(centre: Array, count: int) -> Array:
    return centre.copy() if len(centre) == count else np.full(count, centre[0])
