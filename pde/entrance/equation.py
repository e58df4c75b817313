"""The coefficients of the pricing equation, in u = log y and the time s that is left.

    v″ − v′ + μc·v′ = c·(v_s + r·v),    with the dwell time c = 2y²/σ² and the carry μ = r − q.

Its mirror image is Dupire's forward equation, in which y is the strike and s the maturity: r and
q change places, and time runs from today. See docs/entrance.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.models.market import Curve
from bubblecheck.models.model import Model
from bubblecheck.numerics.breakpoints import distinct
from bubblecheck.numerics.jit import kernel
from bubblecheck.numerics.quadrature import gauss

STILL = 1e-9  # A smaller spread of log y is lost to rounding, so the volatility is raised to it.
_FARTHEST = 1500  # Spreads that a drift may cover. Rounding grows with its square.
_THINNEST = 1e-10  # Of the layer 1/(μc) that a drift leaves. The volatility is raised for both.
NO_TIME = -45.0  # The log of a dwell time too short to matter, however it varies.
_INSET = 4e-14  # A jump in time is located to within this.
_BURST = 4  # A variance counts toward the reach of paths up to this many times its mean over time.
_SURVEY = 12  # Times, besides those in each smooth piece, at which a surface's extremes are sought.


@dataclass(frozen=True)
class Equation:
    model: Model
    tau: float
    mirrored: bool = False

    @cached_property
    def is_steady(self) -> bool:
        return self.model.is_steady and self.model.market.is_constant

    @cached_property
    def longest(self) -> float:
        """The most that `log_dwell` may be."""
        drift = max(map(abs, self.drifts))
        return -math.log(max(STILL**2 / 2, _THINNEST * drift, (drift / _FARTHEST) ** 2 / 2))

    def log_dwell(self, s: Array | float, u: Array) -> Array:
        """log(c/τ)."""
        if self.model.is_steady:
            log_vol = self.model.log_vol(u)
        else:
            log_vol = self.model.log_vol_at(self._just_before(s), u)
        return np.minimum(math.log(2 / self.tau) - 2 * log_vol, self.longest)

    def rate(self, s: Array | float) -> Array:
        return self._curves[0](self._just_before(s))

    def carry(self, s: Array | float) -> Array:
        return self.rate(s) - self._curves[1](self._just_before(s))

    def interest(self, s: Array | float) -> Array:
        """∫ r over the time s."""
        return self._integral(self._curves[0], s)

    def growth(self, s: Array | float) -> Array:
        """∫ μ over the time s."""
        return self.interest(s) - self._integral(self._curves[1], s)

    @cached_property
    def pieces(self) -> Array:
        """The values of s, from 0 to τ, between which the coefficients are smooth."""
        return np.concatenate(
            [[0], np.sort(self._date(self.model.time_edges(self.tau))), [self.tau]]
        )

    @cached_property
    def slices(self) -> list[Model]:
        """Steady models that stand for σ, in the order of s."""
        times = self.model.sample_times(self.tau)
        return [self.model.at(t) for t in (times if self.mirrored else times[::-1])]

    @cached_property
    def edges(self) -> Array:
        """The values of u between which σ is smooth."""
        if self.model.is_steady:
            return self.model.edges
        return distinct(np.concatenate([model.edges for model in self.slices]))

    @cached_property
    def mesh(self) -> Array:
        mesh = self.slices[0].mesh
        return mesh if self.model.is_steady else np.union1d(mesh, self.edges)

    @cached_property
    def drifts(self) -> tuple[float, float]:
        """The least and the greatest μτ."""
        rate, dividend = (curve.constant for curve in self._curves)
        if rate is not None and dividend is not None:
            return ((rate - dividend) * self.tau,) * 2
        carry = self.carry(self._survey[0]) * self.tau
        return float(carry.min()), float(carry.max())

    def log_dwells(self, u: Array) -> Array:
        """`log_dwell` with a row for each of some times that show its range."""
        if self.model.is_steady:
            return self.log_dwell(0.0, u)[None]
        return self.log_dwell(self._survey[0][:, None], u)

    def mean(self, log_dwells: Array) -> Array:
        """From those rows, the `log_dwell` of the mean variance."""
        if self.model.is_steady:
            return np.asarray(log_dwells[0])
        return -np.logaddexp.reduce(np.log(self._survey[1])[:, None] - log_dwells)

    def swiftest(self, u: Array) -> Array:
        """The least `log_dwell` at any time, short bursts aside."""
        if self.model.is_steady:
            return self.log_dwell(0.0, u)
        rows = self.log_dwells(u)
        return np.maximum(rows.min(axis=0), self.mean(rows) - math.log(_BURST))

    def resolving(self, points: Array) -> tuple[Array, Array]:
        """`points`, with more where σ is too steep for the trapezoid rule, and `swiftest` there."""
        log = self.swiftest(points)
        finer = _filled(points, log)
        return (points, log) if len(finer) == len(points) else (finer, self.swiftest(finer))

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """Values of s, and the share of τ that each stands for."""
        dates = np.concatenate([self.model.sample_times(self.tau), self.tau * gauss(_SURVEY)[0]])
        s = distinct(self._date(dates), (self.pieces[1:] + self.pieces[:-1]) / 2)
        return s, np.diff(np.concatenate([[0], (s[1:] + s[:-1]) / 2, [self.tau]])) / self.tau

    @cached_property
    def _curves(self) -> tuple[Curve, Curve]:
        rate, dividend = self.model.market.rate, self.model.market.dividend
        return (dividend, rate) if self.mirrored else (rate, dividend)

    def _just_before(self, s: Array | float) -> Array:
        """The date as s is approached, since a step may end on a jump."""
        inset = min(_INSET * (1 + self.tau), 1e-6 * self.tau)
        return self._date(np.maximum(s - inset, inset))

    def _date(self, s: Array | float) -> Array:
        return np.asarray(s if self.mirrored else self.tau - s)

    def _integral(self, curve: Curve, s: Array | float) -> Array:
        if self.mirrored or curve.constant is not None:
            return curve.integral(s)
        return curve.integral(self.tau) - curve.integral(np.maximum(self.tau - s, 0))


@kernel
def _filled(points: Array, log: Array) -> Array:
    """With points in between, so that `log` changes by about 1 at most from each to the next."""
    pieces, total = np.ones(len(points), np.int64), 1
    for i in range(len(points) - 1):
        change = abs(max(log[i + 1], NO_TIME) - max(log[i], NO_TIME))
        pieces[i] = max(math.ceil(change), 1) if change < np.inf else 1
        total += pieces[i]
    finer, k = np.empty(total), 0
    for i in range(len(points)):
        for j in range(pieces[i]):
            finer[k + j] = points[i] + (j / pieces[i] * (points[i + 1] - points[i]) if j else 0)
        k += pieces[i]
    return finer
