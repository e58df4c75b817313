"""Our price for each row: one solve per payoff and maturity, and Monte Carlo to check it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bubblecheck.errors import AssumptionError, InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.pricing import quiet_prices
from bubblecheck.mc.running.blocks import in_order
from bubblecheck.mc.running.run import Run
from bubblecheck.models.model import Model
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.problem import Problem
from bubblecheck.validation.audits.rows import Rows
from bubblecheck.validation.checks import AGREE, DISAGREE, Comparison, known
from bubblecheck.validation.exact import has_formulas

Indices = NDArray[np.intp]

FALSE_ALARM = 1e-3


@dataclass(frozen=True)
class Group:
    """The rows that share a payoff and a maturity, and so a solve."""

    problem: Problem
    rows: Indices


def groups_of(model: Model, rows: Rows) -> list[Group]:
    members = defaultdict(list)
    for i, (payoff, tau) in enumerate(zip(rows.payoffs, rows.tau.tolist(), strict=True)):
        members[str(payoff), tau].append(i)
    groups = []
    for (_, tau), indices in members.items():
        try:
            problem = Problem.checked(model, rows.payoffs[indices[0]], tau, rows.spot[indices])
        except InputError as error:
            at_infinity = [i for i in indices if np.isinf(rows.spot[i]) and "spot" in str(error)]
            raise type(error)(f"{rows.places[(at_infinity or indices)[0]]}: {error}") from None
        groups.append(Group(problem, np.array(indices)))
    return groups


def solve(
    groups: list[Group], rows: Rows, rtol: float, threads: int, step: Callable[[], None]
) -> Array:
    """The reference, its error and its absolute floor, of shape (3, rows)."""

    def one(group: Group) -> Array:
        try:
            return np.concatenate(entrance.solve(group.problem, rtol))
        except InputError as error:
            raise type(error)(f"{rows.places[group.rows[0]]}: {error}") from None

    out = np.empty((3, len(rows.price)))
    for group, answer in zip(groups, in_order(one, groups, threads, None), strict=True):
        out[:, group.rows] = answer
        step()
    return out


def cross_check(
    model: Model, groups: list[Group], reference: Array, seed: int, threads: int
) -> list[str]:
    """For each row: "agree", "disagree", "cannot tell", "not sampled" or "not available".

    Small files are simulated at every row. Larger ones at rows spread over the solves, so that
    the time does not grow with the file.
    """
    value, error, _ = reference
    try:
        model.require_assumption("Monte Carlo")
    except AssumptionError:
        return ["not available"] * len(value)
    budget, paths = (200, 2**16) if has_formulas(model) else (32, 2**14)
    picks = [(group, i) for group in groups for i in range(len(group.rows))]
    if len(picks) > budget:
        spread = np.unique(np.linspace(0, len(groups) - 1, budget).astype(int))
        picks = [(groups[g], len(groups[g].rows) // 2) for g in spread]

    def one(pick: tuple[Group, int]) -> str:
        problem, row = pick[0].problem, pick[0].rows[pick[1]]
        # The stream follows the problem, so the order of the rows changes nothing.
        spot = problem.spots[pick[1]]
        (estimate,) = quiet_prices(model, [problem.payoff], problem.tau, spot, Run(paths, seed))
        sides = ("", estimate), ("", known(value[row], error[row] + 1e-12 * abs(value[row])))
        verdict = Comparison("", *sides).judged(FALSE_ALARM / (2 * len(picks)), 0.5).verdict
        return verdict if verdict in (AGREE, DISAGREE) else "cannot tell"

    outcomes = ["not sampled"] * len(value)
    for (group, i), outcome in zip(picks, in_order(one, picks, threads, None), strict=True):
        for row in group.rows if outcome == DISAGREE else [group.rows[i]]:
            outcomes[row] = DISAGREE if outcomes[row] == DISAGREE else outcome
    return outcomes
