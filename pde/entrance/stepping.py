"""Puts a task's equation on panels, with the conditions at its ends, and runs it.

The unknown is V = v·exp(∫r − g∫μ)/y^g, for a gauge g of 0 or 1. Then

    V″ + (2g − 1 + μc)·V′ = c·V_s.

See docs/entrance.md.
"""

import itertools

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.breakpoints import distinct
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.pde.entrance.collocation import HELD, Solution
from bubblecheck.pde.entrance.domain import Domain, Edge
from bubblecheck.pde.entrance.refinement import Level
from bubblecheck.pde.entrance.steady import End, evolve
from bubblecheck.pde.entrance.unsteady import march
from bubblecheck.problem import payoff_mass

_BRIEF = 1e-3  # Of τ. Where the dwell time at the top is longer, no path explodes at that time.


def run(domain: Domain, edges: Array, level: Level, steps: float, taus: Array) -> list[Solution]:
    """V at each of the increasing times `taus`, of which the last is the equation's τ."""
    equation, payoff, gauge, tau = domain.equation, domain.payoff, domain.gauge, taus[-1]
    u, weights = gauss_panels(edges, level.order)
    start = payoff.weighted(u, -domain.log_unit(u))
    stretch = np.ones((len(u), 1))
    if domain.top_edge is Edge.INFINITY and (last := equation.slices[0]).conditions.is_bubble:
        # The last panel takes on the payoff's mass, or the time, that lies beyond it.
        dwell = weights[-1] * np.exp(equation.log_dwell(0.0, u[-1])) * tau
        if payoff.growth > 1:
            mass = dwell @ np.exp((gauge - 1) * (u[-1] - edges[-2]))
            unit = float(domain.log_unit(edges[-2]) - edges[-2])
            start[-1] += payoff_mass(last, payoff, edges[-1], unit) / max(mass, 1e-300)
        elif equation.model.is_steady:
            stretch[-1] += float(np.exp(last.log_descent(edges[-1]))) / max(dwell.sum(), 1e-300)
    rates, values = _ends(domain)
    if equation.is_steady:
        dwell = np.exp(equation.log_dwell(0.0, u)) * (tau * stretch)
        drift = 2 * gauge - 1 + equation.drifts[0] / tau * dwell
        bottom, top = map(End, rates, values, _log_growths(domain, np.array([tau]))[:, 0] / tau)
        gaps = np.diff(taus, prepend=0)
        counts = np.ceil(gaps / taus * round(steps * level.steps) - 1e-9).clip(min=1).astype(int)
        return list(
            evolve(edges, dwell, drift, start, (bottom, top), zip(gaps, counts, strict=True))
        )

    def coefficients(s: Array) -> tuple[Array, Array, Array]:
        dwell = np.exp(equation.log_dwell(s[:, None, None], u)) * (tau * stretch)
        dwell = np.ascontiguousarray(np.broadcast_to(dwell, (len(s), *u.shape)))
        ends = np.empty((2, 2, len(s)))
        ends[:, 0], ends[:, 1] = rates[:, None], values[:, None] * np.exp(_log_growths(domain, s))
        if domain.top_edge is Edge.INFINITY and not equation.model.is_steady:
            ends[1, 0] *= dwell[:, -1, -1] < _BRIEF * tau
        return dwell, 2 * gauge - 1 + equation.carry(s)[:, None, None] * dwell, ends

    times, wanted = _times(distinct(equation.pieces, taus), taus, steps, round(level.steps))
    found = march(edges, coefficients, start, times, level.stages)
    return list(itertools.compress(found, wanted))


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


def _times(cuts: Array, taus: Array, steps: float, multiple: int) -> tuple[Array, Array]:
    """The times of Radau steps between `cuts`, and which steps end at one of `taus`."""
    horizons = taus[np.minimum(np.searchsorted(taus, cuts[1:]), len(taus) - 1)]
    counts = np.ceil(np.diff(cuts) / horizons * steps - 1e-9).clip(min=1) * multiple
    places = np.append(0, np.cumsum(counts))
    wanted = np.isin(np.arange(1, places[-1] + 1), places[np.isin(cuts, taus)])
    return np.interp(np.arange(places[-1] + 1), places, cuts), wanted
