"""The part of the line u = log y that can affect a price, and the panels that resolve it.

Nothing here is a cut-off in the usual sense. An end is placed where the price cannot get to in
the time, or where the rest of the way to 0 or ∞ takes no time and changes no payoff.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import FAR
from bubblecheck.pde.entrance.refinement import MARGIN, cumulative, panel_edges, slow_rate
from bubblecheck.problem import payoff_mass, typical_level

_INSTANT = 1e-13  # A part of τ that counts as no time.
_RANGE = 600.0  # The largest logarithm that is safe to exponentiate.
_OFFSETS = 1.2 ** np.arange(-6, 210)
STILL = 1e-9  # A smaller spread of log y is lost to rounding, so the volatility is raised to it.


def log_relative_dwell(model: Model, tau: float, u: Array) -> Array:
    """log(2y²/(σ²τ))."""
    return np.minimum(model.log_dwell(u) - np.log(tau), np.log(2 / STILL**2))


def _resolving(model: Model, tau: float, points: Array) -> Array:
    """`points`, and more between them where σ is so steep that the trapezoid rule would fail."""
    pieces = np.ceil(np.abs(np.diff(np.maximum(log_relative_dwell(model, tau, points), -45)))).clip(
        min=1
    )
    if pieces.max(initial=1) == 1:
        return points
    places = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(places[-1] + 1), places, points)


def clusters(model: Model, tau: float, u: Array) -> list[slice]:
    """Runs of the sorted points u that are near enough to each other to share a domain."""
    if len(u) < 2:
        return [slice(0, len(u))] * len(u)
    points = np.union1d(u, model.mesh[(model.mesh > u[0]) & (model.mesh < u[-1])])
    points = _resolving(model, tau, points)
    rate = slow_rate(1, MARGIN * np.exp(log_relative_dwell(model, tau, points)))
    gaps = np.diff(cumulative(rate, points)[np.searchsorted(points, u)])
    cuts = [0, *(np.flatnonzero(gaps > 10 * MARGIN) + 1), len(u)]
    return [slice(start, stop) for start, stop in itertools.pairwise(cuts)]


@dataclass
class Domain:
    """Panels for the spots between exp(low) and exp(high), which are both finite or both ∞."""

    model: Model
    payoff: Payoff
    tau: float
    low: float
    high: float

    def __post_init__(self) -> None:
        model, payoff = self.model, self.payoff
        # The solver's unknown is v/y^gauge, which varies slowly far out.
        self.gauge = float(np.isfinite(self.high))
        self.log_level = float(np.log(typical_level(model, self.tau, np.exp(self.low))))
        self.log_size = float(np.log(payoff.size(np.exp(self.log_level))))
        if not self.log_size < _RANGE:
            raise InputError(f"the price of {payoff} is beyond the range of floating point")
        self.open_top = False  # Whether the top end stands for y = ∞.
        self.descent = 0.0  # The time from there to the top end, as far as it is unaccounted for.
        self.absorbed = False  # Whether the bottom end stands for y = 0, where h may jump.
        self.bottom_error = 0.0
        top = self._top()
        self.edges = self._panels(self._bottom(min(self.low, top)), top)
        # Each step of the rational approximant removes only two powers of the descent time from
        # a payoff that is huge at a high spot.
        fall = payoff.growth * max(min(self.high, top) - self.log_level, 0)
        self.steps = 6 + min(fall / 20, 60)

    def log_unit(self, u: Array) -> Array:
        """The log of the factor that turns the solver's unknown into a price."""
        return self.gauge * (u - self.log_level) + self.log_size

    def _outward(self, start: float, side: int) -> Array:
        """Points from `start` to the far end, close together at first."""
        spread = np.exp(
            -log_relative_dwell(self.model, self.tau, np.array([start]))[0].clip(max=99, min=0) / 2
        )
        ahead = self.model.mesh[side * self.model.mesh > side * start]
        points = np.union1d(
            np.clip(start + side * spread * np.append(0, _OFFSETS), -FAR, FAR), ahead
        )
        return _resolving(self.model, self.tau, points)[::side]

    def _unlikelihood(self, points: Array, far: bool) -> Array:
        """Roughly −log of the chance of reaching each point, by Chernoff's bound.

        Upward this is under the dual measure. Larger rates sharpen the bound far away.
        """
        rates = MARGIN * 4.0 ** np.arange(12 if far else 1)[:, None]
        clock = np.exp(log_relative_dwell(self.model, self.tau, points))
        return (cumulative(slow_rate(1, rates * clock), points) - rates).max(axis=0)

    def _top(self) -> float:
        model, payoff = self.model, self.payoff
        bubble, excess = model.conditions.is_bubble, payoff.growth - self.gauge
        limit = FAR / 2
        if excess > 0:
            limit = min(limit, self.log_level + _RANGE / excess)
        if self.gauge:
            points = self._outward(self.high, 1)
            need = MARGIN + np.maximum(payoff.logs(points)[1] - self.log_unit(points), 0)
            if bubble and excess > 0:  # The rest of the tail counts too.
                mass = payoff_mass(model, payoff, self.high, self.log_size - self.log_level)
                need = np.maximum(need, MARGIN + np.log1p(abs(mass) / self.tau))
            end = _crossing(points, self._unlikelihood(points, excess > 0), need, last=not bubble)
            if end is not None and end < limit:
                return end
            if not bubble and excess > 0:
                raise InfinitePriceError(
                    f"the price of {payoff} under {model} is infinite, or too large to compute"
                )
            if bubble is None:
                raise InputError(
                    f"the price under {model} at tau={self.tau:g} depends on whether it is a "
                    "bubble, which numerics cannot decide"
                )
            if not bubble:
                return limit
        self.open_top = True
        # A payoff that starts far up has a tiny price, which the rest must be small beside too.
        last = payoff.edges.max(initial=-np.inf)
        log_time = min(
            np.log(self.tau), float(model.log_descent(last)) if last > self.log_level else np.inf
        )
        top = min(limit, max(model.log_descent.inverse(np.log(_INSTANT) + log_time), last + 1))
        # The solver adds the rest of the descent to the last panel, which is exact when that is
        # very wide. A callable's tail beyond the range of floats is only a fit.
        rest = float(np.exp(model.log_descent(top)))
        self.descent = 1e-7 * rest + model.log_descent.doubt() if top == FAR / 2 else 2 * rest
        if self.descent > self.tau / 10:
            raise InputError(f"the price of {payoff} under {model} is beyond the range of floats")
        if top > model.reach[1]:
            self.descent += 1e-3 * float(np.exp(model.log_descent(model.reach[1])))
        return top

    def _bottom(self, start: float) -> float:
        payoff = self.payoff
        points = self._outward(start, -1)
        if self.gauge:
            points = np.append(points[points > self.log_level - _RANGE], self.log_level - _RANGE)
        sign, log = payoff.logs(points)
        log = np.minimum(log - self.log_size, 1e7)
        values = sign * np.exp(np.minimum(log, _RANGE))
        unlikelihood = self._unlikelihood(points, far=log[-1] > 10)
        end = _crossing(points, unlikelihood, MARGIN + np.maximum(log, 0), last=True)
        # Below `flat` the payoff no longer varies, and a martingale almost never climbs back.
        varies = np.flatnonzero(np.abs(values - values[-1]) > 1e-16)
        settled = points[varies[-1] + 1] if len(varies) else start
        depth = 250 if payoff.growth > 1 else 37  # A rare climb may pay enormously.
        flat = min(settled, min(self.log_level, start, *payoff.edges[:1]) - depth)
        if log[-1] < 10 and flat > points[-1]:
            if end is None and self.model.conditions.stays_positive is not True:
                jump = abs(float(payoff(0.0) - payoff(1e-300)))
                lingering = 1e3 * np.exp(log_relative_dwell(self.model, self.tau, np.array(flat)))
                self.absorbed, self.bottom_error = True, jump * min(float(lingering), 1)
            return flat if end is None else max(end, flat)
        if end is not None:
            return end
        if log[-1] > 10:
            raise InfinitePriceError(
                f"the price of {payoff} under {self.model} is infinite, or too large to compute: "
                "the payoff is unbounded near 0"
            )
        self.bottom_error = float(np.exp(self.log_size) * np.ptp(values[points < points[-1] + 100]))
        return float(points[-1])

    def _panels(self, bottom: float, top: float) -> Array:
        model, payoff = self.model, self.payoff
        points = np.union1d(model.mesh, np.linspace(bottom, top, 65))
        points = _resolving(model, self.tau, points[(points >= bottom) & (points <= top)])
        clock = log_relative_dwell(model, self.tau, points)
        near = max(self.high if self.gauge else 0, payoff.edges.max(initial=-np.inf))
        widest = 2.5 + 0.4 * np.maximum(points - near, 0)
        tilt = max(payoff.growth - self.gauge, 0)
        density = np.maximum(1 / widest, tilt / 2.5) + slow_rate(1, MARGIN * np.exp(clock)) / 20
        # A rough σ matters only where the price spends time.
        roughness = np.abs(np.diff(np.maximum(clock, -np.inf if tilt else -45), prepend=clock[0]))
        roughness[0] = 0
        count = cumulative(density, points) + np.cumsum(np.minimum(roughness, 30)) / 5
        return panel_edges(points, count, np.concatenate([model.edges, payoff.edges]))


def _crossing(points: Array, have: Array, need: Array, last: bool) -> float | None:
    """Where `have` first rises above `need`, or does so for the last time."""
    surplus = np.where(need < 1e7, have - need, np.nan)
    short = np.flatnonzero(surplus < 0)
    if not last and (surplus >= 0).any():
        short = short[short < np.argmax(surplus >= 0)]
    if not len(short) or short[-1] == len(points) - 1 or np.isnan(surplus[short[-1] + 1]):
        return None
    i = short[-1]
    return float(np.interp(0, surplus[i : i + 2], points[i : i + 2]))
