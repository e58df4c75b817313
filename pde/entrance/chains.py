"""Calls, puts and digitals at every strike and maturity from one solve a spot.

The capped forward m(K) = e^{−∫r}·E min(Y_τ, K) is bounded in Y, so it obeys Dupire's forward
equation in a bubble too, where the call does not. D(K) = spot·e^{−∫q} − m(K) is the price of
put(spot) at the level K under the mirrored equation, and

    call = D − bubble,    put = D − spot·e^{−∫q} + K·e^{−∫r},    digital = −dD/dK.

See "Chains" in docs/entrance.md.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bubblecheck.contracts.payoffs import Forward, Payoff, Put
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.pde.entrance.domain import Domain, Edge, Task
from bubblecheck.pde.entrance.equation import Equation
from bubblecheck.pde.entrance.refinement import FLOOR
from bubblecheck.pde.entrance.tasks import DELTA, PRICE, Answer, answer
from bubblecheck.problem import Problem, typical_level

_WORTH_IT = 4  # Problems a spot, from which a chain is cheaper than a solve each.
_CANCELLATION = 10  # A chain's floor over a single price's: its prices are differences.


def spans(taus: Sequence[float], ratio: float) -> Iterator[Array]:
    """The distinct maturities, in increasing runs that each lie within `ratio`."""
    left = np.array(sorted(set(taus)))
    while len(left):
        first = int(np.searchsorted(left, left[-1] / ratio))
        yield left[first:]
        left = left[:first]


def solve(problems: Sequence[Problem], rtol: float, span: float) -> dict[int, Answer]:
    """By index, the answers to those problems that a chain prices within their tolerance."""
    groups: dict[tuple[Model, bytes], list[int]] = {}
    for i, problem in enumerate(problems if len(problems) >= _WORTH_IT else ()):
        hinge = problem.contract.hinge if isinstance(problem.contract, Payoff) else None
        if hinge and hinge.knot > 0 and problem.tau > 0:
            groups.setdefault((problem.model, problem.spots.tobytes()), []).append(i)
    found: dict[int, Answer] = {}
    for (model, _), group in groups.items():
        spots = problems[group[0]].spots.ravel()
        if not (len(spots) and ((spots > 1e-100) & (spots < 1e100)).all()):
            continue
        for taus in spans([problems[i].tau for i in group], span):
            mine = [i for i in group if taus[0] <= problems[i].tau <= taus[-1]]
            one_solve = Equation(model, taus[-1]).is_steady  # For a payoff's maturities.
            solves = len({problems[i].contract for i in mine}) if one_solve else len(mine)
            if solves < _WORTH_IT * len(spots):
                continue
            hinges = np.array([problems[i].payoff.hinge for i in mine])
            when = np.searchsorted(taus, [problems[i].tau for i in mine])
            parts = np.array([_chain(model, spot, taus, hinges, when, rtol) for spot in spots])
            value, error, floor = parts = parts.transpose(1, 2, 0)[:, :, None]
            met = (error <= np.maximum(rtol * np.abs(value), floor)).all(axis=(1, 2))
            found |= {mine[k]: Answer(value[k], error[k], floor[k]) for k in np.flatnonzero(met)}
    return found


def _chain(
    model: Model, spot: float, taus: Array, hinges: Array, when: Array, rtol: float
) -> Array:
    """The value, error and floor of each hinge, at the maturity taus[when]."""
    market, (knots, below, jumps, above) = model.market, hinges.T
    strikes, which = np.unique(knots, return_inverse=True)
    discount, whole = market.discount(taus)[when], spot * np.exp(-market.dividend.integral(taus))
    task = Task(Equation(model, float(taus[-1]), mirrored=True), Put(spot))
    rows = DELTA if jumps.any() else PRICE
    weights = np.array([above - below, -jumps][:rows]).T
    parity = -below * (knots * discount - whole[when])
    level = typical_level(model, taus[-1], whole[when] / discount)
    sizes = discount * (np.abs(below) * knots + np.abs(jumps) + np.abs(above) * level)
    floor = _CANCELLATION * FLOOR * sizes

    def priced(for_mirror: Array | None, for_bubbles: Array | None) -> tuple[Array, Array]:
        mirror = answer(task, strikes, taus, rows, rtol, for_mirror)
        value = (mirror.value[when, :, which] * weights).sum(axis=1) + parity
        error = (mirror.error[when, :, which] * np.abs(weights)).sum(axis=1) + 4e-16 * abs(parity)
        if not above.any():
            return value, error
        size, doubt = _bubbles(model, spot, taus, whole, rtol, for_bubbles)
        return value - above * size[when], error + np.abs(above) * doubt[when]

    value, error = priced(None, None)
    if (error > np.maximum(rtol * np.abs(value), floor)).any():  # Now we know how much cancels.
        atol = np.maximum(rtol * (np.abs(value) - error), floor) / 3
        for_mirror = np.full((len(taus), rows, len(strikes)), np.inf)
        for row, weight in enumerate(weights.T):
            np.minimum.at(for_mirror[:, row], (when, which), np.where(weight, atol, np.inf))
        for_bubbles = whole.copy()
        np.minimum.at(for_bubbles, when, np.where(above, atol, np.inf))
        value, error = priced(for_mirror, for_bubbles)
    return np.array([np.clip(value, 0, np.where(jumps, discount, np.inf)), error, floor])


def _bubbles(
    model: Model, spot: float, taus: Array, whole: Array, rtol: float, atol: Array | None
) -> tuple[Array, Array]:
    """The bubble at each maturity, and its error."""
    longest = Task(Equation(model, float(taus[-1])), Forward())
    if Domain(longest, np.log(spot), np.log(spot)).top_edge is not Edge.INFINITY:
        return np.zeros(len(taus)), np.zeros(len(taus))
    together = longest.equation.is_steady
    parts = [
        answer(
            Task(Equation(model, float(taus[run][-1])), Forward()),
            np.array([spot]),
            taus[run],
            PRICE,
            rtol,
            None if atol is None else atol[run, None, None],
        )
        for run in ([slice(None)] if together else [slice(i, i + 1) for i in range(len(taus))])
    ]
    value, error, _ = np.concatenate(parts, axis=1)[..., 0, 0]
    return whole - value, error
