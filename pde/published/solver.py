"""Runs a published method on its grid, and reads prices off the solution."""

from collections.abc import Sequence

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.engine import Engine
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.pde.published.grid import Grid
from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.methods import GRID_METHODS
from bubblecheck.problem import Problem


def _engine(name: str) -> Engine:
    def objection(problem: Problem) -> str | None:
        return problem.model.objection(f"The {name} method")

    return Engine(name, objection=objection)


ENGINES = {name: _engine(name) for name in GRID_METHODS}


def prepare(name: str, model: Model, grid: Grid, tau: float) -> Method:
    model.require_assumption(f"The {name} method")
    return GRID_METHODS[name](model, grid, tau)


def solve(
    method: Method, payoffs: Sequence[Payoff], taus: Array, spots: Array
) -> tuple[Array, list[list[str]]]:
    """Prices of shape (payoffs, taus, spots), linear between nodes, and each payoff's caveats.

    A sum is priced leg by leg. A method may treat a forward or a constant apart from other payoffs,
    and the price of a sum would otherwise differ from the sum of the prices.
    """
    sums = [payoff.legs for payoff in payoffs]
    legs = list(dict.fromkeys(leg for _, terms in sums for _, leg in terms))
    found = dict(zip(legs, zip(*_solve_legs(method, legs, taus, spots), strict=True), strict=True))
    values, caveats = np.empty((len(payoffs), len(taus), len(spots))), []
    for i, (constant, terms) in enumerate(sums):
        values[i] = sum((weight * found[leg][0] for weight, leg in terms), constant)
        caveats.append(list(dict.fromkeys(text for _, leg in terms for text in found[leg][1])))
    return values, caveats


def _solve_legs(
    method: Method, payoffs: Sequence[Payoff], taus: Array, spots: Array
) -> tuple[Array, list[list[str]]]:
    where, factors = method.locate(spots)
    if method.tau == 0 or not payoffs:
        return np.array([[h(spots)] * len(taus) for h in payoffs]), [[] for _ in payoffs]
    values = np.empty((len(payoffs), len(taus), len(spots)))
    caveats: list[list[str]] = [[] for _ in payoffs]
    for batch in method.batches(payoffs):
        with np.errstate(over="ignore", invalid="ignore"):
            scheme = method.scheme([payoffs[i] for i in batch])
            if (taus == method.tau).all():
                rows = _between(scheme.nodes, scheme.final(), where)[None]
            else:
                parts = [_between(scheme.nodes, c.swapaxes(0, 1), where) for c in scheme.history()]
                rows = _between(scheme.times, np.concatenate(parts, axis=1).swapaxes(0, 1), taus)
            values[batch] = rows.transpose(2, 0, 1) * factors
        if not np.isfinite(values[batch]).all():
            causes = scheme.caveats() or ["σ or the payoff is too large on this grid"]
            raise InputError(f"the scheme overflowed: {'; '.join(causes)}")
        for i in batch:
            caveats[i] = [*scheme.caveats(), *payoffs[i].caveats]
            if payoffs[i].growth > 1 and not method.allows_superlinear:
                caveats[i].append(
                    f"{payoffs[i]} grows faster than y, which the theory of ekstrom, song-yang "
                    "and cetin does not cover; expect a large error"
                )
    return values, caveats


def _between(nodes: Array, values: Array, points: Array) -> Array:
    """Linear interpolation along the first axis."""
    left = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    share = ((points - nodes[left]) / np.diff(nodes)[left]).reshape(-1, *[1] * (values.ndim - 1))
    return (1 - share) * values[left] + share * values[left + 1]
