"""The law of dY = s·Y dW, Black and Scholes's model. See docs/methods.md.

X = log(Y)/s is Brownian motion with drift −s/2.
"""

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.validation.formulas.law import Law, Terms


class Lognormal(Law):
    has_origin = False

    def __init__(self, deviation: float, y: Array) -> None:
        self.deviation = deviation
        super().__init__(y)

    def position(self, u: Array) -> Array:
        return u / self.deviation

    def slowness(self, x: Array) -> Array:
        return np.full_like(x, 1 / self.deviation)

    def gap(self, u: Array) -> Array:
        return (u - self.u) / self.deviation

    def log_level(self, x: Array, gap: Array) -> Array:
        return self.u + self.deviation * gap

    def window(self, power: float) -> tuple[float, float]:
        push = self.deviation * (power + 0.5)
        return -push, push

    def log_density(self, x: Array, gap: Array) -> Terms:
        return [-((gap + self.deviation / 2) ** 2 + np.log(2 * np.pi)) / 2]

    def asset(self, strike: float, above: bool) -> Terms:
        return [self.y * self._chance(strike, above, self.deviation / 2)]

    def cash(self, strike: float, above: bool) -> Terms:
        return [self._chance(strike, above, -self.deviation / 2)]

    def power(self, p: float) -> Terms:
        # The start enters through x, so that `nudged` shows the rounding of a large exponent.
        return [np.exp(p * self.deviation * (self.x + (p - 1) * self.deviation / 2))]

    def _chance(self, strike: float, above: bool, drift: float) -> Array:
        d = self.x - self.position(np.log(strike)) + drift
        return special.ndtr(d if above else -d)
