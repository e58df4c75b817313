"""Exact transitions of X for the CEV and QNV models, under both measures.

All four have one form: the new X is the length of a Gaussian vector in `dimension` dimensions,
around a centre that may itself be random, unless the path is killed.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp, exp_of, log, log_of
from bubblecheck.models.cev import CEV
from bubblecheck.models.model import Model
from bubblecheck.models.qnv import QNV
from bubblecheck.numerics.jit import kernel

Positions = Array | float

_NEAREST = -600.0  # The smallest log X that is exponentiated.


class Noise(NamedTuple):
    """The random input of one step."""

    own: Positions  # What the transition needs for its centre or its killing.
    along: Array  # Normal, in the direction of the centre.
    across: Array  # Gamma: half the squared length of the other components.


class Mixture(NamedTuple):
    """Draw a `share` of the paths with X²/2τ from a gamma law of this `shape`, close to 0."""

    share: float
    shape: float


class Weighted(NamedTuple):
    """Ends of paths. A weight that is near underflow is NaN, and only its log is given."""

    log_x: Array
    weight: Array
    log_if_tiny: Array


class Transition(ABC):
    killed = False

    @property
    @abstractmethod
    def dimension(self) -> float: ...

    def own_noise(self, draws: Draws) -> Positions:
        return 0.0

    def centre(self, x: Positions, dt: float, own: Positions) -> Positions:
        return x

    def survival(self, x: Positions, dt: float, own: Positions, along: Array) -> Positions:
        """The chance of not being killed, given the step's end along the centre's direction."""
        return 1.0

    def noise(self, draws: Draws) -> Noise:
        return Noise(self.own_noise(draws), draws.normal(), draws.gamma((self.dimension - 1) / 2))

    def move(self, x: Array, dt: float, noise: Noise) -> Array:
        """X after a time dt. A killed path is at 0."""
        return _length(np.asarray(self.centre(x, dt, noise.own)), dt, noise.along, noise.across)

    def advance(self, fine: Array, coarse: Array, dt: float, draws: Draws) -> tuple[Array, Array]:
        """Move a path and its twin with the same noise."""
        noise = self.noise(draws)
        moved = self.move(fine, dt, noise)
        return moved, moved if coarse is fine else self.move(coarse, dt, noise)

    def finish(self, x: Positions, dt: float, draws: Draws, mixture: Mixture) -> Weighted:
        """X after a time dt, with weights of at most 1/(1 − share).

        The weights compare two explicit laws of the Gaussian vector, so they involve no Bessel
        function and no price. They fall like a power of X near 0, where payoffs blow up.
        """
        (share, shape), dimension = mixture, self.dimension
        constant = math.lgamma(dimension / 2) - math.lgamma(shape) + math.log(share or 1)
        odds = (constant if share else -math.inf, shape - dimension / 2, 1.0 - share)
        plain, near = draws.split(share)
        out = log_x, weight, log_if_tiny = Weighted(*np.empty((3, draws.size)))
        for part, rows in ((plain, slice(plain.size)), (near, slice(plain.size, None))):
            pulled = part.log_gamma(shape) if part is near else log_x[:0]
            own, along, across = self.noise(part)
            start = x[rows] if isinstance(x, np.ndarray) else x
            centre = np.atleast_1d(self.centre(start, dt, own))
            _finish(centre, dt, along, across, pulled, odds, *(row[rows] for row in out))
            if self.killed:
                survival = np.asarray(self.survival(start, dt, own, along))
                weight[rows] *= survival
                log_if_tiny[rows] += log(survival)
        if dimension == 1:  # Survival is linear in `along`, which was kept from underflow.
            log_if_tiny += np.minimum(log_x - _NEAREST, 0)
        return out


@dataclass(frozen=True)
class Bessel(Transition):
    """CEV under P^f: a Bessel process of index ν."""

    nu: float

    @property
    def dimension(self) -> float:
        return 2 * self.nu + 2


@dataclass(frozen=True)
class KilledBessel(Transition):
    """CEV under P^{1/f}: a Bessel process of index −ν.

    With G of gamma law ν, it survives if 2G·dt < x², and then moves like a planar Brownian
    radius that starts from √(x² − 2G·dt).
    """

    nu: float
    killed = True
    dimension = 2.0

    def own_noise(self, draws: Draws) -> Positions:
        return draws.gamma(self.nu)

    def centre(self, x: Positions, dt: float, own: Positions) -> Positions:
        return np.sqrt(np.maximum(x * x - 2 * dt * own, 0))

    def survival(self, x: Positions, dt: float, own: Positions, along: Array) -> Positions:
        return 1.0 * (x * x > 2 * dt * own)

    def move(self, x: Array, dt: float, noise: Noise) -> Array:
        return super().move(x, dt, noise) * self.survival(x, dt, noise.own, x)


@dataclass(frozen=True)
class DriftedRadius(Transition):
    """QNV under P^f: the radius of a Brownian motion in space with a drift of length `speed`.

    Given the radius, its angle to the drift has a von Mises–Fisher law.
    """

    speed: float
    dimension = 3.0

    def own_noise(self, draws: Draws) -> Positions:
        return draws.uniform()

    def centre(self, x: Positions, dt: float, own: Positions) -> Positions:
        turn = log(1 - own + own * exp(np.atleast_1d(-2 * self.speed * x)))  # speed·x·(cos − 1)
        return np.sqrt(np.maximum((x + self.speed * dt) ** 2 + 2 * dt * turn, 0))


@dataclass(frozen=True)
class KilledBrownian(Transition):
    """QNV under P^{1/f}: Brownian motion with drift −`speed`, killed where its bridge meets 0."""

    speed: float
    killed = True
    dimension = 1.0

    def own_noise(self, draws: Draws) -> Positions:
        return draws.uniform()

    def centre(self, x: Positions, dt: float, own: Positions) -> Positions:
        return x - self.speed * dt

    def survival(self, x: Positions, dt: float, own: Positions, along: Array) -> Positions:
        room = x * np.maximum(along, 0) * (2 / dt)
        return np.where(room < 1e-8, room, 1 - exp(-room))

    def move(self, x: Array, dt: float, noise: Noise) -> Array:
        end = self.centre(x, dt, noise.own) + math.sqrt(dt) * noise.along
        return np.where(noise.own < self.survival(x, dt, noise.own, end), end, 0.0)


def exact_transition(model: Model, measure: str) -> Transition | None:
    if isinstance(model, CEV):
        return Bessel(model.nu) if measure == "f" else KilledBessel(model.nu)
    if isinstance(model, QNV):
        return DriftedRadius(model.b / 2) if measure == "f" else KilledBrownian(model.b / 2)
    return None


@kernel
def _length(centre: Array, dt: float, along: Array, across: Array) -> Array:
    out, root = np.empty(len(along)), math.sqrt(dt)
    for i in range(len(out)):
        out[i] = math.sqrt((centre[i] + root * along[i]) ** 2 + 2 * dt * across[i])
    return out


@kernel
def _finish(
    centre: Array,
    dt: float,
    along: Array,
    across: Array,
    pulled: Array,
    odds: tuple[float, float, float],
    log_x: Array,
    weight: Array,
    log_if_tiny: Array,
) -> None:
    """The Gaussian vector's length and weight. `along` becomes its coordinate along the centre.

    `pulled` is empty, or holds the values of log(X²/2dt) that replace the vector's own length.
    """
    if not len(along):
        return
    root, log_unit, (constant, power, plain_share) = math.sqrt(dt), math.log(2 * dt) / 2, odds
    weight[:] = centre[0]  # The centres wait here.
    for i in range(1, len(centre)):
        weight[i] = centre[i]
    if len(pulled):
        for i in range(len(along)):
            log_x[i] = 0.5 * pulled[i] + log_unit
            length = exp_of(log_x[i] if log_x[i] > _NEAREST else _NEAREST)
            along[i] *= length / math.sqrt(along[i] * along[i] + 2 * across[i])
    else:
        for i in range(len(along)):
            along[i] = weight[i] + root * along[i]
            log_x[i] = 0.5 * log_of(along[i] * along[i] + 2 * dt * across[i])
    for i in range(len(along)):
        # The log of share times the density of the pulled component over that of the true law.
        tilt = weight[i] * (0.5 * weight[i] - along[i]) * (1 / dt)
        log_odds = constant + power * 2 * (log_x[i] - log_unit) + tilt
        weight[i] = 1 / (plain_share + exp_of(log_odds)) if log_odds < 600 else math.nan
        log_if_tiny[i] = -max(log_odds, 0.0)
