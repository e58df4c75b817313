"""A volatility given as an expression or a callable: is it positive, and where does it bend?"""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.corners import Corners
from bubblecheck.expressions.function import UserFunction
from bubblecheck.inputs import Array
from bubblecheck.numerics import breakpoints
from bubblecheck.numerics.quadrature import line

# Within 1e±8 a σ that cannot be evaluated is a fault. Further out it may be lost to rounding.
_CORE = 18.5
_LIFT = 100  # Added to log σ, it keeps a test of roughness relative to σ and not to its logarithm.
_PROBES = np.arange(-8.1, 13, 1.3)  # The values of u at which σ is watched over time.
_WEIGHTS = np.sqrt(np.arange(1, len(_PROBES) + 1)) / len(_PROBES)  # No chance cancels.
_JUMP = 1e-5  # A smaller step in log σ is a steep slope.


class Formula:
    """σ(y), or σ(t, y) if not `is_steady`, with the levels `kinks` that the user has named."""

    def __init__(self, function: UserFunction, kinks: Array, when: str = "") -> None:
        self._function, self._kinks, self._when = function, kinks, when
        self.is_steady, self.text = not function.uses_time, function.text
        self._time_edges: dict[float, Array] = {}
        today = None if self.is_steady else self.at(0.0)
        self.reach: tuple[float, float] = today.reach if today else self._check_positive()
        self.kinks_known: bool = today.kinks_known if today else self._corners.complete

    def entry(self) -> dict[str, Any]:
        return {"sigma": self.text} | ({"kinks": self._kinks.tolist()} if len(self._kinks) else {})

    def at(self, t: float) -> "Formula":
        return Formula(self._function.at(t), self._kinks, f" at t = {t:g}")

    def log_vol(self, t: Array | float, u: Array) -> Array:
        if self.is_steady:
            return np.clip(self._function.logs(u, self.reach)[1] - u, -1e30, 1e30)
        sign, log = self._function.at(t).logs(u, self.reach)
        log_vol = np.array(log - u)
        if (lost := ~((sign > 0) & np.isfinite(log))).any():
            # At those times σ has a shorter reach than today, or a fault that its slice reports.
            t, u = np.broadcast_arrays(t, u)
            for time in np.unique(t[lost]).tolist():
                log_vol[t == time] = self.at(time).log_vol(time, u[t == time])
        return np.clip(log_vol, -1e30, 1e30)

    @cached_property
    def _corners(self) -> Corners:
        return self._function.corners()

    @cached_property
    def _breakpoints(self) -> breakpoints.Breakpoints:
        known = breakpoints.distinct(np.log(self._kinks), self._corners.kinks)
        return breakpoints.find(lambda u: _LIFT + self.log_vol(0.0, u), self._corners.hints, known)

    @property
    def edges(self) -> Array:
        return self._breakpoints.edges

    @cached_property
    def jumps(self) -> Array:
        kinks = self._breakpoints.kinks
        above, below = (self.log_vol(0.0, kinks + side) for side in (1e-11, -1e-11))
        return kinks[np.abs(above - below) > _JUMP]

    def time_edges(self, tau: float) -> Array:
        if self.is_steady:
            return breakpoints.NOWHERE
        if tau not in self._time_edges:
            known, hints, exact = self._function.corners_in_time(tau)
            # A kink that moves with time passes each probe at some time, where σ is not special.
            moving = exact and not np.array_equal(self.at(0.0).kinks, self.at(tau).kinks)
            if not moving:
                known = breakpoints.find_in_time(self._watched, tau, hints, known, exact)
            # A bump at a hint may lie at levels that no probe sees.
            edges = breakpoints.distinct(hints, known)
            edges = edges[(edges > 1e-12 * tau) & (edges < (1 - 1e-12) * tau)]
            samples = breakpoints.distinct(np.linspace(0, (1 - 1e-13) * tau, 257), edges)
            for t in breakpoints.poles(self._watched, samples):
                self._fail(f"is infinite at t = {t:.6g}")
            self._time_edges[tau] = edges
        return self._time_edges[tau]

    def _watched(self, t: Array) -> Array:
        """One number a time, which moves when log σ does at any of the probes."""
        return np.asarray(_LIFT + self.log_vol(t[..., None], _PROBES) @ _WEIGHTS)

    @property
    def kinks(self) -> Array:
        return self._corners.kinks

    def _check_positive(self) -> tuple[float, float]:
        """Refuse a σ that is not positive and finite, and return the range of u that it covers."""
        low, high = self._function.reach
        u = np.union1d(line(1 / 64), self._corners.hints)
        u = u[(u >= min(low, -_CORE)) & (u <= max(high, _CORE))]
        sign, log = self._function.raw_logs(u)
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
            for place in self._function.singularities(u[inside], log[inside], direction):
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
            f"sigma {self.text!r} {problem}{self._when}; "
            "it must be positive and finite for all y > 0"
        )
