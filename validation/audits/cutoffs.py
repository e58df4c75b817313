"""Recognises a solver that cuts the line off at some n, by a least-squares fit of n.

See docs/audit.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.problem import Problem
from bubblecheck.validation.audits.book import Book, Indices
from bubblecheck.validation.audits.evidence import Errors

_FITTED_GROUPS = 6  # A cut-off is fitted to this many solves, and then tried on the rest.
_UNEXPLAINED = 0.2  # The part of the errors that a fit may leave to the pricer's own grid.


class Group(NamedTuple):
    """Rows that differ only in their spots."""

    book: Book
    rows: Indices

    @property
    def problem(self) -> Problem:
        return self.book.problem(self.rows)


def name_cut_offs(book: Book, errors: Errors, found: Array) -> None:
    """Fill in `found` for the wrong rows that one cut-off, or one for each solve, explains."""
    is_usable = (book.tau > 0) & (book.spot > 0) & (book.spot < np.inf)
    suspects = [
        Group(book, rows)
        for group in book.groups
        if errors.wrong[rows := group[is_usable[group]]].any()
        and isinstance(book.contracts[rows[0]], Payoff)
    ]

    def unexplained() -> list[Group]:
        return [group for group in suspects if (found[group.rows] == "").all()]

    if left := unexplained():
        _explain(left, errors, found)
    for group in unexplained()[:_FITTED_GROUPS] if len(left) > 1 else []:
        _explain([group], errors, found)


def _explain(groups: list[Group], errors: Errors, found: Array) -> None:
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
    highest = max(group.book.spot[group.rows].max() for group in groups)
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
