"""An American contract on one grid: a birth–death chain that is exact for linear payoffs.

The holder exercises at the top, y = exp(300). In a bubble that is how the price earns back what it
loses at infinity. See "The method" in docs/early-exercise.md.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde.exercise.grids import END, INSIDE, Grids
from bubblecheck.pde.exercise.stepping import BEND, march
from bubblecheck.problem import Problem

_NOISE = 16 * np.finfo(float).eps  # Of a payoff's value, with the rounding of y behind it.
_SLIGHT = 1e-9  # Of the payoff's size: a smaller loss by waiting is no reason to exercise.
_STEPS_A_KNOT = 6  # A σ that depends on time is interpolated: it costs far more than a step.
_BESIDE = 1e-9  # Of a level: clear of its rounding, on one side of a payoff's jump.
_LOG_VOL = 100  # Beyond this the price is frozen, or gone at once.
_INSTANT = 1e-10  # Of τ: a fall from the top that takes less leaves no time to earn a carry.
_STEADY: tuple[Array, Array] = np.zeros(1), np.zeros((1, 5))  # Knots and blends for a steady σ.


class Solution(NamedTuple):
    """At the nodes."""

    value: Array
    premium: Array
    change: Array  # ∂v/∂τ
    actions: Array  # A row a step.


class Chain:
    def __init__(self, problem: Problem, grids: Grids, level: int, staggered: bool = False) -> None:
        self._problem, model = problem, problem.model
        self.u = u = grids.nodes(level, staggered)
        self.y = np.exp(u)
        self.times, restarts = grids.times(level)
        self.restarts = restarts  # Whether each step is the first of a smooth stretch.
        lengths = -np.diff(self.times)
        self._when = when = self.times[1:] + INSIDE * lengths
        ratios = np.where(restarts, 0, lengths / np.roll(lengths, 1))
        rates = model.market.rate(when), model.market.dividend(when)
        self._steps = np.column_stack([lengths, ratios, *rates, np.zeros(len(when))])

        widths = np.diff(u)
        rise, fall = np.expm1(widths), -np.expm1(-widths)
        # The integrals of a node's hat function over a cell, against the speed measure.
        near = np.where(widths < 1e-4, widths / 2 - widths**2 / 12, 1 - widths / rise)
        self._cells = np.array([near, widths - near, 1 / rise, 1 / fall])
        middles = (u[1:] + u[:-1]) / 2
        knots, self._blends = _STEADY if model.is_steady else _knots(self.times, restarts)
        log_vol = model.log_vol_at(knots[:, None], middles)
        self._vol = np.exp(np.clip(log_vol, -_LOG_VOL, _LOG_VOL))
        # From here up σ is held down, so the price lingers where it would not.
        self.ceiling = u[np.flatnonzero(np.append(True, log_vol.max(axis=0) < _LOG_VOL))[-1]]
        self.kinks = grids.kinks
        self.payoff, self.paying = self._payoff()
        self._slight = _SLIGHT * np.maximum(np.abs(self.payoff), grids.sizes.min()) / problem.tau
        self._nodes = self._differences(self.payoff)
        self.is_curved = self._nodes[BEND, 1:-1] != 0  # The payoff, at the inner nodes.

    def solve(self, shift: float = 0.0, rate_shift: float = 0.0, doubt: bool = False) -> Solution:
        """With σ/y or the rate raised. `doubt` puts the other bound on the value at the top."""
        steps = self._steps.copy()
        steps[:, 2] += rate_shift
        steps[:, 4] = self._top_premium(doubt)
        actions = np.empty((len(steps), len(self.u)), np.uint8)
        vols = self._vol + shift
        premium, change = march(self._nodes, self._cells, vols, self._blends, steps, actions)
        return Solution(self.payoff + premium, premium, change, actions)

    def absorbed(self) -> Array:
        """The chance of reaching 0 by maturity: the undiscounted price of 1 paid there."""
        steps, paid = self._steps.copy(), np.append(1.0, np.zeros(len(self.u) - 1))
        steps[:, 2], steps[:, 3] = 0, steps[:, 3] - steps[:, 2]
        actions = np.empty((len(steps), len(self.u)), np.uint8)
        nodes = self._differences(paid)
        return paid + march(nodes, self._cells, self._vol, self._blends, steps, actions)[0]

    def _top_premium(self, doubt: bool) -> Array:
        """To leading order in y, the top is worth its payoff, or 0 if that is a debt.

        That is exact where the price falls from there at once. Elsewhere the holder may earn a
        negative dividend, or be left with some of the debt.
        """
        paid, (lengths, _, rate, dividend, _) = self.payoff[-1], self._steps.T
        premium = np.full(len(lengths), max(-paid, 0.0))
        if not doubt:
            return premium
        vol = self._vol[self._blends[:, 0].astype(int), -1]
        lingers = 2 * END / vol**2 > _INSTANT * self._problem.tau
        earned = np.expm1(np.cumsum(lengths * np.maximum(-np.minimum(dividend, rate), 0)))
        return np.where(lingers, max(paid, 0.0) * earned, premium)

    def _payoff(self) -> tuple[Array, Array]:
        """The payoff at the nodes, and the levels at which it is paid.

        At a jump that is the higher side, which the price reaches as soon as it gets there.
        """
        payoff, model = self._problem.payoff, self._problem.model
        values = payoff(self.y)
        at = np.flatnonzero(np.isin(self.u, payoff.edges))
        near, far = (
            np.array([payoff(self.y[at] * (1 + side * gap)) for side in (-1, 1)])
            for gap in (_BESIDE / 1000, _BESIDE)
        )
        jumps = np.ptp(near, axis=0) > np.ptp(far, axis=0) / 2
        values[at] = np.where(jumps, near.max(axis=0), values[at])
        levels = self.y.copy()
        levels[at] *= 1 + _BESIDE * jumps * np.sign(near[1] - near[0])
        if model.at(self._when[0]).conditions.stays_positive is False:
            values[0] = payoff(0.0)
        if not np.isfinite(values).all():
            place = self.y[~np.isfinite(values)][0]
            raise InputError(f"payoff {payoff} is not a finite number at y = {place:.6g}")
        return values, levels

    def _differences(self, h: Array) -> Array:
        """The payoff's slopes, bends and intercepts, with what is only rounding set to zero.

        In a bubble the bend is multiplied by a huge σ², so rounding would decide who exercises.
        """
        y = self.y
        slope = np.diff(h) / np.diff(y)
        blur = _NOISE * (np.abs(h[1:]) + np.abs(h[:-1]) + np.abs(slope) * y[1:]) / np.diff(y)
        blur *= 1 + np.abs(self.u[1:]) / 4  # Far out, a payoff may come from its logarithm.

        def cleaned(values: Array, noise: Array) -> Array:
            return np.where(np.abs(values) > noise, values, 0.0)

        bend = cleaned(np.diff(slope), blur[1:] + blur[:-1])
        intercept = cleaned(h[:-1] - y[:-1] * slope, blur * y[:-1])
        below, above = np.s_[:-1], np.s_[1:]
        inner = [slope[below], slope[above], bend, intercept[below], intercept[above]]
        return np.vstack([y, h, np.pad(inner, ((0, 0), (1, 1))), self._slight])


def _knots(times: Array, restarts: Array) -> tuple[Array, Array]:
    """Times at which to read σ, and for each step the first of four and their cubic weights."""
    knots: list[float] = []
    blends = []
    for first, last in pairwise(np.append(np.flatnonzero(restarts), len(restarts))):
        count, start, length = (
            4 + (last - first) // _STEPS_A_KNOT,
            times[first],
            times[last] - times[first],
        )
        shares = (times[first : last + 1] - start) / length
        at = np.interp(np.linspace(0, last - first, count), np.arange(len(shares)), shares)
        base = np.clip(np.searchsorted(at, shares[1:]) - 2, 0, count - 4)
        four = at[base + np.arange(4)[:, None]]
        others = four[(np.arange(4)[:, None] + np.arange(1, 4)) % 4]
        weights = np.prod((shares[1:] - others) / (four[:, None] - others), axis=1)
        blends.append(np.column_stack([len(knots) + base, *weights]))
        knots.extend(start + length * at.clip(INSIDE, 1 - INSIDE))
    return np.array(knots), np.concatenate(blends)
