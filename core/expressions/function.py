"""A user's function of y, typed as an expression or given as a Python callable."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.parser import Expression
from bubblecheck.inputs import Array, shown
from bubblecheck.numerics.quadrature import FAR, line

FunctionLike = str | Callable[[Any], Any]


class UserFunction:
    """Evaluates on arrays, and in logs at any u = log y.

    Where the function itself gives out (a callable overflows near y = 1e308 at the latest), its
    logarithm is continued as a power of y times a power of log y.
    """

    def __init__(self, source: FunctionLike, role: str, variable: str = "y") -> None:
        self.role, self._variable = role, variable
        self._source: Callable[[Any], Any]
        if isinstance(source, str):
            self._source = Expression(source, role, variable)
            self.text = self._source.text
        elif callable(source):
            self._source = source
            self.text = getattr(source, "__name__", type(source).__name__)
        else:
            raise InputError(
                f"{role} must be an expression in {variable} or a callable; got {shown(source)}"
            )

    def __call__(self, y: Array) -> Array:
        if isinstance(self._source, Expression):
            return self._source(y)
        with np.errstate(all="ignore"):
            if self._takes_arrays:
                return np.asarray(self._source(y.flatten()), dtype=float).reshape(y.shape)
            return np.array([self._scalar(point) for point in y.ravel().tolist()]).reshape(y.shape)

    @cached_property
    def _takes_arrays(self) -> bool:
        points = np.array([0.3, 1.1, 7.0])
        try:
            together = np.asarray(self._source(points.copy()))
        except Exception:  # Written for scalars. A real fault shows again in `_scalar`.
            return False
        return together.shape == points.shape and together.dtype.kind in "biuf"

    def _scalar(self, y: float) -> float:
        try:
            value = self._source(y)
            return math.nan if isinstance(value, complex) else float(value)
        except OverflowError:
            return math.inf
        except (ValueError, ZeroDivisionError):
            return math.nan
        except Exception as error:
            place = f"{self.role} {self.text} at {self._variable} = {y:g}"
            raise InputError(f"{place} gave no number: {error!r}") from error

    @property
    def hints(self) -> Array:
        """Values of u that deserve a close look."""
        constants = self._source.constants() if isinstance(self._source, Expression) else []
        logs = np.unique(np.log(constants))
        return logs[np.abs(logs) < 45]

    def raw_logs(self, u: Array) -> tuple[Array, Array]:
        """The sign and log-magnitude at y = exp(u), with no continuation."""
        if isinstance(self._source, Expression):
            return self._source.in_logs(u)
        with np.errstate(all="ignore"):
            values = self(np.exp(u))
            return np.sign(values), np.log(np.abs(values))

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The range of u over which the function itself can be evaluated."""
        outward = line(1.0)[line(1.0) > 0]
        limit = 1e250
        if not isinstance(self._source, Expression):
            outward, limit = outward[outward < 680], 650
        ends = []
        for side in (-1, 1):
            log = self.raw_logs(side * outward)[1]
            # Zero is a value like any other, unless it comes by underflow.
            lost = ~(np.abs(log) < limit) & ((log != -np.inf) | (np.roll(log, 1) < -300))
            lost &= (log != -np.inf) | np.isfinite(np.roll(log, 1))
            last = max(int(np.argmax(lost)) - 1, 0) if lost.any() else -1
            ends.append(side * float(outward[last]))
        return ends[0], ends[1]

    def logs(self, u: Array, reach: tuple[float, float] | None = None) -> tuple[Array, Array]:
        """The sign and log-magnitude at y = exp(u), continued beyond `reach`."""
        low, high = reach or self.reach
        u = np.clip(u, -FAR, FAR)
        sign, log = self.raw_logs(np.clip(u, low, high))
        for end, outside in ((low, u < low), (high, u > high)):
            if outside.any():
                log = np.where(outside, self._continued(end, np.maximum(u / end, 1)), log)
        return sign, log

    def singularities(self, u: Array, log: Array, direction: int) -> Array:
        """Zeros (`direction` 1) or poles (−1) between samples `log` at u, up to 1/64 apart."""
        height = direction * np.clip(log, -1e300, 1e300)
        dips = 1 + np.flatnonzero(
            (height[1:-1] <= np.minimum(height[:-2], height[2:]))
            & (height[:-2] + height[2:] - 2 * height[1:-1] > 1e-3)
        )
        centre, rows, depths = u[dips], np.arange(len(dips)), []
        if not len(dips):
            return centre
        for level in range(12):
            points = centre[:, None] + np.linspace(-1, 1, 17) / 32 / 8**level
            sign, zoomed = self.raw_logs(points)
            zoomed = np.where((sign > 0) | (direction < 0), direction * zoomed, -np.inf)
            best = zoomed.argmin(axis=1)
            centre = points[rows, best]
            depths.append(zoomed[rows, best])
        # A true extreme has a floor. A singularity keeps getting deeper, however close we look.
        deepening = depths[-1] < np.minimum(depths[6] - 1, height[dips] - 2)
        return centre[~np.isfinite(depths[-1]) | deepening]

    def _continued(self, end: float, t: Array) -> Array:
        """The log-magnitude at u = t·end, for t ≥ 1."""
        known = np.array([1, 0.75, 0.5, 0.25])
        logs = self.raw_logs(end * known)[1]
        if not np.isfinite(logs).all():
            return np.full_like(t, logs[0])
        straight = logs[0] + 4 * (logs[0] - logs[1]) * (t - 1)
        if abs(end) < 100:
            return straight
        basis = np.column_stack([np.ones(4), known, np.log(known), 1 / known])
        _, power, log_power, shift = np.linalg.solve(basis, logs)
        if abs(log_power) > 50:  # It oscillates, and the fit has read that as a huge exponent.
            return straight
        if abs(power / end - round(power / end)) < 1e-6:
            power = end * round(power / end)
        return logs[0] + power * (t - 1) + log_power * np.log(t) + shift * (1 / t - 1)
