"""What every model offers its users."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import AssumptionError, InputError
from bubblecheck.inputs import Array, choice, floats, shown
from bubblecheck.models.dynamics import Conditions, Dynamics
from bubblecheck.models.market import RateLike

MEASURES = ("f", "1/f")


class Model(Dynamics):
    """A price dS = (rate − dividend)·S dt + σ(t, S)dW, absorbed at 0.

    In the paper's world, with no rates and a σ of y alone, X = f⁻¹(S) has unit volatility.
    f⁻¹(y) = ∫_y^∞ dη/σ, so y = ∞ is the point x = 0. Under the pricing measure P^f, X never
    returns to 0. Under the dual measure P^{1/f} it is killed there, at the time T_0.
    """

    @property
    def rate(self) -> RateLike:
        """The interest rate: a number, or the curve as it was given."""
        return self.market.rate.given

    @property
    def dividend(self) -> RateLike:
        """The dividend yield: a number, or the curve as it was given."""
        return self.market.dividend.given

    def sigma(self, y: ArrayLike, t: ArrayLike | None = None) -> Array:
        """The volatility σ(t, y), for y > 0. The time is needed only if σ depends on it."""
        u = np.log(np.asarray(y, dtype=float))
        return np.exp(u + (self.log_vol(u) if t is None else self.log_vol_at(floats("t", t), u)))

    def f(self, x: ArrayLike) -> Array:
        """The price at position x. f(0) = ∞."""
        with np.errstate(over="ignore", divide="ignore"):
            return np.exp(self.log_f(np.asarray(x, dtype=float)))

    def f_inverse(self, y: ArrayLike) -> Array:
        """The position ∫_y^∞ dη/σ of the price y."""
        return self.position(np.log(np.asarray(y, dtype=float)))

    def drift(self, x: ArrayLike, measure: str = "f") -> Array:
        """The drift of X: σ′(f)/2 under P^f, and that minus σ(f)/f under P^{1/f}."""
        u = self._driftless_log_f(x)
        sign = 1 if choice("measure", measure, MEASURES) == "f" else -1
        return np.exp(self.log_vol(u)) * (self.vol_slope(u) + sign) / 2

    def scale(self, x: ArrayLike, measure: str = "f") -> Array:
        """An increasing scale function of X: −f under P^f, 1/f under P^{1/f}."""
        self._driftless_log_f(x)
        return -self.f(x) if choice("measure", measure, MEASURES) == "f" else 1 / self.f(x)

    def speed_density(self, x: ArrayLike, measure: str = "f") -> Array:
        """The density 2/scale′(x) of the speed measure."""
        u = self._driftless_log_f(x)
        sign = -1 if choice("measure", measure, MEASURES) == "f" else 1
        return 2 * np.exp(sign * u - self.log_vol(u))

    def _driftless_log_f(self, x: ArrayLike) -> Array:
        if not self.market.is_driftless:
            raise AssumptionError(
                f"the law of X is that of a price with no drift; got {self.market}"
            )
        return self.log_f(np.asarray(x, dtype=float))

    def shifted(self, shift: float) -> "Model":
        """With σ/y raised by `shift` ≥ 0 at every level and time, which is what vega measures."""
        return _Shifted(self, shift) if shift else self


class _Shifted(Model):
    def __init__(self, base: Model, shift: float) -> None:
        self._base, self._shift, self.market = base, shift, base.market
        self.is_steady, self.kinks_known = base.is_steady, base.kinks_known

    def __str__(self) -> str:
        return f"{self._base} with σ/y raised by {self._shift:g}"

    def entry(self) -> dict[str, Any]:
        raise InputError(f"{self} has no form in a suite file")

    def log_vol(self, u: Array) -> Array:
        return np.logaddexp(self._base.log_vol(u), np.log(self._shift))

    def log_vol_at(self, t: Array | float, u: Array) -> Array:
        return np.logaddexp(self._base.log_vol_at(t, u), np.log(self._shift))

    def at(self, t: float) -> "_Shifted":
        if self.is_steady:
            return self
        return _Shifted(self._base.at(t), self._shift).with_market(self.rate, self.dividend)

    def time_edges(self, tau: float) -> Array:
        return self._base.time_edges(tau)

    @property
    def reach(self) -> tuple[float, float]:
        return self._base.reach

    @property
    def edges(self) -> Array:
        return self._base.edges

    @property
    def jumps(self) -> Array:
        return self._base.jumps

    @cached_property
    def conditions(self) -> Conditions:
        """A larger σ keeps a bubble, which numerics might not see where σ/y grows slowly."""
        found = super().conditions
        return found._replace(is_bubble=self._base.conditions.is_bubble or found.is_bubble)


def as_model(model: object) -> Model:
    """`model`, if it is one."""
    if not isinstance(model, Model):
        raise InputError(
            "model must be CEV(...), QNV(...), BlackScholes(...) or LocalVol(...); "
            f"got {shown(model)}"
        )
    return model
