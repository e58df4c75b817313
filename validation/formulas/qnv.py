"""The law of dY = b·Y·(1 − Y/l)dW, for l < 0. See docs/methods.md.

X = log(1 − l/Y)/b. Under the dual measure it is Brownian motion with drift −b/2, killed at 0, so
every formula follows by reflection.
"""

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.validation.formulas.law import Law, Terms, bell


class Quadratic(Law):
    def __init__(self, b: float, l: float, y: Array) -> None:
        self.b, self.l = b, l
        self.rounding, self.log_unit = 1e-14 * (10 + 2.25 * b**2), abs(np.log(-l))
        super().__init__(y)

    def position(self, u: Array) -> Array:
        return np.logaddexp(0, np.log(-self.l) - u) / self.b

    def slowness(self, x: Array) -> Array:
        return -np.expm1(-self.b * x) / self.b

    def log_level(self, x: Array, gap: Array) -> Array:
        return np.log(-self.l) - self.b * x - np.log(-np.expm1(-self.b * x))

    def window(self, power: float) -> tuple[float, float]:
        push = self.b * (power + 0.5)
        return -push, push

    def log_density(self, x: Array, gap: Array) -> Terms:
        b, start = self.b, np.maximum(self.x, 1e-150)
        ratio = -np.expm1(-b * x) * (np.expm1(-2 * start * x) / np.expm1(-b * start))
        return [np.log(ratio / np.sqrt(2 * np.pi)), -((gap - b / 2) ** 2) / 2]

    def forward(self) -> Terms:
        return self._alive(np.inf, -self.b / 2)

    def asset(self, strike: float, above: bool) -> Terms:
        low = self._alive(strike, -self.b / 2)
        return self.forward() + [-term for term in low] if above else low

    def cash(self, strike: float, above: bool) -> Terms:
        b, l = self.b, self.l
        low = [-np.exp(b * self.x) * term / l for term in self._alive(strike, b / 2)]
        low += [term / l for term in self._alive(strike, -b / 2)]
        return [np.ones_like(self.y), *(-term for term in low)] if above else low

    def delta(self) -> Terms:
        # The paper prints the wrong sign for one of the two normal densities.
        direct, mirrored = (term / self.y for term in self.forward())
        slowness, slope = self.slowness(self.x), 2 * bell(self.x - self.b / 2)
        return [direct, mirrored, -slope * slowness, -self.b * mirrored * slowness]

    def gamma(self) -> Terms:
        return [-2 * self.x * bell(self.x - self.b / 2) * self.slowness(self.x) ** 2 / self.y]

    def _alive(self, strike: float, drift: float) -> Terms:
        """y·P[Brownian motion with this drift has not been killed, and is below the strike]."""
        x, d = self.x, drift - self.position(np.log(strike))
        direct = special.ndtr(d + x)
        mirrored = np.exp(special.log_ndtr(d - x) - 2 * drift * x)
        limits = np.array([bell(d), drift * special.ndtr(d)]) * (-2 * self.l / self.b)
        pairs = zip((direct, -mirrored), limits, strict=True)
        return [np.where(np.isinf(self.y), limit, self.y * part) for part, limit in pairs]
