"""The law of the explosion time S of dX = s(X)·(dW + b(X)dt), after Karatzas and Ruf (2016).

P_x[S > τ] is the smallest solution of u_τ = ½s²u_xx + b·s·u_x with u(0, x) = 1. It is the
forward v*/y of a bubble in other coordinates, and the solver of `entrance` finds it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import InputError, warn
from bubblecheck.expressions.function import FunctionLike, UserFunction
from bubblecheck.inputs import Array, floats, positive_maturity, shown
from bubblecheck.numerics import breakpoints
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.pde.entrance.refinement import (
    FLOOR,
    MARGIN,
    Level,
    cumulative,
    levels,
    panel_edges,
    refine,
    shortfall,
    slow_rate,
    tolerance,
)
from bubblecheck.pde.entrance.steady import End, evolve
from bubblecheck.results import Result, shaped


def explosion(
    s: FunctionLike,
    b: FunctionLike,
    tau: float,
    x: ArrayLike,
    *,
    interval: tuple[float, float] = (0.0, np.inf),
    rtol: float = 1e-8,
) -> Result:
    """P_x[S > τ], where S is the time at which dX = s(X)·(dW + b(X)dt) leaves `interval`.

    `s` and `b` are expressions in x or callables. The absolute floor is 1e-12.

    >>> round(explosion("1", "-0.5/x", tau=1, x=1).value, 8)  # 1 − exp(−1/2)
    0.39346934
    """
    tau, rtol, starts = positive_maturity(tau), tolerance(rtol), floats("x", x)
    ends = floats("interval", interval)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError(f"interval must be (left, right) with left < right; got {shown(interval)}")
    if not ((starts > ends[0]) & (starts < ends[1])).all():
        raise InputError(f"x must lie inside ({ends[0]:g}, {ends[1]:g}); got {shown(x)}")
    line = _Line(UserFunction(s, "s", "x"), UserFunction(b, "b", "x"), ends[0], ends[1], tau)
    points = line.coordinate(starts.ravel())
    value, error = _solve(line, points, rtol, depth=1.0)
    # The ends are placed by rules of thumb, so move them and see.
    error += 2 * np.abs(_solve(line, points, rtol, depth=0.8)[0] - value)
    caveats = shortfall("the survival probability", value, error, np.full_like(value, FLOOR), rtol)
    warn(caveats)
    return Result(
        value=shaped(np.clip(value, 0, 1), starts),
        error=shaped(error, starts),
        inputs={"s": line.s.text, "b": line.b.text, "tau": tau, "x": shaped(starts, starts)},
        caveats=caveats,
    )


@dataclass(frozen=True)
class _Line:
    """The equation in a coordinate z that stretches the interval over the whole line."""

    s: UserFunction
    b: UserFunction
    left: float
    right: float
    tau: float

    def coordinate(self, x: Array) -> Array:
        if np.isinf(self.left) and np.isinf(self.right):
            return np.arcsinh(x)
        near = np.log(x - self.left) if np.isfinite(self.left) else 0.0
        return np.asarray(near - (np.log(self.right - x) if np.isfinite(self.right) else 0.0))

    def _position(self, z: Array) -> tuple[Array, Array, Array | float]:
        """x, dx/dz, and the slope of log(dx/dz)."""
        if np.isinf(self.left) and np.isinf(self.right):
            return np.sinh(z), np.cosh(z), np.tanh(z)
        if np.isinf(self.right):
            return self.left + np.exp(z), np.exp(z), 1.0
        if np.isinf(self.left):
            return self.right - np.exp(-z), np.exp(-z), -1.0
        gap = (self.right - self.left) / (1 + np.exp(np.abs(z)))
        x = np.where(z < 0, self.left + gap, self.right - gap)
        return x, gap / (1 + np.exp(-np.abs(z))), -np.tanh(z / 2)

    def coefficients(self, z: Array) -> tuple[Array, Array]:
        """c/τ and B of u″ + B·u′ = c·u_τ. They are NaN where s or b is unusable."""
        x, stretch, bend = self._position(z)
        with np.errstate(all="ignore"):
            ratio = stretch / self.s(x)
            dwell, drift = 2 * ratio**2 / self.tau, 2 * self.b(x) * ratio - bend
        usable = (dwell > 0) & (dwell < 1e200) & (np.abs(drift) < 1e100)
        return np.where(usable, dwell, np.nan), np.where(usable, drift, np.nan)

    def refuse(self, z: float) -> InputError:
        return InputError(
            f"s must be finite and not zero, and b finite, inside the interval; "
            f"that fails near x = {self._position(np.array(z))[0]:.6g}"
        )

    def end(self, start: float, side: int, depth: float) -> tuple[Array, End]:
        """Points from `start` to an end that is out of reach, or no time from the boundary."""
        boundary = self.right if side > 0 else self.left
        limit = 200.0
        if np.isfinite(boundary) and boundary:  # Stop before x − boundary is lost to rounding.
            limit = side * float(self.coordinate(np.array(boundary - side * 1e-8 * abs(boundary))))
        span = max(limit - side * start, 1.0) * depth
        z = start + side * np.union1d(np.geomspace(1e-9, 0.5, 200), np.arange(0, span, 1 / 32))
        dwell, drift = self.coefficients(z)
        usable = int(np.argmax(np.append(np.isnan(dwell), True)))
        flips = np.flatnonzero(np.diff(np.sign(self.s(self._position(z[:usable])[0]))))
        usable = min(usable, *flips[:1] + 1, len(z))
        if usable < 2:
            raise self.refuse(start)
        dwell, outward = dwell[:usable], side * drift[:usable]
        rate = slow_rate(outward, MARGIN * dwell) + np.maximum(-outward, 0)
        reached = cumulative(rate, z[:usable])
        if reached[-1] > (barrier := 2 * MARGIN * (1 + depth) / 2):
            last = np.interp(barrier, reached, z[:usable])
            return np.append(z[:usable][reached < barrier], last), End(0.0)
        time = dwell / np.maximum(outward, 0.01)
        remaining = cumulative(time[::-1].copy(), z[:usable][::-1].copy())[::-1] + time[-1]
        if usable < len(z) and remaining[-1] > 1e-9:
            raise self.refuse(z[usable])
        stop = max(int(np.argmax(np.append(remaining < 10 ** (-17 * depth), True))), 202)
        stop = min(stop, usable)
        # With no time left, u is a multiple of the distance to the boundary in natural scale.
        return z[:stop], End(max(float(outward[stop - 1]), 0.0))


def _solve(line: _Line, points: Array, rtol: float, depth: float) -> tuple[Array, Array]:
    low, high = points.min(), points.max()
    (below, bottom), (above, top) = line.end(low, -1, depth), line.end(high, 1, depth)
    z = np.unique(np.concatenate([below, np.arange(low, high, 1 / 32), above]))
    dwell, drift = line.coefficients(z)
    if np.isnan(dwell).any():
        raise line.refuse(z[np.isnan(dwell)][0])
    shape = np.abs(np.diff(np.log(dwell))) / 5 + np.abs(np.diff(np.arcsinh(drift))) / 1.5
    count = cumulative(0.4 + slow_rate(drift, MARGIN * dwell) / 20, z)
    count += np.append(0, np.cumsum(shape))

    def both(u: Array) -> Array:
        dwell, drift = line.coefficients(np.clip(u, z[0], z[-1]))
        return 100 + np.log(dwell) + np.pi * np.arcsinh(drift)

    def solver(edges: Array, level: Level) -> Array:
        nodes = gauss_panels(edges, level.order)[0]
        dwell, drift = line.coefficients(nodes)
        if np.isnan(dwell).any():
            raise line.refuse(nodes[np.isnan(dwell)][0])
        leg = 1.0, round(8 * level.steps)
        (solution,) = evolve(edges, dwell, drift, np.ones_like(nodes), (bottom, top), [leg])
        return np.asarray(solution(points)[0])

    edges = panel_edges(z, count, breakpoints.find(both, np.zeros(0)).kinks)
    return refine(solver, edges, 8, levels(rtol), rtol / 4, np.full_like(points, FLOOR / 4))
