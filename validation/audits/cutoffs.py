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
_SCAN = (0, 0.25, 0.6, 1.2, 2, 3, 4.5, 6.5, 9, 12)  # The log of a cut-off over the highest spot.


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
    if len(np.unique(seen[errors.is_telling[rows]])) < 3:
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
    except InputError:  # Such a solver would have had no price to print.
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
    """The least-squares misfit and cut-off. The misfit is ∞ if no cut-off comes near."""
    seen = np.concatenate([errors.difference[group.rows] for group in groups])

    def predicted(log_ratio: float) -> Array:
        return _predicted(groups, errors, highest * np.exp(log_ratio), reflecting)

    shapes, size = [], np.linalg.norm(seen)
    for log_ratio in _SCAN:
        shapes.append(predicted(log_ratio))
        if len(shapes) > 1 and max(map(np.linalg.norm, shapes[-2:])) < _UNEXPLAINED * size:
            break  # A higher cut-off would do still less.
    best = int(np.argmin([np.linalg.norm(seen - shape) for shape in shapes]))
    low, high = max(best - 1, 0), min(best + 1, len(shapes) - 1)
    # The errors of a cut-off between these are close to some mixture of theirs.
    if optimize.nnls(np.transpose(shapes[low : high + 1]), seen)[1] > 2 * _UNEXPLAINED * size:
        return np.inf, np.nan
    result = optimize.minimize_scalar(
        lambda log_ratio: np.linalg.norm(seen - predicted(log_ratio)),
        bounds=(_SCAN[low], _SCAN[high]),
        method="bounded",
        options={"xatol": 3e-3},
    )
    return float(result.fun), float(highest * np.exp(result.x))


def _predicted(groups: list[Group], errors: Errors, n: float, reflecting: bool) -> Array:
    cut = [entrance.cut_off(g.problem, n, reflecting) - errors.reference[g.rows] for g in groups]
    return np.nan_to_num(np.concatenate(cut), posinf=0, neginf=0)


def _rough(n: float) -> str:
    return f"{float(f'{n:.2g}'):g}"
