"""A model with the user's own volatility function."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.function import FunctionLike, UserFunction
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics import breakpoints
from bubblecheck.numerics.quadrature import TailIntegral, line

# Within 1e±8 a σ that cannot be evaluated is a fault. Further out it may be lost to rounding.
_CORE = 18.5


class LocalVol(Model):
    """dY = σ(Y)dW for any σ that is positive on (0, ∞): an expression in y, or a callable.

    >>> round(float(LocalVol("0.5*y^1.5").f_inverse(4)), 9)
    2.0
    """

    def __init__(self, sigma: FunctionLike) -> None:
        self.function = UserFunction(sigma, "sigma")
        self.reach = self._check_positive()
        # The constant keeps the roughness test relative to σ, not to its logarithm.
        found = breakpoints.find(lambda u: 100 + self.log_vol(u), self.function.hints)
        self.edges = found.edges
        step = self.log_vol(found.kinks + 1e-9) - self.log_vol(found.kinks - 1e-9)
        self.jumps = found.kinks[np.abs(step) > 1e-5]

    def __str__(self) -> str:
        return f"σ = {self.function.text}"

    def __repr__(self) -> str:
        return f"LocalVol({self.function.text!r})"

    def log_vol(self, u: Array) -> Array:
        return np.clip(self.function.logs(u, self.reach)[1] - u, -1e30, 1e30)

    def vol_slope(self, u: Array) -> Array:
        step = 1e-5 * np.maximum(1, np.abs(u))
        return (self.log_vol(u + step) - self.log_vol(u - step)) / (2 * step)

    def position(self, u: Array) -> Array:
        return np.exp(self._distance(u))

    def log_f(self, x: Array) -> Array:
        knots = self._inverse.x
        minus_log_x = np.clip(-np.log(np.maximum(x, 1e-300)), knots[0], knots[-1])
        return np.where(x > 0, self._inverse(minus_log_x), np.inf)

    @cached_property
    def _distance(self) -> TailIntegral:
        if not self.conditions.infinity_is_near:
            self.require_assumption("The transform f")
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

    def _check_positive(self) -> tuple[float, float]:
        """Refuse a σ that is not positive and finite, and return the range of u that it covers."""
        low, high = self.function.reach
        u = np.union1d(line(1 / 64), self.function.hints)
        u = u[(u >= min(low, -_CORE)) & (u <= max(high, _CORE))]
        sign, log = self.function.raw_logs(u)
        good = (sign > 0) & np.isfinite(log)
        for side in (1, -1):
            outward = np.flatnonzero(side * u >= 0)[::side]
            if good[outward].all():
                continue
            first = outward[np.argmin(good[outward])]
            last = first - side
            out_of_range = u[first] != 0 and abs(log[last]) > 300 and not sign[first] < 0
            turns_negative = sign[np.clip([first, first + side], 0, len(u) - 1)].min() < 0
            if not out_of_range and (abs(u[first]) <= _CORE or turns_negative):
                self._refuse(u, sign, log, first)
            # Digits go before the value does, so keep well clear of where it was lost.
            end = u[last] if out_of_range else u[last] / 2
            low, high = (low, min(high, end)) if side > 0 else (max(low, end), high)
        inside = (u >= max(low, -46)) & (u <= min(high, 46))
        for direction, word in ((1, "zero or negative"), (-1, "infinite")):
            for place in self.function.singularities(u[inside], log[inside], direction):
                self._fail(f"is {word} at y = {np.exp(place):.6g}")
        return low, high

    def _refuse(self, u: Array, sign: Array, log: Array, index: int) -> NoReturn:
        def state(i: int) -> str:
            if np.isnan(log[i]):
                return "not a number (NaN)"
            return "negative" if sign[i] < 0 else "zero" if log[i] == -np.inf else "infinite"

        bad = ~((sign > 0) & np.isfinite(log))
        start = index - int(np.argmin(np.append(bad[index::-1], False))) + 1
        stop = index + int(np.argmin(np.append(bad[index:], False))) - 1
        ends = [
            "0" if start == 0 else f"about {np.exp(min(u[start], 700)):.3g}",
            "∞" if stop == len(u) - 1 else f"about {np.exp(min(u[stop], 700)):.3g}",
        ]
        place = (
            f"at y = {np.exp(u[index]):.6g}"
            if start == stop
            else f"for y from {ends[0]} to {ends[1]}"
        )
        self._fail(f"is {state((start + stop) // 2)} {place}")

    def _fail(self, problem: str) -> NoReturn:
        raise InputError(
            f"sigma {self.function.text!r} {problem}; it must be positive and finite for all y > 0"
        )
