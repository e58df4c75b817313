"""Puts a task's equation on panels, with the conditions at its ends, and runs it.

The unknown is V = v·exp(∫r − g∫μ)/y^g, for a gauge g of 0 or 1. Then

    V″ + (2g − 1 + μc)·V′ = c·V_s.

See docs/entrance.md.
"""

import functools
import itertools
import math

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.breakpoints import distinct
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.pde.entrance.collocation import HELD, Solution
from bubblecheck.pde.entrance.domain import Domain, Edge
from bubblecheck.pde.entrance.refinement import Level
from bubblecheck.pde.entrance.steady import End, evolve
from bubblecheck.pde.entrance.unsteady import march, stage_times
from bubblecheck.problem import payoff_mass

_BRIEF = 1e-3  # Of τ. Where the dwell time at the top is longer, no path explodes at that time.


class Stepper:
    """For the increasing times `taus`, of which the last is the equation's τ."""

    def __init__(self, domain: Domain, steps: float, taus: Array) -> None:
        self._domain, self._steps, self._taus = domain, steps, taus
        self._rates, self._values = _ends(domain)
        self._mass = 0.0  # Of the payoff, beyond the top.
        last, payoff = domain.equation.slices[0], domain.payoff
        if domain.top_edge is Edge.INFINITY and last.conditions.is_bubble and payoff.growth > 1:
            unit = float(domain.log_unit(np.array(domain.top)) - domain.top)
            self._mass = payoff_mass(last, payoff, domain.top, unit)

    def __call__(self, edges: Array, level: Level) -> list[Solution]:
        """V at each of the times."""
        domain, equation, taus = self._domain, self._domain.equation, self._taus
        u, weights = gauss_panels(edges, level.order)
        start = domain.payoff.weighted(u, -domain.log_unit(u))
        dwell = self._dwell(0.0, u, weights)
        if self._mass:  # The last panel takes it on.
            shape = np.exp((domain.gauge - 1) * (u[-1] - domain.top))
            start[-1] += self._mass / max(weights[-1] @ (dwell[-1] * shape), 1e-300)
        if equation.is_steady:
            steps = round(self._steps * level.steps)
            legs = [
                (stop - begin, max(math.ceil((1 - begin / stop) * steps - 1e-9), 1))
                for begin, stop in itertools.pairwise([0.0, *taus.tolist()])
            ]
            drift = 2 * domain.gauge - 1 + equation.drifts[0] / equation.tau * dwell
            return list(evolve(edges, dwell, drift, start, self._steady_ends, legs))
        cuts = distinct(equation.pieces, taus)
        found = [Solution(edges, np.zeros((2, len(edges))), np.zeros((2, *u.shape)))]
        for begin, stop, count in zip(cuts, cuts[1:], self._counts(cuts, edges), strict=False):
            times = np.linspace(begin, stop, count * round(level.steps) + 1)
            found.append(self._piece(found[-1], start, u, weights, times, level.stages))
            start = found[-1](u.ravel())[0].reshape(u.shape)
        return list(itertools.compress(found, np.isin(cuts, taus)))

    @functools.cached_property
    def _steady_ends(self) -> tuple[End, End]:
        growths = _log_growths(self._domain, np.ones(1))[:, 0]
        bottom, top = map(End, self._rates, self._values, growths)
        return bottom, top

    def _counts(self, cuts: Array, edges: Array) -> Array:
        """Steps between `cuts`, for their share of the time, or of the variance at any level."""
        log_dwells = self._domain.equation.log_dwell((cuts[1:] + cuts[:-1])[:, None] / 2, edges)
        log_dwells = np.broadcast_to(log_dwells, (len(cuts) - 1, len(edges)))
        logs = np.log(np.diff(cuts))[:, None] - np.pad(log_dwells, ((0, 0), (1, 0)))
        ends = np.flatnonzero(np.isin(cuts, self._taus))
        horizons = ends[np.searchsorted(ends, np.arange(1, len(cuts)))] - 1
        shares = np.exp(logs - np.logaddexp.accumulate(logs)[horizons]).max(axis=1)
        return np.asarray(np.ceil(shares * self._steps - 1e-9).clip(min=1), dtype=int)

    def _piece(
        self, before: Solution, start: Array, u: Array, weights: Array, times: Array, stages: int
    ) -> Solution:
        """Through `times`, by Padé steps if nothing changes there: they cost a tenth as much."""
        equation, s = self._domain.equation, stage_times(times, stages)
        coefficients = functools.partial(self._coefficients, u, weights)
        changes = np.ptp(equation.rate(s)) or np.ptp(equation.carry(s))
        if not (changes or equation.model.is_steady):
            first = equation.log_dwell(s[0, 0], u)
            changes = any((equation.log_dwell(x[:, None, None], u) != first).any() for x in s)
        if changes:
            return march(before, coefficients, start, times, stages)
        dwell, drift, ends = coefficients(s[0, :1])
        early, late = _log_growths(self._domain, times[[0, -1]]).T
        time, steps = times[-1] - times[0], (len(times) - 1) * (stages - 2)
        bottom, top = map(End, ends[:, 0, 0], self._values * np.exp(early), (late - early) / time)
        return next(evolve(before.edges, dwell[0], drift[0], start, (bottom, top), [(time, steps)]))

    def _dwell(self, s: Array | float, u: Array, weights: Array) -> Array:
        """c, where the last panel takes on the time that lies beyond it."""
        domain, equation = self._domain, self._domain.equation
        dwell = np.exp(equation.log_dwell(s, u)) * equation.tau
        if domain.beyond and not self._mass:
            rest = domain.beyond * np.exp(equation.log_dwell(s, np.full((1, 1), domain.top)))
            inside = np.maximum(dwell[..., -1:, :] @ weights[-1, :, None], 1e-300)
            dwell[..., -1:, :] *= 1 + rest * equation.tau / inside
        return dwell

    def _coefficients(self, u: Array, weights: Array, s: Array) -> tuple[Array, Array, Array]:
        domain, equation = self._domain, self._domain.equation
        dwell = np.empty((len(s), *u.shape))
        dwell[:] = self._dwell(s[:, None, None], u, weights)
        ends = np.empty((2, 2, len(s)))
        ends[:, 0] = self._rates[:, None]
        ends[:, 1] = self._values[:, None] * np.exp(_log_growths(domain, s))
        if domain.top_edge is Edge.INFINITY and not equation.model.is_steady:
            ends[1, 0] *= dwell[:, -1, -1] < _BRIEF * equation.tau
        return dwell, 2 * domain.gauge - 1 + equation.carry(s)[:, None, None] * dwell, ends


def _ends(domain: Domain) -> tuple[Array, Array]:
    """The rates and first values in the conditions at the bottom and the top."""
    u = np.array([domain.bottom, domain.top])
    units = -domain.log_unit(u)
    rates, values = np.full(2, HELD), domain.payoff.weighted(u, units)
    for i, edge in enumerate((domain.bottom_edge, domain.top_edge)):
        if edge is Edge.BARRIER:
            values[i] = domain.task.rebate * np.exp(units[i])
        elif edge is Edge.ZERO:
            values[i] = domain.payoff(0.0) * np.exp(units[i])
        elif edge is Edge.UPSTREAM:
            rates[i] = values[i] = 0.0
        elif edge is not Edge.UNFELT:  # No flux: v′ = 0.
            rates[i], values[i] = domain.gauge, 0.0
    return rates, values


def _log_growths(domain: Domain, s: Array) -> Array:
    """How the values at the two ends have grown by the times s.

    A rebate keeps its value, and the payoff at the bottom is discounted.
    """
    equation = domain.equation
    if equation.model.market.is_zero:
        return np.zeros((2, len(s)))
    paid_later = -domain.gauge * equation.growth(s)
    paid_now = paid_later + equation.interest(s)
    return np.array(
        [
            paid_now if domain.bottom_edge is Edge.BARRIER else paid_later,
            paid_now if domain.top_edge is Edge.BARRIER else 0 * s,
        ]
    )
