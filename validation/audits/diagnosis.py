"""Names the cause of wrong prices, but only where it explains them. See docs/audit.md."""

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.validation.audits.book import Book, Indices, alike
from bubblecheck.validation.audits.cutoffs import name_cut_offs
from bubblecheck.validation.audits.evidence import Errors, is_convincing
from bubblecheck.validation.audits.mistakes import Mistake, mistakes
from bubblecheck.validation.audits.reading.maturities import Maturities

_SLACK = 0.02  # The part of a mistake's effect that may be left to the pricer's own error.
_TRIED = 3  # Rows of each kind of contract on which a mistake is tried, before all the others.


def diagnose(book: Book, errors: Errors, times: Maturities, rtol: float) -> Array:
    """For each row, the cause of its error, or ""."""
    found = np.full(len(book), "", dtype=object)
    if not errors.wrong.any():
        return found
    kinds = np.empty(len(book), dtype=int)
    for kind, rows in enumerate(
        alike((type(c).__name__, type(c.payoff).__name__) for c in book.contracts)
    ):
        kinds[rows] = kind
    for mistake in mistakes(book, errors.reference, times, rtol):
        suspects = np.flatnonzero(errors.wrong & (found == ""))
        if not len(suspects):
            break
        if not _compared(mistake, errors, _witnesses(suspects, kinds, errors))[2].any():
            continue
        for row in _explained(mistake, errors, suspects, (kinds, book.tau)):
            text = mistake.text
            found[row] = text if isinstance(text, str) else text(book.contracts[row])
    name_cut_offs(book, errors, found)
    return found


def _witnesses(rows: Indices, kinds: Array, errors: Errors) -> Indices:
    """Of each kind of contract, a few rows that are clearly wrong, whatever the file's order."""
    picked = []
    for kind in np.unique(kinds[rows]):
        own = rows[kinds[rows] == kind]
        own = own[np.argsort(-np.abs(errors.difference[own]) / errors.band[own], kind="stable")]
        picked.append(own[np.unique(np.linspace(0, len(own) * 0.75, _TRIED).astype(int))])
    return np.concatenate(picked)


def _compared(mistake: Mistake, errors: Errors, rows: Indices) -> tuple[Array, Array, Array]:
    """Whether the mistake would show in each row, how far it may miss, and whether it fits."""
    try:
        predicted = mistake.predict(rows)
    except InputError:  # No pricer that made it would have had a price to print.
        predicted = np.full(len(rows), np.nan)
    effect, band = np.abs(predicted - errors.reference[rows]), errors.band[rows]
    miss = np.abs(errors.price[rows] - predicted)
    shows = effect > band / 2
    # A prediction near 0 must fit the price too, or every tiny price would match it.
    slack = _SLACK * np.minimum(effect, np.abs(predicted))
    return shows, np.maximum(miss, band), shows & (miss <= band + slack)


def _explained(
    mistake: Mistake, errors: Errors, rows: Indices, labels: tuple[Array, ...]
) -> Indices:
    """The rows that fit, in the whole file or in any part with one label where most rows do."""
    shows, miss, fits = _compared(mistake, errors, rows)
    rows, miss, fits = rows[shows], miss[shows], fits[shows]
    seen, accepted = errors.difference[rows], np.zeros(len(rows), dtype=bool)
    for label in (np.zeros(len(rows)), *(label[rows] for label in labels)):
        parts = alike(label.tolist())
        for part in parts:
            if 2 * fits[part].sum() > len(part) and not accepted[part][fits[part]].all():
                accepted[part] |= is_convincing(seen[part], miss[part], fits[part], len(parts))
    return rows[accepted & fits]
