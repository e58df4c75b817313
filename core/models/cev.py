"""The constant elasticity of variance model."""

from functools import cached_property

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, number
from bubblecheck.models.dynamics import Conditions, PowerLaw
from bubblecheck.models.market import RateLike
from bubblecheck.models.named import Named
from bubblecheck.numerics.quadrature import ExponentialTail, TailIntegral

_STEEPEST = 51  # Of |β|. Beyond it σ overflows within a few decades of y.
_LARGEST_NU = 1e8  # Beyond it f⁻¹(y) loses y to rounding.


class CEV(Named):
    """Constant elasticity of variance: σ(y) = a·y^β. It is a bubble if β > 1.

    Give either `beta`, or for a bubble the paper's `nu`, with β = 1 + 1/(2ν). Then X is a Bessel
    process of index ν under P^f, and −ν under P^{1/f}. If β < 1 the price can be absorbed at 0.

    The second positional argument is ν, so β must be given by name:

    >>> CEV(2, 0.5).beta, CEV(2, beta=0.5).beta
    (2.0, 0.5)
    """

    name = "cev"
    alternatives = ("beta", "nu")

    def __init__(
        self,
        a: float,
        nu: float | None = None,
        *,
        beta: float | None = None,
        rate: RateLike = 0.0,
        dividend: RateLike = 0.0,
    ) -> None:
        self.a = number("a", a, above=0)
        if (nu is None) == (beta is None):
            raise InputError(f"CEV takes exactly one of nu and beta; got nu={nu}, beta={beta}")
        if beta is None:
            self.nu = number("nu", nu, at_least=0.01, at_most=_LARGEST_NU)
            self.beta = 1 + 0.5 / self.nu
        else:
            self.beta = number("beta", beta, at_least=-_STEEPEST, at_most=_STEEPEST)
            self.nu = np.inf if self.beta == 1 else 0.5 / (self.beta - 1)
        given = {"nu": self.nu} if beta is None else {"beta": self.beta}
        super().__init__({"a": self.a, **given}, rate, dividend)
        self.conditions = Conditions(self.beta >= 1, self.beta > 1, self.beta >= 1, self.beta > 1)

    @property
    def identity(self) -> tuple[float, ...]:
        return self.a, self.nu

    @property
    def power_law(self) -> PowerLaw:
        return PowerLaw(self.a, self.beta, self.nu)

    def assumption_faults(self) -> list[str]:
        too_flat = _LARGEST_NU < self.nu < np.inf
        return super().assumption_faults() + ["β is too near 1 to tell from it"] * too_flat

    def log_vol(self, u: Array) -> Array:
        return np.log(self.a) + u / (2 * self.nu)

    @cached_property
    def log_descent(self) -> TailIntegral:
        if self.beta <= 1:
            return TailIntegral(self.log_dwell, self.mesh)
        return ExponentialTail(np.log(2) - 2 * np.log(self.a), 1 / self.nu)

    def vol_slope(self, u: Array) -> Array:
        return np.full_like(u, 0.5 / self.nu)

    def log_f(self, x: Array) -> Array:
        if self.beta <= 1:
            return super().log_f(x)
        return -2 * self.nu * np.log(x * (self.a / (2 * self.nu)))

    def position(self, u: Array) -> Array:
        if self.beta <= 1:
            return super().position(u)
        return 2 * self.nu / self.a * np.exp(-u / (2 * self.nu))
