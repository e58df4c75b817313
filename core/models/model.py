"""What every model of dY = σ(Y)dW offers: its dynamics, and no prices."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import AssumptionError, InputError
from bubblecheck.inputs import Array, choice, shown
from bubblecheck.numerics.quadrature import FAR, TailIntegral, converges, line

MEASURES = ("f", "1/f")


class Conditions(NamedTuple):
    """Assumption 1 of the paper, part by part. None means undecided."""

    zero_is_far: bool | None  # (a)
    infinity_is_near: bool | None  # (a)
    stays_positive: bool | None  # (b)
    is_bubble: bool | None  # (c)


_WORDING = (
    "(a), ∫_0^1 dy/σ = ∞",
    "(a), ∫_1^∞ dy/σ < ∞",
    "(b), ∫_0^1 y/σ² dy = ∞ (the price stays positive)",
    "(c), ∫_1^∞ y/σ² dy < ∞ (the price is a strict local martingale)",
)


class Model(ABC):
    """A price dY = σ(Y)dW, and its transform X = f⁻¹(Y), which has unit volatility.

    f⁻¹(y) = ∫_y^∞ dη/σ, so y = ∞ is the point x = 0. Under the pricing measure P^f, X never
    returns to 0. Under the dual measure P^{1/f} it is killed there, at the time T_0.
    """

    reach: tuple[float, float] = (-FAR, FAR)  # Beyond these u = log y, σ is extrapolated.
    edges: Array = np.zeros(0)  # σ is smooth between these values of u.
    jumps: Array = np.zeros(0)  # The values of u at which σ is discontinuous.

    @abstractmethod
    def log_vol(self, u: Array) -> Array:
        """log(σ(y)/y) at y = exp(u), for all |u| ≤ FAR."""

    @abstractmethod
    def log_f(self, x: Array) -> Array:
        """log f(x), which stays finite where f overflows."""

    @abstractmethod
    def position(self, u: Array) -> Array:
        """f⁻¹(exp(u))."""

    @abstractmethod
    def vol_slope(self, u: Array) -> Array:
        """The derivative of `log_vol`."""

    def sigma(self, y: ArrayLike) -> Array:
        """The volatility σ(y), for y > 0."""
        u = np.log(np.asarray(y, dtype=float))
        return np.exp(u + self.log_vol(u))

    def f(self, x: ArrayLike) -> Array:
        """The price at position x. f(0) = ∞."""
        with np.errstate(over="ignore", divide="ignore"):
            return np.exp(self.log_f(np.asarray(x, dtype=float)))

    def f_inverse(self, y: ArrayLike) -> Array:
        """The position ∫_y^∞ dη/σ of the price y."""
        return self.position(np.log(np.asarray(y, dtype=float)))

    def drift(self, x: ArrayLike, measure: str = "f") -> Array:
        """The drift of X: σ′(f)/2 under P^f, and that minus σ(f)/f under P^{1/f}."""
        u = self.log_f(np.asarray(x, dtype=float))
        sign = 1 if choice("measure", measure, MEASURES) == "f" else -1
        return np.exp(self.log_vol(u)) * (self.vol_slope(u) + sign) / 2

    def scale(self, x: ArrayLike, measure: str = "f") -> Array:
        """An increasing scale function of X: −f under P^f, 1/f under P^{1/f}."""
        return -self.f(x) if choice("measure", measure, MEASURES) == "f" else 1 / self.f(x)

    def speed_density(self, x: ArrayLike, measure: str = "f") -> Array:
        """The density 2/scale′(x) of the speed measure."""
        u = self.log_f(np.asarray(x, dtype=float))
        sign = -1 if choice("measure", measure, MEASURES) == "f" else 1
        return 2 * np.exp(sign * u - self.log_vol(u))

    def log_dwell(self, u: Array) -> Array:
        """log(2y²/σ²): the time that the price takes to fall through one unit of log y."""
        return np.log(2) - 2 * self.log_vol(u)

    @cached_property
    def mesh(self) -> Array:
        return np.union1d(line(1 / 8), self.edges)

    @cached_property
    def log_descent(self) -> TailIntegral:
        """log ∫_y^∞ 2η/σ² dη, about the time to come down from infinity to y. Bubbles only."""
        return TailIntegral(self.log_dwell, self.mesh)

    @cached_property
    def conditions(self) -> Conditions:
        low, high = self.reach
        reaches_zero = converges(lambda u: -self.log_vol(-u), -low)
        is_absorbed = converges(lambda u: self.log_dwell(-u), -low)
        return Conditions(
            None if reaches_zero is None else not reaches_zero,
            converges(lambda u: -self.log_vol(u), high),
            None if is_absorbed is None else not is_absorbed,
            converges(self.log_dwell, high),
        )

    def require_assumption(self, user: str) -> None:
        """Refuse unless Assumption 1 holds, naming what fails."""
        faults = [
            f"condition {wording} {'cannot be decided' if holds is None else 'fails'}"
            for holds, wording in zip(self.conditions, _WORDING, strict=True)
            if not holds
        ]
        faults += [f"σ jumps at y = {np.exp(u):.6g}" for u in self.jumps[:1]]
        if faults:
            raise AssumptionError(
                f"{user} needs Assumption 1, and for {self} {'; '.join(faults)}. "
                "The entrance method prices this model."
            )


def as_model(model: object) -> Model:
    """`model`, if it is one."""
    if not isinstance(model, Model):
        raise InputError(f"model must be CEV(...), QNV(...) or LocalVol(...); got {shown(model)}")
    return model
