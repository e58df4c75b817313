"""The `entrance` method: the minimal solution on the whole half-line, y = ∞ included.

In a bubble, infinity is an entrance point: paths leave it at once and never return, so no flux
passes through it. That one condition selects the price among the many solutions. This module
turns contracts into tasks for that solver. See docs/entrance.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bubblecheck.contracts.barriers import Barrier, KnockIn, KnockOut
from bubblecheck.contracts.payoffs import Digital
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde.entrance import chains
from bubblecheck.pde.entrance.domain import Domain, Edge, Task
from bubblecheck.pde.entrance.equation import Equation
from bubblecheck.pde.entrance.panels import plan
from bubblecheck.pde.entrance.refinement import FLOOR, levels
from bubblecheck.pde.entrance.stepping import Stepper
from bubblecheck.pde.entrance.tasks import ALL, PRICE, Answer, answer
from bubblecheck.problem import Problem

_SPAN = 16  # The longest maturity over the shortest, among those that share panels.


def solve(problem: Problem, rtol: float, derivatives: bool = False) -> Answer:
    """The row v, or the rows v, v_y, v_yy and v_τ, at each of the problem's flat spots."""
    return solve_all([problem], rtol, derivatives)[0]


def solve_all(problems: Sequence[Problem], rtol: float, derivatives: bool = False) -> list[Answer]:
    """`solve` for any mix of models, contracts and maturities, sharing what work they can."""
    found = {} if derivatives else chains.solve(problems, rtol, _SPAN)
    groups: dict[object, list[int]] = {}
    for i, problem in enumerate(problems):
        if i not in found:
            shares = problem.tau > 0 and Equation(problem.model, problem.tau).is_steady
            key = problem.model, problem.contract, problem.spots.tobytes(), shares or problem.tau
            groups.setdefault((*key, shares), []).append(i)
    for group in groups.values():
        for taus in chains.spans([problems[i].tau for i in group], _SPAN):
            mine = [i for i in group if taus[0] <= problems[i].tau <= taus[-1]]
            parts = _contract(replace(problems[mine[0]], tau=taus[-1]), taus, rtol, derivatives)
            for i in mine:
                found[i] = _completed(problems[i], parts[:, np.searchsorted(taus, problems[i].tau)])
    return [found[i] for i in range(len(problems))]


def _contract(problem: Problem, taus: Array, rtol: float, derivatives: bool) -> Array:
    """Values, errors and floors by maturity, row and spot. They are 0 at settled spots."""
    contract, spots, rows = problem.contract, problem.spots.ravel(), ALL if derivatives else PRICE
    live = ~problem.settled()[0]
    plain = Task(Equation(problem.model, float(taus[-1])), problem.payoff)
    terms = [(1, plain, live)]
    if isinstance(contract, Barrier):
        lower, upper = contract.bounds_in_logs
        barred = replace(plain, lower=lower, upper=upper)
        if isinstance(contract, KnockOut):
            terms = [(1, replace(barred, rebate=contract.rebate), live)]
        else:  # In + out = plain, where the rebate is paid on the paths that the knock-out keeps.
            kept = replace(barred, payoff=problem.payoff - contract.rebate)
            terms.append((-1, kept, live & ~contract.is_past(spots)))

    def total(atol: Array | None) -> Array:
        found = np.zeros((3, len(taus), rows, len(spots)))
        for sign, task, at in terms:
            if at.any():
                share = None if atol is None else atol[..., at] / (2 * len(terms))
                value, error, floor = answer(task, spots[at], taus, rows, rtol, share)
                found[..., at] += [sign * value, error, floor]
        return found

    return _difference(total, rtol) if isinstance(contract, KnockIn) else total(None)


def _difference(total: Callable[[Array | None], Array], rtol: float) -> Array:
    """Terms that cancel need more than `rtol` each. A first pass shows how much."""
    value, error, floor = found = total(None)
    if (error <= np.maximum(rtol * np.abs(value), floor)).all():
        return found
    return total(rtol * np.maximum(np.abs(value) - error, 0))


def _completed(problem: Problem, found: Array) -> Answer:
    """With the prices that need no equation, and within the limits that hold for every σ."""
    value, error, floor = found.copy()
    spots, (settled, paid) = problem.spots.ravel(), problem.settled()
    if len(value) > PRICE and (spots == 0).any():
        raise InputError(f"the Greeks of {problem.contract} need a positive spot; got 0")
    value[0] = np.where(settled, paid, np.clip(value[0], *problem.bounds(spots)))
    error[0] += settled * (problem.tau > 0) * 4e-16 * np.abs(paid)
    floor[0] += settled * 1e-15 * np.abs(paid)
    return Answer(value, error, floor)


def bubble(problem: Problem, rtol: float) -> Answer:
    """spot·e^{−∫q} minus the problem's price, which is that of the forward."""
    spots, taus = problem.spots.ravel(), np.array([problem.tau])
    whole = spots * np.exp(-problem.model.market.dividend.integral(problem.tau))
    task, live = Task(Equation(problem.model, problem.tau), problem.payoff), ~problem.settled()[0]

    def total(atol: Array | None) -> Array:
        found = np.zeros((3, 1, PRICE, len(spots)))
        if live.any():
            allowed = None if atol is None else atol[..., live]
            value, error, _ = answer(task, spots[live], taus, PRICE, rtol, allowed)
            found[:2, ..., live] = np.maximum(whole[live] - value, 0), error
        found[2] = 2 * FLOOR * whole
        return found

    return Answer(*_difference(total, rtol)[:, 0])


def absorption(problem: Problem) -> Array | float:
    """The chance that the price is at 0 by maturity, to about four digits."""
    contract, model, spots = problem.contract, problem.model, problem.spots.ravel()
    if problem.tau == 0 or (isinstance(contract, KnockOut) and contract.lower):
        return 0.0
    equation, live = Equation(model, problem.tau), spots[~problem.settled()[0]]
    if not len(live) or all(s.conditions.stays_positive is not False for s in equation.slices):
        return 0.0
    survival = answer(Task(equation, Digital(0)), live, np.array([problem.tau]), PRICE, 1e-4)
    value, error, _ = np.array(survival)[:, 0, 0] / model.market.discount(problem.tau)
    return np.where(1 - value > error, 1 - value, 0.0)


def cut_off(problem: Problem, cutoff: float, reflecting: bool) -> Array:
    """The wrong prices that a solver converges to if it knocks out, or reflects, at `cutoff`."""
    equation, u, top = Equation(problem.model, problem.tau), np.log(problem.spots), np.log(cutoff)
    if u.min() >= top:
        return np.zeros_like(u)
    domain = Domain(Task(equation, problem.payoff, upper=top), u.min(), min(u.max(), top))
    if reflecting and domain.top_edge is Edge.BARRIER:
        domain.top_edge = Edge.MIRROR
    edges, steps, _ = plan(domain)
    stepper = Stepper(domain, 1.5 * steps, np.array([problem.tau]))
    (solution,) = stepper(edges, levels(1, equation.is_steady)[1])
    log_rates = domain.gauge * equation.growth(problem.tau) - equation.interest(problem.tau)
    return np.asarray(solution(u)[0] * np.exp(domain.log_unit(u) + log_rates))
