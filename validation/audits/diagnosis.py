"""Names the cause of wrong prices, where they fit a known pattern over several rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.validation.audits.reference import Group

_FITTED_GROUPS = 6  # A cut-off is fitted to this many solves, and then tried on the rest.
_UNEXPLAINED = 0.2  # The part of the errors that a fit may leave to the pricer's own grid.


@dataclass(frozen=True)
class Errors:
    """For every row of the file."""

    price: Array
    reference: Array
    band: Array
    wrong: NDArray[np.bool_]

    @property
    def difference(self) -> Array:
        return self.price - self.reference


def diagnose(groups: list[Group], errors: Errors) -> list[str]:
    found = np.full(len(errors.price), "", dtype=object)
    suspects = [_finite(g) for g in groups if g.problem.tau and errors.wrong[_finite(g).rows].any()]
    bubbles: dict[tuple[float, bytes], Array] = {}
    for group in suspects:
        _non_minimal(group, errors, found, bubbles)

    def unexplained() -> list[Group]:
        return [group for group in suspects if (found[group.rows] == "").all()]

    if left := unexplained():
        _cut_off(left, errors, found)
    for group in unexplained()[:_FITTED_GROUPS] if len(left) > 1 else []:
        _cut_off([group], errors, found)
    return found.tolist()


def _finite(group: Group) -> Group:
    keep = np.isfinite(group.problem.spots)
    return Group(replace(group.problem, spots=group.problem.spots[keep]), group.rows[keep])


def _non_minimal(
    group: Group, errors: Errors, found: Array, bubbles: dict[tuple[float, bytes], Array]
) -> None:
    """Put–call parity, or a boundary at which v = y, adds the bubble once per unit of slope."""
    problem, rows = group.problem, group.rows
    if problem.payoff.growth != 1 or not problem.model.conditions.is_bubble:
        return
    key = problem.tau, problem.spots.tobytes()
    if key not in bubbles:
        bubbles[key] = (
            problem.spots - entrance.solve(replace(problem, contract=Forward()), 1e-10).value[0]
        )
    slope = float(problem.payoff.weighted(np.array([200.0]), -200.0)[0])
    excess = slope * bubbles[key]
    fits = np.abs(errors.difference[rows] - excess) <= errors.band[rows] + 0.02 * np.abs(excess)
    # One row in many can fit by chance, so the rows that fit must hold most of the error.
    weights = np.abs(errors.difference[rows]) * errors.wrong[rows]
    if weights[fits].sum() > weights.sum() / 2:
        multiple = "the bubble" if abs(slope - 1) < 1e-9 else f"{abs(slope):.3g} times the bubble"
        side = "high" if slope > 0 else "low"
        found[rows[fits & errors.wrong[rows]]] = (
            f"non-minimal solution: too {side} by {multiple}, spot − forward"
        )


def _cut_off(groups: list[Group], errors: Errors, found: Array) -> None:
    worst = sorted(
        groups, key=lambda g: -np.abs(errors.difference[g.rows] / errors.band[g.rows]).max()
    )
    sample = worst[:_FITTED_GROUPS]
    rows = np.concatenate([group.rows for group in sample])
    seen = errors.difference[rows]
    if len(np.unique(seen[errors.wrong[rows]])) < 3:
        return
    # A cut-off must explain the errors far better than a constant shift or factor does.
    plain = min(
        np.linalg.norm(seen - shape * (shape @ seen) / max(shape @ shape, 1e-300))
        for shape in (np.ones_like(seen), errors.reference[rows])
    )
    limit = min(_UNEXPLAINED * np.linalg.norm(seen), plain / 2)
    highest = max(group.problem.spots.max() for group in groups)
    try:
        fits = {
            kind: _fit(sample, errors, highest, kind == "Neumann")
            for kind in ("knock-out", "Neumann")
        }
    except InputError:
        return
    good = sorted((misfit, kind, n) for kind, (misfit, n) in fits.items() if misfit < limit)
    if not good:
        return
    misfit, kind, n = good[0]
    text = f"looks like a {kind} cut-off near {_rough(n)}"
    if len(good) == 2 and good[1][0] < 1.5 * misfit:
        text += f", or a {good[1][1]} cut-off near {_rough(good[1][2])}"
    for group in groups:
        predicted, own = _predicted([group], errors, n, kind == "Neumann"), group.rows
        close = np.abs(errors.difference[own] - predicted) <= errors.band[own] + 0.5 * np.abs(
            predicted
        )
        found[own[close & errors.wrong[own] & (np.abs(predicted) > errors.band[own] / 2)]] = text


def _fit(
    groups: list[Group], errors: Errors, highest: float, reflecting: bool
) -> tuple[float, float]:
    """The least-squares misfit and cut-off."""
    seen = np.concatenate([errors.difference[group.rows] for group in groups])

    def misfit(log_ratio: float) -> float:
        predicted = _predicted(groups, errors, highest * np.exp(log_ratio), reflecting)
        return float(np.linalg.norm(seen - predicted))

    scan = np.array([0.0, 0.25, 0.6, 1.2, 2, 3, 4.5, 6.5, 9, 12])
    best = int(np.argmin([misfit(point) for point in scan]))
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    result = optimize.minimize_scalar(
        misfit, bounds=bounds, method="bounded", options={"xatol": 3e-3}
    )
    return float(result.fun), float(highest * np.exp(result.x))


def _predicted(groups: list[Group], errors: Errors, n: float, reflecting: bool) -> Array:
    return np.concatenate(
        [entrance.cut_off(g.problem, n, reflecting) - errors.reference[g.rows] for g in groups]
    )


def _rough(n: float) -> str:
    return f"{float(f'{n:.2g}'):g}"
