"""A user's function, typed as an expression or given as a Python callable."""

import copy
import inspect
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.corners import Corners, corners
from bubblecheck.expressions.parser import Expression
from bubblecheck.expressions.tree import TIME, Tree, evaluate, nodes
from bubblecheck.inputs import Array, shown
from bubblecheck.numerics.breakpoints import NOWHERE, Function
from bubblecheck.numerics.quadrature import FAR, line

FunctionLike = str | Callable[..., Any]

_SEARCHED = 230  # Corners are looked for over the range of spots, 1e±100.


class UserFunction:
    """Evaluates on arrays, and in logs at any u = log y. If `timed`, it may depend on t too.

    Where the function itself gives out (a callable overflows near y = 1e308 at the latest), its
    logarithm is continued as a power of y times a power of log y.
    """

    def __init__(
        self, source: FunctionLike, role: str, variable: str = "y", timed: bool = False
    ) -> None:
        self.role, self._variable = role, variable
        self._source: Callable[..., Any]
        self._time: Any = None
        if isinstance(source, str):
            self._source = Expression(source, role, variable, timed)
            self.text, self.uses_time = self._source.text, self._source.uses_time
        elif callable(source):
            self._source = source
            self.text = getattr(source, "__name__", type(source).__name__)
            self.uses_time = _arguments(source) == 2
            if self.uses_time and not timed:
                raise InputError(
                    f"{role} {self.text} takes two arguments; it must be a function of "
                    f"{variable} alone. Only sigma may be a function of (t, y)"
                )
        else:
            raise InputError(
                f"{role} must be an expression in {variable} or a callable; got {shown(source)}"
            )

    def at(self, t: Array | float) -> "UserFunction":
        """With the time filled in. An array of times is broadcast against the other argument."""
        bound = copy.copy(self)
        bound.__dict__.pop("reach", None)
        bound.__dict__.update(_time=t, uses_time=False)
        return bound

    def __call__(self, y: Array) -> Array:
        if isinstance(self._source, Expression):
            return self._source(y, self._time)
        arguments = [y] if self._time is None else np.broadcast_arrays(self._time, y)
        flat, shape = [np.asarray(a).flatten() for a in arguments], np.shape(arguments[0])
        with np.errstate(all="ignore"):
            try:
                together = np.asarray(self._source(*flat)) if self._takes_arrays else None
            except Exception:  # Such as an interpolant out of its range. `_scalar` says where.
                together = None
            if together is not None:
                return together.astype(float).reshape(shape)
            points = zip(*(np.ravel(a).tolist() for a in arguments), strict=True)
            return np.array([self._scalar(*point) for point in points]).reshape(shape)

    @cached_property
    def _takes_arrays(self) -> bool:
        points = np.array([0.3, 1.1, 7.0])
        arguments = [points.copy()] if self._time is None else [points / 1e3, points.copy()]
        try:
            together = np.asarray(self._source(*arguments))
        except Exception:  # Written for scalars. A real fault shows again in `_scalar`.
            return False
        return together.shape == points.shape and together.dtype.kind in "biuf"

    def _scalar(self, *point: float) -> float:
        try:
            value = self._source(*point)
            return math.nan if isinstance(value, complex) else float(value)
        except OverflowError:
            return math.inf
        except (ValueError, ZeroDivisionError):
            return math.nan
        except Exception as error:
            place = f"{self.role} {self.text} at {self._variable} = {point[-1]:g}"
            raise InputError(f"{place} gave no number: {error!r}") from error

    def corners(self) -> Corners:
        """In u = log y. Nothing is known of a callable's."""

        def function_of(part: Tree) -> Function | None:
            if None not in nodes(part):
                return None
            return lambda u: evaluate(part, np.exp(u), self._time)

        samples = line(1 / 32)
        return self._corners(function_of, samples[np.abs(samples) < _SEARCHED])

    def corners_in_time(self, end: float) -> Corners:
        """Those that hold at every level, from t = 0 to `end`. The variable itself may be t."""
        time, other = (None, TIME) if self._variable == TIME else (TIME, None)

        def function_of(part: Tree) -> Function | None:
            if time not in nodes(part) or other in nodes(part):
                return None
            return lambda t: evaluate(part, t, t)

        return self._corners(function_of, np.linspace(0, end, 1025))

    def _corners(self, function_of: Callable[[Tree], Function | None], samples: Array) -> Corners:
        if isinstance(self._source, Expression):
            return corners(self._source.tree, function_of, samples)
        return Corners(NOWHERE, NOWHERE, False)

    def raw_logs(self, u: Array) -> tuple[Array, Array]:
        """The sign and log-magnitude at y = exp(u), with no continuation."""
        if isinstance(self._source, Expression):
            return self._source.in_logs(u, self._time)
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
            before = np.append(0.0, log[:-1])
            underflows = np.isfinite(before) & (before < -300)
            lost = ~(np.abs(log) < limit) & ((log != -np.inf) | underflows)
            if self.role == "payoff":  # It may rise again, and nothing is divided by it.
                lost &= ~(log < 0)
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

    def _continued(self, end: float, ratio: Array) -> Array:
        """The log-magnitude at u = ratio·end, for ratio ≥ 1."""
        known = np.array([1, 0.75, 0.5, 0.25])
        logs = self.raw_logs(end * known.reshape(4, *[1] * np.ndim(self._time)))[1]
        with np.errstate(invalid="ignore"):
            straight = logs[0] + 4 * (logs[0] - logs[1]) * (ratio - 1)
            basis = np.column_stack([np.ones(4), known, np.log(known), 1 / known])
            _, power, log_power, shift = np.tensordot(np.linalg.inv(basis), logs, 1)
            whole = end * np.round(power / end)
            power = np.where(np.abs(power - whole) < 1e-6 * abs(end), whole, power)
            fit = (
                logs[0] + power * (ratio - 1) + log_power * np.log(ratio) + shift * (1 / ratio - 1)
            )
        # Over a short range, or where it oscillates, the fit would read noise as a huge exponent.
        fit = np.where((abs(end) < 100) | (np.abs(log_power) > 50), straight, fit)
        return np.where(np.isfinite(logs).all(axis=0), fit, logs[0])


def _arguments(function: Callable[..., Any]) -> int:
    """How many it cannot be called without."""
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return 1
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
