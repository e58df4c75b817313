"""The quadratic normal volatility model."""

import numpy as np

from bubblecheck.inputs import Array, number
from bubblecheck.models.dynamics import Conditions, Quadratic
from bubblecheck.models.market import RateLike
from bubblecheck.models.named import Named


class QNV(Named):
    """Quadratic normal volatility: σ(y) = b·y·(1 − y/l), with b > 0 and l < 0.

    f(x) = −l/(e^{bx} − 1). The paper prints the negative of this.
    """

    name = "qnv"
    conditions = Conditions(True, True, True, True)

    def __init__(
        self, b: float, l: float, *, rate: RateLike = 0.0, dividend: RateLike = 0.0
    ) -> None:
        self.b = number("b", b, above=0)
        self.l = number("l", l, below=0)
        super().__init__({"b": self.b, "l": self.l}, rate, dividend)

    @property
    def quadratic(self) -> Quadratic:
        return Quadratic(self.b, self.l)

    def log_vol(self, u: Array) -> Array:
        return np.log(self.b) + np.logaddexp(0, u - np.log(-self.l))

    def vol_slope(self, u: Array) -> Array:
        return np.exp(-np.logaddexp(0, np.log(-self.l) - u))

    def log_f(self, x: Array) -> Array:
        return np.log(-self.l) - self.b * x - np.log(-np.expm1(-self.b * x))

    def position(self, u: Array) -> Array:
        return np.logaddexp(0, np.log(-self.l) - u) / self.b
