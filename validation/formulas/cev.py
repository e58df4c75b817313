"""The laws of dY = a·Y^β dW for β ≠ 1. See docs/methods.md.

With ν = 1/(2|β − 1|), X = (2ν/a)·Y^{1−β} is a Bessel process: of index ν for β > 1, where x = 0 is
y = ∞, and of index −ν for β < 1, where x = 0 is y = 0 and absorbs. The density of index ν is

    x·(x/x₀)^ν·exp(−(x² + x₀²)/2)·I_ν(x·x₀),

so X² is noncentral χ² with 2ν + 2 degrees of freedom. That of index −ν is y₀/y times this, which
swaps the parts of the asset and of cash in the formulas.
"""

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.validation.formulas.law import LOG_FARTHEST, Law, Terms

_LARGEST_CHI_SQUARE = 1e4  # Beyond this SciPy's χ² is slow, and further out inexact or NaN.
_LARGEST_KUMMER = 500  # The same for its confluent hypergeometric function.
_DEBYE_FROM = 300  # From this √(ν² + z²), four terms of Debye's expansion give 1e-13.


class _Bessel(Law):
    direction: int  # The sign of du/dx.

    def __init__(self, log_a: float, nu: float, y: Array) -> None:
        self.nu, self._log_x_of_one = nu, np.log(2 * nu) - log_a
        self.rounding = 1e-14 * (14 + 4 * nu)
        super().__init__(y)

    def position(self, u: Array) -> Array:
        log_x = self._log_x_of_one + self.direction * u / (2 * self.nu)
        return np.exp(np.minimum(log_x, LOG_FARTHEST))

    def slowness(self, x: Array) -> Array:
        return x / (2 * self.nu)

    def gap(self, u: Array) -> Array:
        log_ratio = self.direction * (u - self.u) / (2 * self.nu)
        return np.where(np.abs(log_ratio) < 1, self.x * np.expm1(log_ratio), super().gap(u))

    def log_level(self, x: Array, gap: Array) -> Array:
        near = self.u + self.direction * 2 * self.nu * np.log1p(gap / self.x)
        return np.where(np.abs(gap) < self.x / 2, near, self._log_level(x))

    def _log_level(self, x: Array) -> Array:
        return self.direction * 2 * self.nu * (np.log(x) - self._log_x_of_one)

    def window(self, power: float) -> tuple[float, float]:
        x, push = float(self.x), 4 * (self.nu + 1) * power
        low = -push / (x + np.sqrt(x**2 - push)) if x**2 > push else -x
        return low, push / (x + np.sqrt(x**2 + push))

    def log_density(self, x: Array, gap: Array) -> Terms:
        nu, z = self.nu, self.x * x
        term, series = np.ones_like(z), np.ones_like(z)
        for j in range(1, 20):  # The terms of I_ν fall faster than 1/j! while z²/4 < ν + 1.
            term = term * np.minimum(z**2 / 4, nu + 1) / (j * (nu + j))
            series += term
        near = [nu * np.log(x**2 / 2), np.log(series) - z - special.gammaln(nu + 1)]
        ratio = np.where(np.abs(gap) < self.x / 2, np.log1p(gap / self.x), np.log(x / self.x))
        far = [nu * ratio, _log_scaled_bessel(nu, z)]
        return [np.log(x), -(gap**2) / 2, *np.where(z**2 / 4 < nu + 1, near, far)]

    def _outward(self, strike: float, beyond: bool) -> Array:
        """Under index ν, the chance of ending further from x = 0 than the strike, or nearer."""
        k = self.position(np.log(strike))
        return _chi_square(k**2, 2 * self.nu + 2, self.x**2, below=not beyond)

    def _surviving(self, strike: float, beyond: bool) -> Array:
        """Under index −ν, the chance of ending further from x = 0 than the strike, or not."""
        k = self.position(np.log(strike))
        return _chi_square(self.x**2, 2 * self.nu, k**2, below=beyond)


class Bubbling(_Bessel):
    """β > 1."""

    direction = -1

    def forward(self) -> Terms:
        return [self._times_start(special.gammainc(self.nu, self.x**2 / 2), 1.0)]

    def asset(self, strike: float, above: bool) -> Terms:
        limit = np.exp(-(self.position(np.log(strike)) ** 2) / 2)
        low = self._times_start(self._surviving(strike, beyond=True), limit)
        return [*self.forward(), -low] if above else [low]

    def cash(self, strike: float, above: bool) -> Terms:
        return [self._outward(strike, beyond=not above)]

    def power(self, p: float) -> Terms:
        # The paper's formula for a power, in which x stands for f⁻¹(y)².
        nu, half = self.nu, self.x**2 / 2
        log = p * self._log_scale() + special.gammaln(nu + 1 - nu * p) - special.gammaln(nu + 1)
        series = special.hyp1f1(nu * p, nu + 1, -np.minimum(half, _LARGEST_KUMMER))
        return [np.where(half < _LARGEST_KUMMER, np.exp(log) * series, np.nan)]

    def delta(self) -> Terms:
        return [special.gammainc(self.nu + 1, self.x**2 / 2)]

    def gamma(self) -> Terms:
        half = self.x**2 / 2
        log_hitting = self.nu * np.log(half) - half - special.gammaln(self.nu)
        return [-2 * np.exp(log_hitting + 2 * np.log(self.slowness(self.x)) - self.u)]

    def _times_start(self, chance: Array, limit: Array | float) -> Array:
        """y·chance. Where x² may underflow, it is `limit` times the forward from ∞."""
        from_infinity = np.exp(self._log_scale() - special.gammaln(self.nu + 1))
        return np.where(self.x < 1e-50, from_infinity * limit, self.y * chance)

    def _log_scale(self) -> float:
        return float(self._log_level(np.sqrt(2)))


class Absorbed(_Bessel):
    """β < 1."""

    direction = 1

    def asset(self, strike: float, above: bool) -> Terms:
        return [self.y * self._outward(strike, beyond=above)]

    def cash(self, strike: float, above: bool) -> Terms:
        return [self._surviving(strike, beyond=above)]

    def absorbed(self) -> Array:
        return special.gammaincc(self.nu, self.x**2 / 2)

    def survival(self) -> Array:
        tiny = np.exp(self.u - self._log_level(np.sqrt(2)) - special.gammaln(self.nu + 1))
        return np.where(self.x < 1e-50, tiny, special.gammainc(self.nu, self.x**2 / 2))

    def log_density(self, x: Array, gap: Array) -> Terms:
        near = -2 * self.nu * np.log1p(gap / self.x)
        ratio = np.where(np.abs(gap) < self.x / 2, near, self.u - self._log_level(x))
        return [*super().log_density(x, gap), ratio]


def _chi_square(value: Array, freedom: float, shift: Array, below: bool) -> Array:
    """A tail of the noncentral χ² law. NaN where SciPy is slow, inexact or NaN itself."""
    usable = (np.maximum(value, shift) < _LARGEST_CHI_SQUARE) & (freedom < _LARGEST_CHI_SQUARE)
    lower = special.chndtr(
        np.where(usable, value, 1), min(freedom, _LARGEST_CHI_SQUARE), np.where(usable, shift, 1)
    )
    # A small upper tail is lost to cancellation, a tiny lower one to SciPy's summation, and either
    # to a value that has underflowed.
    usable &= (lower > 1e-30 if below else lower < 0.99) & (value > 1e-290)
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
    log = nu**2 / (r + z) - nu * np.arcsinh(nu / z) - np.log(2 * np.pi * r) / 2 + np.log1p(series)
    small = r <= _DEBYE_FROM
    log[small] = np.log(special.ive(nu, z[small]))
    return log
