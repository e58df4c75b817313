"""One barrier in Black and Scholes's model, with constant rates. See docs/methods.md.

Measure log S in deviations vol·√τ, and time in maturities. By reflection, a path that starts d₀
short of the barrier and ends d short of it has touched it with the chance exp(−2·d₀·d), whatever
its drift. The lognormal density times that chance, or its complement, is the image density of a
knock-in or a knock-out. With the drift m toward the barrier, and λ = √(m² + 2rτ), one unit paid at
the hit is worth

    exp((m − λ)·d₀)·Φ(λ − d₀) + exp((m + λ)·d₀)·Φ(−λ − d₀).
"""

import numpy as np
from scipy import special

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.inputs import Array
from bubblecheck.validation.formulas.law import EPSILON, Terms
from bubblecheck.validation.formulas.lognormal import Lognormal


class Watched(Lognormal):
    """The part of the law, from one spot, on the paths that touch the barrier, or that do not."""

    def __init__(
        self, deviation: float, log_growth: float, spot: float, barrier: float, touched: bool
    ) -> None:
        super().__init__(deviation, np.array([spot * np.exp(log_growth)]))
        near = abs(barrier - spot) < spot / 2
        log_ratio = np.log1p((barrier - spot) / spot) if near else np.log(barrier / spot)
        self._touched, self._side = touched, np.sign(log_ratio)
        self._distance = abs(log_ratio) / deviation
        self._barrier_gap = (log_ratio - log_growth) / deviation
        self._drift = self._side * (log_growth / deviation - deviation / 2)
        self.slip = 40 * EPSILON * (self._distance + abs(self._drift))  # The barrier's rounding.

    def price(self, payoff: Payoff) -> None:
        """There is no formula that does not cancel near the barrier. The density does not."""

    def log_density(self, x: Array, gap: Array) -> Terms:
        log_touch = -2 * self._distance * np.maximum(self._side * (self._barrier_gap - gap), 0)
        factor = log_touch if self._touched else np.log(-np.expm1(log_touch))
        return [*super().log_density(x, gap), factor]

    def steep_gaps(self) -> Array:
        return self._barrier_gap - self._side * np.array([0, 1, 4, 16]) / self._distance

    def hit(self, interest: float) -> tuple[float, float]:
        """The value of one unit paid at the hit, and its error. `interest` is rτ."""
        m, d = self._drift, self._distance
        # A negative rate can make λ imaginary. The two terms are then conjugate.
        roots = np.sqrt(complex(m**2 + 2 * interest)) * np.array([1, -1])
        # m − λ cancels where the two have one sign.
        slopes = np.where(m * roots.real > 0, -2 * interest / (m + roots), m - roots)
        logs = np.array([slopes * d, special.log_ndtr(roots - d)])
        terms = np.exp(logs.sum(axis=0))
        slip = (d + np.abs(roots)) * (1 + np.maximum(d - roots.real, 0)) * (roots.real - d < 9)
        error = np.abs(terms) @ (self.rounding + 4 * EPSILON * (np.abs(logs).sum(axis=0) + slip))
        return float(terms.sum().real), float(error)
