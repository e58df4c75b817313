"""The part of the line u = log y that can affect a price.

Nothing here is a cut-off in the usual sense. An end is placed at a barrier, or where the price
cannot get to in the time, or where the rest of the way to 0 or ∞ takes no time and changes no
payoff. See "The ends" in docs/entrance.md.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics.jit import kernel
from bubblecheck.numerics.quadrature import FAR
from bubblecheck.pde.entrance.equation import Equation
from bubblecheck.pde.entrance.refinement import MARGIN, cumulative
from bubblecheck.problem import payoff_mass, typical_level

_INSTANT = 1e-13  # A part of τ that counts as no time.
_RANGE = 600.0  # The largest logarithm that is safe to exponentiate.
_OFFSETS = 1.2 ** np.arange(-6, 210)  # In spreads, out to any distance.
_DEPTH = 37.0  # A martingale climbs back by this much in log y with a chance of 1e-16.
_DEPTH_FOR_POWERS = 250.0  # Such a rare climb may pay enormously.
_UNBOUNDED = 10.0  # The log of a payoff over its size, beyond which it counts as blowing up.
_ENORMOUS = 1e7  # The log of a payoff that no chance is small enough for.
_TRUSTED = 0.9  # Of the integral in Chernoff's bound, which is taken roughly.
_MOST_GROWTH = 3.0  # Of log y by drift. Beyond it, dividing a bounded price by y costs digits.


@dataclass(frozen=True)
class Task:
    """An equation, the payoff that starts it, and the barriers in u at which `rebate` is paid."""

    equation: Equation
    payoff: Payoff
    lower: float = -np.inf
    upper: float = np.inf
    rebate: float = 0.0

    def level(self, spots: Array | float) -> Array:
        """About where the price ends up."""
        equation = self.equation
        forward = np.maximum(spots * math.exp(equation.growth(equation.tau)), 1e-307)
        level = typical_level(equation.model, equation.tau, forward)
        return np.minimum(np.maximum(level, math.exp(self.lower)), math.exp(self.upper))


class Edge(Enum):
    """What an end of the domain stands for."""

    UNFELT = auto()  # Nothing beyond it matters, so the payoff's value is held there.
    UPSTREAM = auto()  # The same, but the drift points away, and V′ = 0 disturbs less.
    BARRIER = auto()
    ZERO = auto()  # y = 0, which absorbs, and where the payoff may jump.
    INFINITY = auto()  # y = ∞, through which nothing flows.
    MIRROR = auto()  # A cut-off that reflects, as some other pricers have.


class Domain:
    """The ends for spots between exp(low) and exp(high), which are both finite or both ∞."""

    def __init__(self, task: Task, low: float, high: float) -> None:
        self.task, self.equation, self.payoff = task, task.equation, task.payoff
        self.low, self.high, self.is_finite = low, high, bool(np.isfinite(high))
        self._absorbs = any(s.conditions.stays_positive is not True for s in self.equation.slices)
        self._jump = self._jump_at_zero() if self._absorbs else 0.0
        plain = self.payoff.growth == 0 and (self._jump or self.equation.drifts[1] > _MOST_GROWTH)
        # The solver's unknown is about v/y^gauge, which varies slowly far out.
        self.gauge = float(self.is_finite and not plain)
        level = float(task.level(np.exp(low)))
        self.log_level, self.log_size = float(np.log(level)), float(np.log(self.payoff.size(level)))
        if not self.log_size < _RANGE:
            raise InputError(f"the price of {self.payoff} is beyond the range of floating point")
        self.log_size = max(self.log_size, self._log_rebate - _RANGE / 2)
        self.descent = 0.0  # The time from ∞ to the top, as far as it is unaccounted for.
        self.beyond = 0.0  # That time as far as it is accounted for, over the dwell time there.
        self.bottom_error = 0.0
        self.flat = -np.inf  # Below it only the time that it takes to reach 0 matters.
        self.top, self.top_edge = self._top()
        self.bottom, self.bottom_edge = self._bottom(min(low, self.top))

    def log_unit(self, u: Array) -> Array:
        """The log of the factor that turns the solver's unknown into a price, rates aside."""
        return self.gauge * (u - self.log_level) + self.log_size

    @property
    def _log_rebate(self) -> float:
        return float(np.log(abs(self.task.rebate))) if self.task.rebate else -np.inf

    def _jump_at_zero(self) -> float:
        with np.errstate(invalid="ignore"):
            at_zero, nearby = self.payoff(np.array([0, 1e-300]))
            return float(abs(at_zero - nearby)) if 1e-100 < abs(at_zero - nearby) < np.inf else 0.0

    def _outward(self, start: float, side: int, stop: float) -> tuple[Array, Array]:
        """Points from `start` to `stop` or the far end, close together at first, and log(c/τ)."""
        equation, stop = self.equation, min(max(stop, -FAR), FAR)
        spread = math.exp(-min(max(equation.swiftest(np.array([start]))[0], 0), 99) / 2)
        points = np.concatenate([side * start + spread * _OFFSETS, side * equation.mesh[::side]])
        points = np.sort(points[(points > side * start) & (points < side * stop)], kind="stable")
        return equation.resolving(np.concatenate([[start], side * points, [stop]]))

    def _beyond_reach(
        self, path: tuple[Array, Array], need: Array, far: bool, last: bool = True
    ) -> float | None:
        """Where the chance of getting there falls below exp(−need), first or for the last time."""
        side = 1 if path[0][-1] > path[0][0] else -1
        end = _crossing(*path, side * self.equation.drifts[side > 0], need, 12 if far else 1, last)
        return None if math.isnan(end) else end

    def _unreached(self, side: int) -> Edge:
        return Edge.UPSTREAM if side * self.equation.drifts[side < 0] < 0 else Edge.UNFELT

    def _top(self) -> tuple[float, Edge]:
        model, payoff, upper = self.equation.model, self.payoff, self.task.upper
        verdicts = [steady.conditions.is_bubble for steady in self.equation.slices]
        bubbles = [s for s, is_one in zip(self.equation.slices, verdicts, strict=True) if is_one]
        excess = payoff.growth - self.gauge
        limit = min(FAR / 2, self.log_level + _RANGE / excess) if excess > 0 else FAR / 2
        if not self.is_finite:
            return self._entrance(bubbles, limit), Edge.INFINITY
        points, _ = path = self._outward(self.high, 1, upper)
        need = MARGIN + np.maximum(payoff.logs(points)[1] - self.log_unit(points), 0)
        if upper < np.inf:
            need = np.maximum(need, MARGIN + self._log_rebate - self.log_unit(points[-1]))
            end = self._beyond_reach(path, need, far=excess > 0)
            return (upper, Edge.BARRIER) if end is None else (end, self._unreached(1))
        if bubbles and excess > 0:  # The rest of the tail counts too.
            mass = payoff_mass(bubbles[0], payoff, self.high, self.log_size - self.log_level)
            need = np.maximum(need, MARGIN + np.log1p(abs(mass) / self.equation.tau))
        end = self._beyond_reach(path, need, far=excess > 0, last=not bubbles)
        if end is not None and end < limit:
            return end, self._unreached(1)
        if not bubbles and excess > 0:
            raise InfinitePriceError(
                f"the price of {payoff} under {model} is infinite, or too large to compute"
            )
        if None in verdicts and not bubbles and payoff.growth >= 1:  # Below that, no flux matters.
            raise InputError(
                f"the price under {model} at tau={self.equation.tau:g} depends on whether it is a "
                "bubble, which numerics cannot decide"
            )
        if bubbles:
            return self._entrance(bubbles, limit), Edge.INFINITY
        # Between the sampled times a surface may be a bubble, and each step asks again.
        return limit, Edge.UNFELT if model.is_steady else Edge.INFINITY

    def _entrance(self, bubbles: list[Model], limit: float) -> float:
        """A top to which the price falls from ∞ in no time."""
        tau, model = self.equation.tau, self.equation.model
        # A payoff that starts far up has a tiny price, which the rest must be small beside too.
        last = max(self.payoff.edges.max(initial=-np.inf), self.task.lower)
        top = last + 1
        for bubble in bubbles:
            fall = float(bubble.log_descent(last)) if last > self.log_level else np.inf
            top = max(top, bubble.log_descent.inverse(np.log(_INSTANT) + min(np.log(tau), fall)))
        if not model.is_steady:  # At other times there may be no bubble to bring the price down.
            top = max(top, (self.high if self.is_finite else 0) + _DEPTH, last + _DEPTH)
        top = min(top, limit)
        rests = [(float(np.exp(bubble.log_descent(top))), bubble) for bubble in bubbles]
        # While a bubble is only beginning, no path gets that far.
        rest, slowest = max(
            (item for item in rests if item[0] < tau / 20), key=lambda x: x[0], default=rests[0]
        )
        # The solver adds the rest of the descent to the last panel, which is exact when that is
        # very wide and the tail keeps its shape in time. A callable's far tail is only a fit.
        self.descent = 2 * rest
        if top == FAR / 2 and rest > 0:
            shapes = [x / math.exp(b.log_dwell(np.array(top))) for x, b in rests if x > 0]
            self.beyond = rest / math.exp(slowest.log_dwell(np.array(top)))
            unlike = min(max(abs(shape / self.beyond - 1) for shape in shapes), 1)
            self.descent = (1e-7 + 2 * unlike) * rest + slowest.log_descent.doubt()
        if self.descent > tau / 10:
            raise InputError(
                f"the price of {self.payoff} under {model} is beyond the range of floats"
            )
        if top > model.reach[1]:
            self.descent += 1e-3 * float(np.exp(slowest.log_descent(model.reach[1])))
        return top

    def _bottom(self, start: float) -> tuple[float, Edge]:
        payoff, lower = self.payoff, self.task.lower
        deepest = self.log_level - _RANGE if self.gauge else -np.inf
        points, _ = path = self._outward(start, -1, max(lower, deepest))
        sign, log = payoff.logs(points)
        log = np.minimum(log - self.log_size, _ENORMOUS)
        need = MARGIN + np.maximum(log, max(self._log_rebate - self.log_size, 0))
        end = self._beyond_reach(path, need, far=log[-1] > _UNBOUNDED)
        if lower > -np.inf:
            return (lower, Edge.BARRIER) if end is None else (end, self._unreached(-1))
        # Below `flat` the payoff no longer varies, and the price almost never climbs back.
        values = sign * np.exp(np.minimum(log, _RANGE))
        varies = np.flatnonzero(np.abs(values - values[-1]) > 1e-16)
        settled = points[varies[-1] + 1] if len(varies) else start
        depth = (_DEPTH_FOR_POWERS if payoff.growth > 1 else _DEPTH) + max(
            self.equation.drifts[1], 0
        )
        flat = min(settled, min(self.log_level, start, *payoff.edges[:1]) - depth)
        if log[-1] < _UNBOUNDED and flat > points[-1]:
            if end is None and self._absorbs:
                return self._zero(flat, deepest), Edge.ZERO
            if end is None or end < flat:
                return flat, Edge.UNFELT
        if end is not None:
            return end, self._unreached(-1)
        if log[-1] > _UNBOUNDED:
            raise InfinitePriceError(
                f"the price of {payoff} under {self.equation.model} is infinite, or too large to "
                "compute: the payoff is unbounded near 0"
            )
        self.bottom_error = float(np.exp(self.log_size) * np.ptp(values[points < points[-1] + 100]))
        return float(points[-1]), Edge.UNFELT

    def _zero(self, flat: float, deepest: float) -> float:
        """A bottom that stands for 0. If the payoff jumps there, the rest must take no time."""
        if not self._jump:
            return flat
        self.flat = flat
        below, log_dwell = self._outward(flat, -1, -np.inf)
        dwell = np.exp(log_dwell)
        rest = cumulative(dwell[::-1].copy(), below[::-1].copy())[::-1] + dwell[-1] * FAR
        last = int(np.argmax((rest < _INSTANT / 1000) | (below <= max(deepest + 100, -FAR / 2))))
        self.bottom_error = self._jump * min(30 * float(rest[last]), 1)
        return float(below[last])


@kernel
def _crossing(
    points: Array, log_dwell: Array, drift: float, need: Array, rates: int, last: bool
) -> float:
    """Where −log of the chance of reaching the points rises above `need`, or NaN.

    By Chernoff's bound that is at least ∫k du − λτ for any λ, where k² + b·k = λc and b is the
    outward drift, upward under the dual measure. Larger rates λ sharpen the bound far away.
    """
    totals, decays, surpluses = np.zeros(rates), np.zeros(rates), np.full(rates, np.nan)
    found, is_short = np.nan, False
    for i in range(len(points)):
        dwell, step = math.exp(log_dwell[i]), points[i] - points[max(i - 1, 0)]
        half, share, is_met = (1 + drift * dwell) / 2, 1.0, False
        for j in range(rates):
            rate = MARGIN * 4**j
            root = math.sqrt(half * half + rate * dwell)
            decay = rate * dwell / (root + half) if half > 0 else root - half
            totals[j] += _TRUSTED * (decay + decays[j]) / 2 * abs(step)
            surplus = totals[j] - rate - need[i] if need[i] < _ENORMOUS else np.nan
            if surplus >= 0:
                is_met = True
                if surpluses[j] < 0:
                    share = min(share, surpluses[j] / (surpluses[j] - surplus))
            decays[j], surpluses[j] = decay, surplus
        if is_met and is_short:
            found = points[i - 1] + share * step
            if not last:
                break
        is_short = not is_met and need[i] < _ENORMOUS
        if is_short:
            found = np.nan
    return found
