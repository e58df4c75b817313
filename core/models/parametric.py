"""The two models whose transform f is elementary."""

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, number
from bubblecheck.models.model import Conditions, Model
from bubblecheck.results import short


class _Parametric(Model):
    """A model that satisfies Assumption 1 for all its parameters, and is equal by value."""

    conditions = Conditions(True, True, True, True)
    _parameters: tuple[float, float]

    def __repr__(self) -> str:
        name, _, arguments = str(self).partition("(")
        return f"{name.upper()}({arguments}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other._parameters == self._parameters

    def __hash__(self) -> int:
        return hash(self._parameters)


class CEV(_Parametric):
    """Constant elasticity of variance: σ(y) = a·y^β with β = 1 + 1/(2ν) > 1.

    Give either `nu` or `beta`. X is a Bessel process of index ν under P^f, and −ν under P^{1/f}.
    """

    def __init__(self, a: float, nu: float | None = None, *, beta: float | None = None) -> None:
        self.a = number("a", a, above=0)
        if (nu is None) == (beta is None):
            raise InputError(f"CEV takes exactly one of nu and beta; got nu={nu}, beta={beta}")
        if beta is not None:
            if number("beta", beta) <= 1:
                raise InputError(
                    f"beta must be above 1; got {beta:g}, which is no bubble. "
                    f"Price it as the volatility function {self.a:g}*y^{beta:g}"
                )
            nu = 0.5 / (number("beta", beta, at_least=1 + 1e-8, at_most=51) - 1)
        self.nu = number("nu", nu, at_least=0.01, at_most=1e8)
        self.beta = 1 + 0.5 / self.nu if beta is None else float(beta)
        self._given = "nu" if beta is None else "beta"
        self._parameters = (self.a, self.nu)

    def __str__(self) -> str:
        return f"cev(a={short(self.a)}, {self._given}={short(getattr(self, self._given))})"

    def log_vol(self, u: Array) -> Array:
        return np.log(self.a) + u / (2 * self.nu)

    def vol_slope(self, u: Array) -> Array:
        return np.full_like(u, 0.5 / self.nu)

    def log_f(self, x: Array) -> Array:
        return -2 * self.nu * np.log(x * (self.a / (2 * self.nu)))

    def position(self, u: Array) -> Array:
        return 2 * self.nu / self.a * np.exp(-u / (2 * self.nu))


class QNV(_Parametric):
    """Quadratic normal volatility: σ(y) = b·y·(1 − y/l), with b > 0 and l < 0.

    f(x) = −l/(e^{bx} − 1). The paper prints the negative of this.
    """

    def __init__(self, b: float, l: float) -> None:
        self.b = number("b", b, above=0)
        self.l = number("l", l, below=0)
        self._parameters = (self.b, self.l)

    def __str__(self) -> str:
        return f"qnv(b={short(self.b)}, l={short(self.l)})"

    def log_vol(self, u: Array) -> Array:
        return np.log(self.b) + np.logaddexp(0, u - np.log(-self.l))

    def vol_slope(self, u: Array) -> Array:
        return np.exp(-np.logaddexp(0, np.log(-self.l) - u))

    def log_f(self, x: Array) -> Array:
        return np.log(-self.l) - self.b * x - np.log(-np.expm1(-self.b * x))

    def position(self, u: Array) -> Array:
        return np.logaddexp(0, np.log(-self.l) - u) / self.b
