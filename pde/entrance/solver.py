"""The `entrance` method: the minimal solution on the whole half-line, y = ∞ included.

In u = log y the equation is v″ − v′ = (2y²/σ²)·v_τ. In a bubble, infinity is an entrance point:
paths leave it at once and never return, so no flux passes through it. That one condition selects
the price among the many solutions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.pde.entrance.collocation import HELD, End, Solution, evolve
from bubblecheck.pde.entrance.domain import STILL, Domain, clusters, log_relative_dwell
from bubblecheck.pde.entrance.refinement import refine
from bubblecheck.problem import Problem, payoff_mass, typical_level

FLOOR = 1e-12  # The absolute tolerance, in units of the payoff's size.


class Answer(NamedTuple):
    """Arrays of shape (rows, spots). The rows are v, and on request v_y and v_τ."""

    value: Array
    error: Array
    floor: Array


def solve(problem: Problem, rtol: float, derivatives: bool = False) -> Answer:
    """The price, or the price and its derivatives, at each of the problem's spots."""
    model, payoff, tau = problem.model, problem.payoff, problem.tau
    spots, index = np.unique(problem.spots.ravel(), return_inverse=True)
    if tau == 0:
        value = payoff(spots)[None]
        answer = np.stack([value, 0 * value, 0 * value])
    else:
        u, finite = np.log(spots), int(np.isfinite(spots).sum())
        runs = clusters(model, tau, u[:finite]) + [slice(finite, None)] * (finite < len(u))
        parts = [
            _solve_near(
                Domain(model, payoff, tau, u[run][0], u[run][-1]), u[run], rtol, derivatives
            )
            for run in runs
        ]
        answer = np.concatenate(parts, axis=-1)
    if not np.isfinite(answer).all():
        raise InputError(f"the price of {payoff} under {model} is beyond the range of floats")
    answer[0, 0] = np.clip(answer[0, 0], *payoff.bounds(spots))
    return Answer(*answer[..., index])


def solve_all(problems: Sequence[Problem], rtol: float, derivatives: bool = False) -> list[Answer]:
    """`solve` for each of any mix of contracts and maturities."""
    return [solve(problem, rtol, derivatives) for problem in problems]


def cut_off(problem: Problem, cutoff: float, reflecting: bool) -> Array:
    """The wrong prices that a solver converges to if it knocks out, or reflects, at `cutoff`."""
    model, payoff, tau, u = problem.model, problem.payoff, problem.tau, np.log(problem.spots)
    domain = Domain(model, payoff, tau, u.min(), np.log(cutoff))
    edges = np.append(domain.edges[domain.edges < np.log(cutoff) - 1e-6], np.log(cutoff))
    if len(edges) < 2:
        return np.zeros_like(u)
    domain.open_top, top = False, End(1.0) if reflecting else End(HELD)
    value = _evolve(domain, edges, 7, int(domain.steps), top)(u)[0]
    return value * np.exp(domain.log_unit(u))


def shortfall(name: str, value: Array, error: Array, floor: Array, rtol: float) -> tuple[str, ...]:
    """A caveat if any error is above its tolerance."""
    missed = error > np.maximum(rtol * np.abs(value), floor)
    if not missed.any():
        return ()
    worst = np.argmax(np.where(missed, error / np.maximum(np.abs(value), floor), 0))
    return (
        f"the solver did not reach rtol={rtol:g} for {missed.sum()} of {missed.size} values of "
        f"{name}; the worst is {value.flat[worst]:.10g} ± {error.flat[worst]:.2g}",
    )


def _solve_near(domain: Domain, spot: Array, rtol: float, derivatives: bool) -> Array:
    model, tau = domain.model, domain.tau
    u = np.minimum(spot, domain.edges[-1])  # From higher up, the fall to the top takes no time.
    per_y = np.exp(-spot)
    last: list[Array] = []

    def solver(edges: Array, order: int, steps: int) -> Array:
        value, slope, change = _evolve(domain, edges, order, steps)(u)
        unit = np.exp(domain.log_unit(u) / 2)  # In two halves, each within the range of floats.
        last[:] = [row * unit * unit for row in (value, slope + domain.gauge * value, change)]
        return np.array([last[0], last[1] * per_y, last[2]] if derivatives else last[:1])

    spread = np.sqrt(2) * np.exp(-np.maximum(log_relative_dwell(model, tau, u), np.log(2)) / 2)
    # What an error in the price does to each row.
    units = np.array([np.ones_like(u), 10 * per_y / spread, np.full_like(u, 100 / tau)])
    units = units[: 3 if derivatives else 1]
    floor = FLOOR * _sizes(domain, u) * units
    with np.errstate(over="ignore", invalid="ignore"):
        if derivatives:  # They are differences of prices, so they share a price's rounding.
            rough = solver(domain.edges, 7, int(domain.steps))[0]
            floor[1:] = np.maximum(floor[1:], FLOOR * np.abs(rough) * units[1:])
        value, error = refine(solver, domain.edges, domain.steps, rtol, floor)
    # What refinement cannot see: the ends, rounding of log y, and a volatility raised to STILL.
    _, slope, change = np.abs(last)
    unseen = change * (domain.descent + 2 * tau * (spread <= STILL * 1.001))
    unseen += domain.bottom_error + slope * 4e-16 * (1 + np.abs(u))
    return np.stack([value, error + unseen * units, floor])


def _sizes(domain: Domain, u: Array) -> Array:
    """The payoff's size near each spot, or near the level to which the spot falls."""
    if len(u) == 1:
        return np.exp([domain.log_size])
    levels = np.log(typical_level(domain.model, domain.tau, np.exp(u)))
    knots = np.linspace(levels[0], levels[-1], 2 + int(min(levels[-1] - levels[0], 30)))
    sizes = [domain.payoff.size(level) for level in np.exp(knots)]
    return np.exp(np.interp(levels, knots, np.log(sizes)))


def _evolve(
    domain: Domain, edges: Array, order: int, steps: int, top: End | None = None
) -> Solution:
    model, payoff, gauge = domain.model, domain.payoff, domain.gauge
    u, weights = gauss_panels(edges, order)
    clock = np.exp(log_relative_dwell(model, domain.tau, u)) * domain.tau
    start = payoff.weighted(u, -domain.log_unit(u))
    first, last = payoff.weighted(edges[[0, -1]], -domain.log_unit(edges[[0, -1]]))
    if domain.absorbed:
        first = payoff(0.0) * np.exp(-domain.log_unit(edges[0]))
    ends = End(HELD, first), top or (End(gauge) if domain.open_top else End(HELD, last))
    if domain.open_top:
        # The last panel takes on the time, and the payoff's mass, that lie beyond it.
        mass = weights[-1] * clock[-1] * np.exp((gauge - 1) * (u[-1] - edges[-2]))
        beyond = float(np.exp(model.log_descent(edges[-1])))
        stretch = 1 + beyond / max(weights[-1] @ clock[-1], 1e-300)
        if payoff.growth > 1:
            unit = float(domain.log_unit(edges[-2]) - edges[-2])
            start[-1] += payoff_mass(model, payoff, edges[-1], unit) / max(mass.sum(), 1e-300)
        else:
            clock[-1] *= stretch
    return evolve(edges, clock, np.full_like(u, 2 * gauge - 1), start, ends, domain.tau, steps)
