"""Closed forms for CEV and QNV, each as a list of terms, so that cancellation can be seen."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bubblecheck.contracts.payoffs import Call, Digital, Forward, Payoff, Power, Put, Struck
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.models.cev import CEV
from bubblecheck.models.model import Model
from bubblecheck.models.qnv import QNV

Terms = list[Array]


class Formulas(ABC):
    """For one maturity and a flat array of spots y, at the positions x."""

    def __init__(self, model: Model, tau: float, y: Array) -> None:
        self.model, self.tau, self.y, self.x = model, tau, y, model.f_inverse(y)
        self.root = np.sqrt(tau)

    @abstractmethod
    def asset(self, k: float, high: bool) -> Terms:
        """E[Y_τ; Y_τ > f(k)] if `high`, and E[Y_τ; Y_τ < f(k)] otherwise. k may be 0."""

    @abstractmethod
    def cash(self, k: float, high: bool) -> Terms:
        """The probabilities of the same events."""

    @abstractmethod
    def delta(self) -> Terms:
        """v*_y, at finite spots."""

    @abstractmethod
    def log_hitting_density(self) -> Array:
        """The log of the density of T_0 at τ, which is −v*_τ/y."""

    @abstractmethod
    def log_density(self, start: float, x: Array, gap: Array) -> Array:
        """The log of the transition density of X under P^f. `gap` is x − start, unrounded."""

    @abstractmethod
    def window(self, start: float, power: float) -> tuple[float, float]:
        """Where X_τ centres when weighted by f^power and by f^−power."""

    def power(self, p: float) -> Terms | None:
        """E[Y_τ^p], if there is a formula."""
        return None

    def price(self, payoff: Payoff) -> Terms | None:
        """The price, if there is a formula."""
        if payoff in (Forward(), Call(0), Power(1)):
            return self.asset(0.0, high=False)
        if isinstance(payoff, Power):
            return self.power(payoff.p)
        if not isinstance(payoff, Call | Put | Digital):
            return None
        if payoff.strike == 0:
            return [np.full_like(self.y, isinstance(payoff, Digital))]
        return self._struck(payoff, float(self.model.f_inverse(payoff.strike)))

    def _struck(self, payoff: Struck, k: float) -> Terms:
        if isinstance(payoff, Digital):
            return self.cash(k, high=True)
        sign = 1 if isinstance(payoff, Call) else -1
        asset, cash = self.asset(k, sign > 0), self.cash(k, sign > 0)
        return [sign * term for term in asset] + [-sign * payoff.strike * term for term in cash]


class _CEV(Formulas):
    """X²/τ is noncentral χ² with 2ν + 2 degrees of freedom."""

    model: CEV

    def asset(self, k: float, high: bool) -> Terms:
        nu, s, kappa = self.model.nu, self.x**2 / self.tau, k**2 / self.tau
        at_infinity = np.exp(self._log_scale() - special.gammaln(nu + 1))

        def above(part: Array, limit: float) -> Array:
            return np.where(s < 1e-100, at_infinity * limit, self.y * part)  # s may underflow.

        if high:
            return self.asset(0.0, high=False) + [-term for term in self.asset(k, high=False)]
        if k == 0:
            return [above(special.gammainc(nu, s / 2), 1.0)]
        return [above(_chi_square(s, 2 * nu, kappa, below=True), np.exp(-kappa / 2))]

    def cash(self, k: float, high: bool) -> Terms:
        return [_chi_square(k**2 / self.tau, 2 * self.model.nu + 2, self.x**2 / self.tau, high)]

    def power(self, p: float) -> Terms:
        # The paper's eq:cev_power, in which x stands for f⁻¹(y)².
        nu, half = self.model.nu, self.x**2 / (2 * self.tau)
        log = p * self._log_scale() + special.gammaln(nu + 1 - nu * p) - special.gammaln(nu + 1)
        series = special.hyp1f1(nu * p, nu + 1, -np.minimum(half, 500))
        return [np.where(half < 500, np.exp(log) * series, np.nan)]

    def _log_scale(self) -> float:
        return float(self.model.log_f(np.sqrt(2) * self.root))

    def delta(self) -> Terms:
        return [special.gammainc(self.model.nu + 1, self.x**2 / (2 * self.tau))]

    def log_hitting_density(self) -> Array:
        nu, half = self.model.nu, self.x**2 / (2 * self.tau)
        return nu * np.log(half) - half - special.gammaln(nu) - np.log(self.tau)

    def log_density(self, start: float, x: Array, gap: Array) -> Array:
        nu, tau, z = self.model.nu, self.tau, start * x / self.tau
        term, series = np.ones_like(z), np.ones_like(z)
        for j in range(1, 20):
            term = term * np.minimum(z**2 / 4, nu + 1) / (j * (nu + j))
            series += term
        near = nu * np.log(x**2 / (2 * tau)) - special.gammaln(nu + 1) + np.log(series) - z
        ratio = np.where(np.abs(gap) < start / 2, np.log1p(gap / start), np.log(x / start))
        far = nu * ratio + _log_scaled_bessel(nu, z)
        common = np.log(x / tau) - gap**2 / (2 * tau)
        return common + np.where(z**2 / 4 < nu + 1, near, far)

    def window(self, start: float, power: float) -> tuple[float, float]:
        push = 4 * (self.model.nu + 1) * self.tau * power
        return start * np.sqrt(max(1 - push / max(start**2, push), 0)), np.hypot(
            start, np.sqrt(push)
        )


class _QNV(Formulas):
    """Under P^{1/f}, X is Brownian motion with drift −b/2, killed at 0."""

    model: QNV

    def _alive(self, k: float, drift: float) -> Terms:
        """y·P[X_τ > k, τ < T_0] for killed Brownian motion, by reflection."""
        x, d = self.x, (drift * self.tau - k) / self.root
        direct = special.ndtr(d + x / self.root)
        mirrored = np.exp(special.log_ndtr(d - x / self.root) - 2 * drift * x)
        limits = np.array([_bell(d) / self.root, drift * special.ndtr(d)])
        limits *= -2 * self.model.l / self.model.b
        pairs = zip((direct, -mirrored), limits, strict=True)
        return [np.where(np.isinf(self.y), limit, self.y * part) for part, limit in pairs]

    def asset(self, k: float, high: bool) -> Terms:
        low = self._alive(k, -self.model.b / 2)
        return self.asset(0.0, high=False) + [-term for term in low] if high else low

    def cash(self, k: float, high: bool) -> Terms:
        b, l = self.model.b, self.model.l
        low = [-np.exp(b * self.x) * term / l for term in self._alive(k, b / 2)]
        low += [term / l for term in self._alive(k, -b / 2)]
        return [np.ones_like(self.y), *(-term for term in low)] if high else low

    def delta(self) -> Terms:
        # The paper prints the wrong sign for one of the two normal densities.
        b, sigma = self.model.b, self.model.sigma(self.y)
        direct, mirrored = self._alive(0.0, -b / 2)
        slope = 2 * _bell(self.x / self.root - b * self.root / 2) / self.root
        return [direct / self.y, mirrored / self.y, -self.y * slope / sigma, -b * mirrored / sigma]

    def log_hitting_density(self) -> Array:
        miss = self.x / self.root - self.model.b * self.root / 2
        return np.log(self.x / np.sqrt(2 * np.pi * self.tau**3)) - miss**2 / 2

    def log_density(self, start: float, x: Array, gap: Array) -> Array:
        b, tau, start = self.model.b, self.tau, max(start, 1e-150)
        ratio = -np.expm1(-b * x) * (np.expm1(-2 * start * x / tau) / np.expm1(-b * start))
        return np.log(ratio / np.sqrt(2 * np.pi * tau)) - (gap - b * tau / 2) ** 2 / (2 * tau)

    def window(self, start: float, power: float) -> tuple[float, float]:
        push = self.model.b * self.tau * (power + 0.5)
        return start - push, start + push


def formulas(model: Model, tau: float, y: Array) -> Formulas:
    if not has_formulas(model):
        raise InputError(
            f"closed forms exist for CEV and QNV only; got {model}. Use entrance or mc"
        )
    return (_CEV if isinstance(model, CEV) else _QNV)(model, tau, y)


def has_formulas(model: Model) -> bool:
    return isinstance(model, CEV | QNV)


def _bell(d: Array | float) -> Array:
    return np.exp(-np.square(d) / 2) / np.sqrt(2 * np.pi)


def _chi_square(value: Array | float, freedom: float, shift: Array | float, below: bool) -> Array:
    """A tail of the noncentral χ² law. NaN where SciPy is slow, inexact or NaN itself."""
    usable = (np.maximum(value, shift) < 1e4) & (freedom < 1e4)
    lower = special.chndtr(
        np.where(usable, value, 1), min(freedom, 1e4), np.where(usable, shift, 1)
    )
    # A small upper tail is lost to cancellation, and a tiny lower one to SciPy's summation.
    usable &= lower > 1e-30 if below else lower < 0.99
    return np.where(usable, lower if below else 1 - lower, np.nan)


def _log_scaled_bessel(nu: float, z: Array) -> Array:
    """log(exp(−z)·I_ν(z)), by Debye's expansion where SciPy underflows or fails."""
    r = np.hypot(nu, z)
    t = (nu / r) ** 2
    series = (
        (3 - 5 * t) / (24 * r)
        + np.polyval([385, -462, 81], t) / (1152 * r**2)
        + np.polyval([-425425, 765765, -369603, 30375], t) / (414720 * r**3)
        + np.polyval([185910725, -446185740, 349922430, -94121676, 4465125], t) / (39813120 * r**4)
    )
    debye = nu**2 / (r + z) - nu * np.arcsinh(nu / z) - np.log(2 * np.pi * r) / 2 + np.log1p(series)
    return np.where(r > 300, debye, np.log(special.ive(nu, np.minimum(z, 300))))
