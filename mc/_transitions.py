"""Exact transitions of X for the CEV and QNV models, under both measures.

All four have one form: the new X is the length of a Gaussian vector in `dimension` dimensions,
around a centre that may itself be random, unless the path is killed.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecheck._inputs import Array
from bubblecheck._jit import kernel
from bubblecheck._model import Model
from bubblecheck._solvable import CEV, QNV
from bubblecheck.mc._draws import Draws

Positions = Array | float


class Noise(NamedTuple):
    """The random input of one step."""

    own: Positions  # What the transition needs for its centre or its killing.
    along: Array  # Normal, in the direction of the centre.
    across: Array  # Gamma: half the squared length of the other components.


class Mixture(NamedTuple):
    """Draw a `share` of the paths with X²/2τ from a gamma law of this `shape`, close to 0."""

    share: float
    shape: float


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
        """The chance of not being killed, given where the step ends along the centre's direction."""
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

    def finish(
        self, x: Positions, dt: float, draws: Draws, mixture: Mixture
    ) -> tuple[Array, Array]:
        """log X after a time dt, and log-weights of at most −log(1 − share).

        The weights compare two explicit laws of the Gaussian vector, so they involve no Bessel
        function and no price. They fall like a power of X near 0, where payoffs blow up.
        """
        plain, near = draws.split(mixture.share)
        starts = (x[: plain.size], x[plain.size :]) if isinstance(x, np.ndarray) else (x, x)
        parts = [
            self._finish(start, dt, part, mixture, pulled)
            for start, part, pulled in zip(starts, (plain, near), (False, True), strict=True)
        ]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _finish(
        self, x: Positions, dt: float, draws: Draws, mixture: Mixture, pulled: bool
    ) -> tuple[Array, Array]:
        # Lengths are in units of √(2·dt), and `log_square` is the log of their square.
        unit, (share, shape) = math.sqrt(2 * dt), mixture
        log_square = draws.log_gamma(shape) if pulled else None
        own, along, across = self.noise(draws)
        centre = self.centre(x, dt, own) / unit
        along *= math.sqrt(0.5)
        if log_square is None:
            along += centre
            across += along * along
            log_square = np.log(across, out=across)
        else:  # Keep the direction, and replace the length.
            along *= np.exp(np.maximum(log_square, -1200) / 2) / np.sqrt(along * along + across)
        log_weight = np.zeros_like(along)
        if share:
            odds = (shape - self.dimension / 2) * log_square - 2 * centre * along
            odds += math.lgamma(self.dimension / 2) - math.lgamma(shape) + centre**2
            capped = np.minimum(odds, 40.0)
            log_weight = capped - odds - np.log(1 - share + share * np.exp(capped))
        if self.killed:
            with np.errstate(divide="ignore"):
                log_weight += np.log(self.survival(x, dt, own, along * unit))
            # Where `along` was kept from underflow, undo that for a survival that is linear in it.
            log_weight += np.minimum(log_square + 1200, 0) / 2 * (self.dimension == 1)
        return 0.5 * log_square + math.log(unit), log_weight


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
        turn = np.log1p(own * np.expm1(-2 * self.speed * x))  # speed·x·(cos − 1)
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
        return -np.expm1(-2 * x * np.maximum(along, 0) / dt)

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
