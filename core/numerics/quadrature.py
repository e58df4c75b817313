"""Integrals over u = log y, in log space, far enough out for even the slowest tails."""

import functools
from collections.abc import Callable

import numpy as np

from bubblecheck.inputs import Array

LogIntegrand = Callable[[Array], Array]

# Beyond this |u|, rounding in u itself (1e-9) starts to hide the slow factors of σ(y)/y.
FAR = 2.0**23


@functools.cache
def gauss(order: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss_panels(edges: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights, each of shape (panels, order), for the panels between `edges`."""
    nodes, weights = gauss(order)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


@functools.cache
def line(step: float) -> Array:
    """Points on [−FAR, FAR]: `step` apart for |u| < 32, and in proportion to |u| beyond."""
    outer = np.geomspace(32, FAR, round(np.log(FAR / 32) / min(step / 2, 1 / 32)))
    half = np.concatenate([np.arange(0, 32, step), outer])
    return np.concatenate([-half[:0:-1], half])


def log_integrals(log_g: LogIntegrand, left: Array, right: Array, order: int = 8) -> Array:
    """log ∫ g over each interval [left, right]."""
    nodes, weights = gauss(order)
    width = right - left
    values = log_g(left[..., None] + width[..., None] * nodes)
    peak = np.clip(values.max(axis=-1), -1e300, 1e300)
    with np.errstate(divide="ignore"):
        return peak + np.log(np.exp(values - peak[..., None]) @ weights * width)


class TailIntegral:
    """u ↦ log ∫_u^∞ g, for an integrable g ≥ 0 given by its log, smooth between `mesh` points."""

    def __init__(self, log_g: LogIntegrand, mesh: Array) -> None:
        self._log_g, self.mesh = log_g, mesh
        pieces = np.append(log_integrals(log_g, mesh[:-1], mesh[1:]), _log_beyond(log_g, mesh[-1]))
        self.at_mesh = np.logaddexp.accumulate(pieces[::-1])[::-1]

    def __call__(self, u: Array | float) -> Array:
        inside = np.clip(u, self.mesh[0], self.mesh[-1])
        above = np.searchsorted(self.mesh, inside)
        first = log_integrals(self._log_g, np.asarray(inside), np.asarray(self.mesh[above]))
        return np.where(np.isposinf(u), -np.inf, np.logaddexp(first, self.at_mesh[above]))

    def doubt(self) -> float:
        """How far off the part beyond the mesh may be, from extrapolating at half the distance."""
        end = self.mesh[-1]
        inner, outer = np.exp(self(np.array([end / 2, end])))
        guess = np.exp(_log_beyond(self._log_g, end / 2))
        return float(2 * abs(guess - inner) * inner / (inner - outer)) if inner > outer else 0.0

    def inverse(self, log_value: float) -> float:
        """Roughly the u at which the log of the integral is `log_value`."""
        return float(np.interp(-log_value, -np.maximum(self.at_mesh, -1e300), self.mesh))


class ExponentialTail(TailIntegral):
    """The same for g = exp(log_scale − decay·u), which needs no quadrature."""

    def __init__(self, log_scale: float, decay: float) -> None:
        self._log_at_zero, self._decay = log_scale - np.log(decay), decay

    def __call__(self, u: Array | float) -> Array:
        return np.asarray(self._log_at_zero - self._decay * u)

    def doubt(self) -> float:
        return 0.0

    def inverse(self, log_value: float) -> float:
        return float(min(max((self._log_at_zero - log_value) / self._decay, -FAR), FAR))


def _log_beyond(log_g: LogIntegrand, end: float) -> float:
    """log ∫_end^∞ g, taking g to be a power of u. Anything faster has long been negligible."""
    inner, outer = log_g(np.array([end / 2, end]))
    if outer < -1e4:
        return -np.inf
    decay = (inner - outer) / np.log(2) - 1
    return float(outer + np.log(end / decay)) if decay > 0 else np.inf


def converges(log_g: LogIntegrand, reach: float) -> bool | None:
    """Whether ∫^∞ g(u) du is finite, from g up to `reach`. None where that cannot be told.

    This is Cauchy's condensation test: the integrals over [U, 2U] must shrink geometrically as U
    doubles. A rate that is still drifting is trusted only if the drift cannot change its sign.
    """
    edges = reach * 2.0 ** np.linspace(-4, 0, 4 * 32 + 1)
    pieces = log_integrals(log_g, edges[:-1], edges[1:])
    blocks = np.logaddexp.reduce(pieces.reshape(4, 32), axis=1)
    if blocks[-1] < -1e4 or blocks[-1] > 1e4:
        return bool(blocks[-1] < 0)
    if not np.isfinite(blocks).all():
        return None
    rates = np.diff(blocks)
    rate, (earlier, drift), noise = rates[-1], np.diff(rates), 1e-7
    if abs(drift) < noise:  # An exact power of u. The borderline 1/u diverges.
        return None if -1e-4 < rate < -noise else bool(rate < -noise)
    if abs(drift - 2 * earlier) < 0.01 * abs(drift):  # A factor exp(εu), which wins in the end.
        return bool(drift < 0)
    if abs(drift - earlier / 2) < 0.05 * abs(drift) and abs(rate + drift) < 0.05 * abs(drift):
        return False  # 1/(u + constant)
    if (rates * np.sign(rate) > 5).all() or (
        abs(rate) > 1e-4 and min(rate * drift, rate * earlier) > 0
    ):
        return bool(rate < 0)
    # A factor (log u)^a has |rate| = log2(u)·|drift| whatever a is, and a decides the matter.
    settled = abs(drift) <= abs(earlier) and abs(rate) > 3 * np.log2(reach) * abs(drift)
    return bool(rate < 0) if settled else None
