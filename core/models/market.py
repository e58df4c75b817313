"""The interest rate r and the dividend yield q, each a number or a curve of forward rates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.function import FunctionLike, UserFunction
from bubblecheck.expressions.parser import Expression
from bubblecheck.features import CURVES, RATES
from bubblecheck.inputs import Array, number, shown
from bubblecheck.numerics import breakpoints
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.results import short

RateLike = float | FunctionLike

LARGEST_EXPONENT = 200  # Of a discount factor, so that times any spot it is still a float.
_ORDER = 12
_SETTLED = 1e-6  # Of one panel's integral. A root's kink stays below it, and a pole far above.
_SEARCHES = 6  # Each cuts new panels, whose samples may fall in another event.
_MOST_HINTS = 20_000  # A curve that needs more is rough all over.
# Panels for a curve's integral, as parts of the horizon. The small ones are for the likes of √t.
_PANELS = np.union1d(np.linspace(0, 1, 129), 2.0 ** -np.arange(40))


class Curve:
    """A continuously compounded rate, as a function of the time from today."""

    def __init__(self, name: str, given: RateLike) -> None:
        if isinstance(given, str):
            expression = Expression(given, name, "t")
            given = expression.tree if isinstance(expression.tree, float) else expression.text
        self.name, self.given = name, given
        self.constant: float | None = None
        if isinstance(given, str) or callable(given):
            self._function = UserFunction(given, name, "t")
            self._tables: dict[float, tuple[Array, Array, Array]] = {}
            self._hints = breakpoints.NOWHERE
            self.text = self._function.text
            self(0.0)
        else:
            self.given = self.constant = number(name, given) + 0.0
            self.text = short(self.constant)

    def __call__(self, t: Array | float) -> Array:
        if self.constant is not None:
            return np.full(np.shape(t), self.constant)
        return self._finite(self._function(np.asarray(t, dtype=float)), t, "at")

    def integral(self, t: Array | float) -> Array:
        """From 0 to t."""
        t = np.asarray(t, dtype=float)
        if self.constant is not None:
            return self.constant * t
        _, mesh, totals = self._table(float(t.max(initial=0)))
        panel = np.maximum(np.searchsorted(mesh, t) - 1, 0)
        return self._finite(totals[panel] + self._between(mesh[panel], t), t, "up to")

    def edges(self, tau: float) -> Array:
        """The times in (0, τ) between which it is smooth."""
        if self.constant is not None:
            return breakpoints.NOWHERE
        edges = self._table(tau)[0]
        return edges[edges < tau * (1 - 1e-12)]

    def require_no_pole(self, tau: float) -> None:
        """A pole between samples shows as an integral that changes when its panel is split.

        So does a short event that the search missed, until it is told where the samples fell.
        """
        for _ in range(_SEARCHES):
            mesh = self._table(tau)[1]
            mesh = np.append(mesh[mesh < tau], tau)
            cut = mesh[:-1] + 0.4 * np.diff(mesh)
            start, stop = np.array([[mesh[:-1], mesh[:-1], cut], [mesh[1:], cut, mesh[1:]]])
            whole, first, second = self._between(start, stop)
            with np.errstate(invalid="ignore"):
                rough = ~(np.abs(first + second - whole) <= _SETTLED)
            if not rough.any():
                return
            sampled = start[:, rough, None] + (stop - start)[:, rough, None] * gauss(_ORDER)[0]
            if len(self._hints) + sampled.size > _MOST_HINTS:
                break
            self._hints, self._tables = np.append(self._hints, sampled), {}
        raise InputError(
            f"{self.name} {shown(self.text)} is not a finite number, or is too rough to "
            f"integrate, near t = {cut[rough][0]:.4g}"
        )

    def _table(self, t: float) -> tuple[Array, Array, Array]:
        """Edges, panels and integrals up to a power of 2, so that nearby times share them."""
        end = 2.0 ** math.ceil(math.log2(max(t, 1.0)))
        if end not in self._tables:
            known, hints, complete = self._function.corners_in_time(end)
            edges = breakpoints.find_in_time(
                lambda t: 1 + self._function(t), end, np.append(hints, self._hints), known, complete
            )
            mesh = np.union1d(end * _PANELS, edges)
            totals = np.append(0, np.cumsum(self._between(mesh[:-1], mesh[1:])))
            self._tables[end] = edges, mesh, totals
        return self._tables[end]

    def _between(self, start: Array, stop: Array) -> Array:
        nodes, weights = gauss(_ORDER)
        width = np.asarray(stop - start)
        with np.errstate(all="ignore"):
            return self._function(start[..., None] + width[..., None] * nodes) @ weights * width

    def _finite(self, values: Array, t: Array | float, where: str) -> Array:
        if not np.isfinite(values).all():
            first = np.asarray(t)[~np.isfinite(values)].min()
            raise InputError(
                f"{self.name} {shown(self.text)} is not a finite number {where} t = {first:g}"
            )
        return values


class Market:
    def __init__(self, rate: RateLike = 0.0, dividend: RateLike = 0.0) -> None:
        self.rate, self.dividend = Curve("rate", rate), Curve("dividend", dividend)
        self.is_constant = None not in (self.rate.constant, self.dividend.constant)
        self.is_zero = self.rate.constant == self.dividend.constant == 0
        self.is_driftless = self.rate.given == self.dividend.given
        self.features = frozenset([RATES] * (not self.is_zero) + [CURVES] * (not self.is_constant))

    def __str__(self) -> str:
        return ", ".join(self.keywords()) or "no rates"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Market) and other.identity == self.identity

    def __hash__(self) -> int:
        return hash((self.rate.text, self.dividend.text))

    @property
    def identity(self) -> tuple[RateLike, RateLike]:
        return self.rate.given, self.dividend.given

    def entry(self) -> dict[str, Any]:
        """The rates that are not zero, for a suite file."""
        curves = [curve for curve in (self.rate, self.dividend) if curve.constant != 0]
        return {curve.name: curve.constant or curve.text for curve in curves}

    def keywords(self, quote: Callable[[str], str] = str) -> list[str]:
        """The same as they are typed, such as "rate=0.05"."""
        items = self.entry().items()
        return [f"{name}={quote(x) if isinstance(x, str) else short(x)}" for name, x in items]

    def discount(self, t: Array | float) -> Array:
        """The price today of 1 paid at t."""
        return np.exp(-self.rate.integral(t))

    def carry(self, t: Array | float) -> Array:
        """The drift r − q at t."""
        return self.rate(t) - self.dividend(t)

    def log_growth(self, t: Array | float) -> Array:
        """∫ r − q from 0 to t."""
        return self.rate.integral(t) - self.dividend.integral(t)

    def edges(self, tau: float) -> Array:
        if self.is_constant:
            return breakpoints.NOWHERE
        return breakpoints.distinct(self.rate.edges(tau), self.dividend.edges(tau))

    def check_until(self, tau: float) -> None:
        """Refuse a rate that is not finite up to τ, or whose discount factor is out of range."""
        for curve in (self.rate, self.dividend):
            if curve.constant is None:
                times = np.union1d(np.linspace(0, tau, 65), curve.edges(tau))
                curve(times)
                exponent = float(np.abs(curve.integral(times)).max())
            else:
                exponent = abs(curve.constant) * tau
            if exponent > LARGEST_EXPONENT:
                raise InputError(
                    f"{curve.name}={curve.text} over tau={tau:g} gives a discount factor of "
                    f"exp(±{exponent:.4g}), which overflows; the limit is "
                    f"exp(±{LARGEST_EXPONENT}). Rates are fractions a year: 0.05 is 5%"
                )
            if curve.constant is None:
                curve.require_no_pole(tau)
