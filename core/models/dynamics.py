"""What the engines may ask of a model: its dynamics, and no prices.

The asset follows dS = (r − q)S dt + σ(t, S)dW, absorbed at 0. Everything here is in u = log y,
where tails stay within the range of floats. See docs/models.md.
"""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bubblecheck.errors import AssumptionError
from bubblecheck.features import SURFACE
from bubblecheck.inputs import Array
from bubblecheck.models.market import Market, RateLike
from bubblecheck.models.table import Table
from bubblecheck.numerics.breakpoints import NOWHERE, distinct
from bubblecheck.numerics.quadrature import FAR, TailIntegral, converges, line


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


class PowerLaw(NamedTuple):
    """σ = a·y^β, with ν = 1/(2(β − 1)), which is ∞ at β = 1 and negative below."""

    a: float
    beta: float
    nu: float


class Quadratic(NamedTuple):
    """σ = b·y·(1 − y/l)."""

    b: float
    l: float


class Dynamics(ABC):
    """Only `log_vol` and `entry` must be given. The rest has a numerical default.

    A model is steady if σ does not depend on time. One that is not answers questions about σ(y)
    only through `at(t)`.
    """

    market = Market()
    is_steady = True
    kinks_known = True  # False where `edges` come from a search, which can miss some.

    @abstractmethod
    def log_vol(self, u: Array) -> Array:
        """log(σ(y)/y) at y = exp(u), for all |u| ≤ FAR."""

    @abstractmethod
    def entry(self) -> dict[str, Any]:
        """The keys that name it in a suite file, which are the arguments of `parse_model`."""

    @property
    def power_law(self) -> PowerLaw | None:
        return None

    @property
    def quadratic(self) -> Quadratic | None:
        return None

    @property
    def table(self) -> Table | None:
        return None

    @property
    def reach(self) -> tuple[float, float]:
        """Beyond these u, σ is extrapolated."""
        return -FAR, FAR

    @property
    def edges(self) -> Array:
        """σ is smooth between these values of u."""
        return NOWHERE

    @property
    def jumps(self) -> Array:
        """The values of u at which σ is discontinuous."""
        return NOWHERE

    @property
    def features(self) -> frozenset[str]:
        """What an engine must have been taught, to price under it."""
        return self.market.features | frozenset([] if self.is_steady else [SURFACE])

    def at(self, t: float) -> Self:
        """The steady model σ(t, ·)."""
        return self

    def log_vol_at(self, t: Array | float, u: Array) -> Array:
        """log(σ(t, y)/y), with t and u broadcast against each other."""
        return self.log_vol(u) + np.zeros(np.shape(t))

    def time_edges(self, tau: float) -> Array:
        """The times in (0, τ) between which σ and the rates are smooth."""
        return self.market.edges(tau)

    def sample_times(self, tau: float) -> Array:
        """Increasing times that stand for σ up to τ: its two ends, and one in every piece."""
        if self.is_steady:
            return np.zeros(1)
        cuts = distinct(np.linspace(0, tau, 5), self.time_edges(tau))
        return np.concatenate([[1e-9 * tau], (cuts[1:] + cuts[:-1]) / 2, [(1 - 1e-9) * tau]])

    def check_until(self, tau: float) -> None:
        """Refuse if σ or a rate stops making sense before τ."""
        self.market.check_until(tau)

    def with_market(self, rate: RateLike = 0.0, dividend: RateLike = 0.0) -> Self:
        """The same σ with other rates."""
        other = copy.copy(self)
        other.market = Market(rate, dividend)
        return other

    def vol_slope(self, u: Array) -> Array:
        """The derivative of `log_vol`."""
        step = 1e-5 * np.maximum(1, np.abs(u))
        return (self.log_vol(u + step) - self.log_vol(u - step)) / (2 * step)

    def log_dwell(self, u: Array) -> Array:
        """The log of the dwell time 2y²/σ², which the price takes to fall one unit of log y."""
        return np.log(2) - 2 * self.log_vol(u)

    @cached_property
    def mesh(self) -> Array:
        return np.union1d(line(1 / 8), self.edges) if len(self.edges) else line(1 / 8)

    @cached_property
    def log_descent(self) -> TailIntegral:
        """The log of the descent time ∫_y^∞ 2η/σ² dη, about the time from ∞ to y in a bubble."""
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

    @property
    def in_paper(self) -> bool:
        """Whether it is in the paper's world: no rates, a steady σ, and Assumption 1."""
        return self.objection("") is None

    def objection(self, user: str) -> str | None:
        """Why `user`, which works only in the paper's world, cannot take it."""
        if not self.is_steady:
            problem = f"needs a σ that does not depend on time, and {self} does"
        elif not self.market.is_zero:
            problem = f"needs a price with no drift and no discounting, and got {self.market}"
        elif faults := self.assumption_faults():
            problem = f"needs Assumption 1, and for {self} {'; '.join(faults)}"
        else:
            return None
        return f"{user} {problem}. The entrance method prices this model."

    def require_assumption(self, user: str) -> None:
        """Refuse unless the model is in the paper's world, naming what fails."""
        if objection := self.objection(user):
            raise AssumptionError(objection)

    def assumption_faults(self) -> list[str]:
        faults = [
            f"condition {wording} {'cannot be decided' if holds is None else 'fails'}"
            for holds, wording in zip(self.conditions, _WORDING, strict=True)
            if not holds
        ]
        return faults + [f"σ jumps at y = {np.exp(u):.6g}" for u in self.jumps[:1]]

    def position(self, u: Array) -> Array:
        """f⁻¹(exp(u))."""
        return np.exp(self._distance(u))

    def log_f(self, x: Array) -> Array:
        """log f(x), which stays finite where f overflows."""
        knots = self._inverse.x
        minus_log_x = np.clip(-np.log(np.maximum(x, 1e-300)), knots[0], knots[-1])
        return np.where(x > 0, self._inverse(minus_log_x), np.inf)

    @cached_property
    def _distance(self) -> TailIntegral:
        if not self.conditions.infinity_is_near:
            self.with_market().require_assumption("The transform f")
        return TailIntegral(self._log_slowness, np.union1d(line(1 / 64), self.edges))

    def _log_slowness(self, u: Array) -> Array:
        return -self.log_vol(u)

    @cached_property
    def _inverse(self) -> Any:
        """log f as a spline in −log x."""
        from scipy.interpolate import CubicHermiteSpline

        u, log_x = self._distance.mesh, self._distance.at_mesh
        keep = (np.abs(log_x) < 700) & (np.diff(np.maximum(log_x, -800), prepend=np.inf) < -1e-13)
        u, log_x = u[keep], log_x[keep]
        slopes = np.exp(np.minimum(log_x + self.log_vol(u), 50))
        return CubicHermiteSpline(-log_x, u, slopes)
