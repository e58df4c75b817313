"""One task's prices at many spots and maturities, refined to a tolerance, with their errors.

See "The error" in docs/entrance.md.
"""

from typing import NamedTuple

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde.entrance.domain import Domain, Task
from bubblecheck.pde.entrance.panels import clusters, plan
from bubblecheck.pde.entrance.refinement import FLOOR, Level, levels, refine
from bubblecheck.pde.entrance.stepping import Stepper

PRICE, DELTA, ALL = 1, 2, 4  # How many of the rows v, v_y, v_yy and v_τ are wanted.


class Answer(NamedTuple):
    """Arrays whose last axes are (rows, spots). No error is asked to be below its `floor`."""

    value: Array
    error: Array
    floor: Array


def answer(
    task: Task, spots: Array, taus: Array, rows: int, rtol: float, atol: Array | None = None
) -> Answer:
    """With a first axis for the increasing `taus`, which end at the equation's τ.

    `atol`, in the answer's shape, takes the place of rtol·|value|.
    """
    distinct, index = np.unique(spots, return_inverse=True) if len(spots) > 1 else (spots, [0])
    u, finite = np.log(distinct), int(np.isfinite(distinct).sum())
    allowed = np.full((len(taus), rows, len(u)), 0.0 if atol is None else np.inf)
    if atol is not None:
        np.minimum.at(allowed.T, index, atol.T)
    runs = clusters(task.equation, u[:finite]) + [slice(finite, None)] * (finite < len(u))
    parts = [
        _near(
            Domain(task, *u[near][[0, -1]]), u[near], taus, rtol, allowed[..., near], atol is None
        )
        for near in runs
    ]
    found = np.concatenate(parts, axis=-1)
    if not np.isfinite(found).all():
        raise InputError(
            f"the price of {task.payoff} under {task.equation.model} is beyond the range of floats"
        )
    return Answer(*found[..., index])


def _near(
    domain: Domain, spot: Array, taus: Array, rtol: float, allowed: Array, relative: bool
) -> Array:
    equation, gauge, rows = domain.equation, domain.gauge, allowed.shape[1]
    edges, steps, noise = plan(domain, taus[0] / taus[-1])
    u, s = np.minimum(spot, domain.top), taus[:, None]  # From higher up, the fall takes no time.
    rate, carry, log_discount = equation.rate(s), equation.carry(s), -equation.interest(s)
    # In two halves, each within the range of floats.
    half = np.exp((domain.log_unit(u) + gauge * equation.growth(s) + log_discount) / 2)
    per_y = np.exp(-spot)
    per_variance = np.zeros(1)
    if rows == ALL:
        high = np.minimum(spot, 690)
        per_variance = np.exp(np.minimum(equation.log_dwell(s, high) - 2 * high, 690)) * taus[-1]
    stepper, last = Stepper(domain, steps, taus), list[Array]()

    def solver(edges: Array, level: Level) -> Array:
        found = np.array([solution(u) for solution in stepper(edges, level)])
        value, slope, change = found.swapaxes(0, 1) * half * half
        last[:] = value, slope + gauge * value, change - carry * slope
        if rows == PRICE:
            return np.asarray(value[:, None])
        change = change + (gauge * carry - rate) * value
        return np.stack([value, last[1] * per_y, last[2] * per_variance, change][:rows], axis=1)

    log_dwell = equation.mean(equation.log_dwells(u))
    spread = np.sqrt(2 * s / taus[-1]) * np.exp(-np.maximum(log_dwell, np.log(2)) / 2)
    # What an error in the price does to each row.
    units = np.empty((len(taus), ALL, len(u)))
    units[:, 0], units[:, 1], units[:, 3] = 1, 10 * per_y / spread, 100 / s + np.abs(rate)
    units[:, 3] += np.abs(carry) * 10 / spread
    units[:, 2] = units[:, 3] * per_variance
    units = units[:, :rows]
    floor = FLOOR * (_sizes(domain, u) * np.exp(log_discount))[:, None] * units
    ladder = levels(rtol, equation.is_steady)
    with np.errstate(over="ignore", invalid="ignore"):
        if rows > PRICE:  # They are differences of prices, so they share a price's rounding.
            rough = np.abs(solver(edges, levels(1, equation.is_steady)[0])[:, :1])
            floor[:, 1:] = np.maximum(floor[:, 1:], FLOOR * rough * units[:, 1:])
        value, error = refine(
            solver,
            edges,
            max(steps, len(equation.pieces), len(taus)),
            ladder,
            rtol * relative,
            floor,
            atol=allowed,
            noise=noise,
            is_smooth=equation.model.kinks_known and domain.payoff.kinks_known,
        )
    # What refinement cannot see: the ends, rounding of log y, and a volatility that was raised.
    raised = np.zeros(len(u))
    if any(equation.drifts) or log_dwell.max() > equation.longest - 1e-3:
        track = u + np.linspace(min(equation.drifts[0], 0), max(equation.drifts[1], 0), 5)[:, None]
        log_dwells = equation.log_dwells(track.ravel()).reshape(-1, len(u))
        raised = (log_dwells >= equation.longest).mean(axis=0)
    _, slope, diffusion = np.abs(last)
    unseen = diffusion * (domain.descent + 2 * s * raised)
    unseen += domain.bottom_error * np.exp(log_discount) + slope * 4e-16 * (1 + np.abs(u))
    return np.array([value, error + unseen[:, None] * units, floor])


def _sizes(domain: Domain, u: Array) -> Array:
    """The size of what is paid near each spot, or near the level to which the spot falls."""
    if len(u) == 1:
        sizes = np.exp([domain.log_size])
    else:
        ends = np.log(domain.task.level(np.exp(u)))
        knots = np.linspace(ends[0], ends[-1], 2 + int(min(ends[-1] - ends[0], 30)))
        sizes = np.log([domain.payoff.size(level) for level in np.exp(knots)])
        sizes = np.exp(np.interp(ends, knots, sizes))
    # A martingale reaches a far barrier with a chance of at most spot/barrier.
    reach = np.exp(np.minimum(u - domain.task.upper, 0)) if domain.task.lower == -np.inf else 1
    return np.maximum(sizes, abs(domain.task.rebate) * reach)
