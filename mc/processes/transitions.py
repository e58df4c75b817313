"""Exact transitions of X for the CEV and QNV models, under both measures.

All four have one form: unless the path is killed,

    X′² = (centre + √dt·Z)² + 2·dt·G,

with Z normal and G of the gamma law (dimension − 1)/2. That is the squared length of a Gaussian
vector around a centre, which may itself be random. See "Exact transitions" in docs/estimators.md.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.random import quantiles
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp, log
from bubblecheck.mc.random.quantiles import normal_below
from bubblecheck.models.model import Model
from bubblecheck.numerics.jit import kernel

Positions = Array | float

_SELDOM_KILLED = 0.3  # From X²/2dt = ν + this on, the true law of H is the better one to draw.
_HARDLY_KILLED = 3.0  # The same in standard deviations, for even points, which any jump hurts.
_SHORT_OF_EXACT = 0.8  # Equal weights would make the dual forward a formula, and no check of one.


class Noise(NamedTuple):
    """The random input of one step."""

    along: Array  # Z: normal, in the direction of the centre.
    across: Array  # G: half the squared length of the other components.
    own: Positions  # What the transition needs for its centre or its killing.


class Landing(NamedTuple):
    """A centre, as one component of a mixture drew it.

    `log_weight` is that of the first component, and −∞ for a path that is already killed. `odds`
    are the logs of the other components' densities over the first's, if they differ.
    """

    centre: Positions
    log_weight: Positions = 0.0
    odds: Array = np.empty((0, 0))


class Transition(ABC):
    killed = False

    @property
    @abstractmethod
    def dimension(self) -> float: ...

    def own_noise(self, draws: Draws) -> Positions:
        return 0.0

    def centre(self, x: Positions, dt: float, own: Positions) -> Positions:
        return x

    def usual_centre(self, x: float, dt: float) -> float:
        return x

    def is_centred(self, x: Positions) -> bool:
        """Whether the centre is 0 for every path."""
        return False

    def landing(
        self, x: Positions, dt: float, draws: Draws, ratios: Sequence[float], drawn: int
    ) -> Landing:
        """For the component `drawn` of a mixture with these `ratios`, or else by the true law."""
        return Landing(self.centre(x, dt, self.own_noise(draws)))

    def survival(self, x: Positions, dt: float, along: Array) -> Array:
        """The chance of not being killed on the way, given the end along the centre's direction."""
        return np.ones_like(along)

    def noise(self, draws: Draws) -> Noise:
        return Noise(draws.normal(), draws.gamma((self.dimension - 1) / 2), self.own_noise(draws))

    def move(self, x: Array, dt: float, noise: Noise) -> Array:
        """X after a time dt. A killed path is at 0."""
        return _length(np.asarray(self.centre(x, dt, noise.own)), dt, noise.along, noise.across)

    def advance(self, fine: Array, coarse: Array, dt: float, draws: Draws) -> tuple[Array, Array]:
        """Move a path and its twin with the same noise."""
        noise = self.noise(draws.ordered_by(fine))
        moved = self.move(fine, dt, noise)
        return moved, moved if coarse is fine else self.move(coarse, dt, noise)

    def survive(self, x: Array, dt: float, draws: Draws) -> tuple[Array, Array]:
        """X after a time dt, with a chance of being alive in place of the coin that kills."""
        return self.move(x, dt, self.noise(draws)), np.ones_like(x)

    def below(self, x: Array, dt: float, levels: Array, noise: Noise) -> Array:
        """P[X′ ≤ level], a row a level, given all the noise but Z. For a path that cannot die."""
        centre = np.asarray(self.centre(x, dt, noise.own)) / math.sqrt(dt)
        return _within(centre, noise.across, levels**2 / dt)


@dataclass(frozen=True)
class Bessel(Transition):
    """CEV under P^f: a Bessel process of index ν."""

    nu: float

    @property
    def dimension(self) -> float:
        return 2 * self.nu + 2

    def is_centred(self, x: Positions) -> bool:
        return not np.any(x)


@dataclass(frozen=True)
class KilledBessel(Transition):
    """CEV under P^{1/f}: a Bessel process of index −ν.

    With H of the gamma law ν, it survives if H < x²/2dt, and then moves like a planar Brownian
    radius that starts from √(x² − 2H·dt).
    """

    nu: float
    killed = True
    dimension = 2.0

    def own_noise(self, draws: Draws) -> Positions:
        return draws.gamma(self.nu)

    def centre(self, x: Positions, dt: float, own: Positions) -> Positions:
        return np.sqrt(np.maximum(x * x - 2 * dt * own, 0))

    def usual_centre(self, x: float, dt: float) -> float:
        return math.sqrt(max(x * x - 2 * dt * self.nu, x * x / (self.nu + 1)))

    def landing(
        self, x: Positions, dt: float, draws: Draws, ratios: Sequence[float], drawn: int
    ) -> Landing:
        """Under a tilt, ratio·H has the law of H. Where many would die, H = limit·U^(1/k)."""
        nu, limit, ratios = self.nu, float(np.max(x)) ** 2 / (2 * dt), list(ratios)
        seldom = _HARDLY_KILLED * math.sqrt(nu + 1) if draws.is_even else _SELDOM_KILLED
        powers = [
            _SHORT_OF_EXACT * max(nu - r * limit, min(nu, math.sqrt(nu)))
            if r * limit < nu + seldom
            else 0.0
            for r in ratios
        ]
        if ratios and powers[drawn]:
            log_own = math.log(limit) + log(draws.uniform()) / powers[drawn]
        else:
            log_own = draws.log_gamma(nu) - math.log(ratios[drawn] if ratios else 1)
        own, odds = exp(log_own), np.zeros((max(len(ratios), 1), draws.size))
        for row, r, k in zip(odds, ratios, powers, strict=False):  # Against the law of H.
            if k:
                row += (
                    math.log(k) + math.lgamma(nu) - k * math.log(limit) + (k - nu) * log_own + own
                )
            elif r != 1:
                row += nu * math.log(r) + (1 - r) * own
        alive = own < limit
        log_weight = np.where(alive, -odds[0], -np.inf)
        return Landing(self.centre(x, dt, own), log_weight, (odds[1:] - odds[0]) * alive)

    def move(self, x: Array, dt: float, noise: Noise) -> Array:
        return super().move(x, dt, noise) * (x * x > 2 * dt * noise.own)

    def survive(self, x: Array, dt: float, draws: Draws) -> tuple[Array, Array]:
        chance = quantiles.gamma_below(self.nu, x * x / (2 * dt))
        along, log_own = draws.normal(), chance * draws.uniform()
        quantiles.invert(quantiles.log_gamma_table(self.nu), log_own)
        return super().move(x, dt, Noise(along, draws.gamma(0.5), exp(log_own))), chance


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
        return self._turned(x, dt, turn)

    def usual_centre(self, x: float, dt: float) -> float:
        return float(np.ravel(self.centre(x, dt, 0.5))[0])

    def landing(
        self, x: Positions, dt: float, draws: Draws, ratios: Sequence[float], drawn: int
    ) -> Landing:
        """−turn is exponential, cut off at 2·speed·x. Under a tilt its rate is the ratio."""
        if not ratios or not np.any(x):
            return super().landing(x, dt, draws, ratios, drawn)
        rates, most = np.array(ratios)[:, None], np.maximum(2 * self.speed * x, 1e-200)
        masses = -np.expm1(-rates * most) / rates
        turn = np.log1p(-draws.uniform() * (masses[drawn] * ratios[drawn])) / ratios[drawn]
        odds = (rates[1:] - 1) * turn + np.log(masses[0] / masses[1:])
        return Landing(self._turned(x, dt, turn), 0.0, odds)

    def _turned(self, x: Positions, dt: float, turn: Array) -> Array:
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

    def usual_centre(self, x: float, dt: float) -> float:
        return x - self.speed * dt

    def landing(
        self, x: Positions, dt: float, draws: Draws, ratios: Sequence[float], drawn: int
    ) -> Landing:
        return Landing(x - self.speed * dt)

    def survival(self, x: Positions, dt: float, along: Array) -> Array:
        room = x * np.maximum(along, 0) * (2 / dt)
        return np.where(room < 1e-8, room, 1 - exp(-room))

    def move(self, x: Array, dt: float, noise: Noise) -> Array:
        end = self.centre(x, dt, noise.own) + math.sqrt(dt) * noise.along
        return np.where(noise.own < self.survival(x, dt, end), end, 0.0)

    def survive(self, x: Array, dt: float, draws: Draws) -> tuple[Array, Array]:
        end = x - self.speed * dt + math.sqrt(dt) * draws.normal()
        return np.maximum(end, 0), self.survival(x, dt, end)


def exact_transition(model: Model, measure: str) -> Transition | None:
    """None for a model that has none. The model must meet Assumption 1."""
    if power := model.power_law:
        return Bessel(power.nu) if measure == "f" else KilledBessel(power.nu)
    if quadratic := model.quadratic:
        speed = quadratic.b / 2
        return DriftedRadius(speed) if measure == "f" else KilledBrownian(speed)
    return None


@kernel
def _length(centre: Array, dt: float, along: Array, across: Array) -> Array:
    out, root = np.empty(len(along)), math.sqrt(dt)
    for i in range(len(out)):
        out[i] = math.sqrt((centre[i] + root * along[i]) ** 2 + 2 * dt * across[i])
    return out


@kernel
def _within(centre: Array, across: Array, squares: Array) -> Array:
    out = np.zeros((len(squares), len(across)))
    for k in range(len(squares)):
        for i in range(len(across)):
            if squares[k] > 2 * across[i]:
                half = math.sqrt(squares[k] - 2 * across[i])
                out[k, i] = normal_below(half - centre[i]) - normal_below(-half - centre[i])
    return out
