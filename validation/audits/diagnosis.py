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
_REFUTERS = 50  # The right rows on which a convention is tried, or as many as there are wrong ones.
_QUORUM = 3  # Rows that must show a convention if any right row goes against it.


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

    def name(mistake: Mistake, rows: Indices) -> None:
        for row in rows:
            text = mistake.text
            found[row] = text if isinstance(text, str) else text(book.contracts[row])

    conventions = []
    for mistake in mistakes(book, errors.reference, times, rtol):
        suspects = np.flatnonzero(errors.wrong & (found == ""))
        if not len(suspects):
            break
        if not _compared(mistake, errors, _witnesses(suspects, kinds, errors))[2].any():
            continue
        if not mistake.is_convention:
            name(mistake, _explained(mistake, errors, suspects, (kinds, book.tau)))
            continue
        rows, against = _following(mistake, errors, suspects, kinds)
        conventions.append((against - len(rows), mistake, rows))
        if len(rows) == len(suspects) and not against:
            break
    # Two conventions may coincide in some rows. Those go to the one that suits the file better.
    for _, mistake, rows in sorted(conventions, key=lambda entry: entry[0]):
        name(mistake, rows[found[rows] == ""])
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


def _following(
    convention: Mistake, errors: Errors, rows: Indices, kinds: Array
) -> tuple[Indices, float]:
    """The rows that follow a convention and are not outvoted, and how many right rows do not."""
    rows = _explained(convention, errors, rows, (kinds,))
    right = np.flatnonzero(np.abs(errors.difference) <= errors.band)
    if not len(rows) or not len(right):
        return rows, 0
    size = min(max(len(rows), _REFUTERS), len(right))
    tried = right[np.linspace(0, len(right) - 1, size).astype(int)]
    shows, _, fits = _compared(convention, errors, tried)
    votes, sampled = (
        np.bincount(kinds[voters], minlength=kinds.max() + 1)
        for voters in (rows[errors.is_telling[rows]], tried[shows & ~fits])
    )
    against = sampled * len(right) / size
    if against.any() and (votes.sum() < _QUORUM or votes.sum() <= against.sum()):
        rows = rows[((votes >= _QUORUM) & (votes > against))[kinds[rows]]]
    return rows, float(against.sum())


def _explained(
    mistake: Mistake, errors: Errors, rows: Indices, labels: tuple[Array, ...]
) -> Indices:
    """The rows that fit, in the whole file or in any part with one label where most rows do."""
    shows, miss, fits = _compared(mistake, errors, rows)
    rows, miss, fits = rows[shows], miss[shows], fits[shows]
    seen, accepted = errors.difference[rows], np.zeros(len(rows), dtype=bool)
    # Any failure prints 0, so a fit counts only as far as it tells the price from 0.
    miss *= np.maximum(np.abs(seen) / np.maximum(np.abs(errors.price[rows]), miss + 1e-300), 1)
    for label in (np.zeros(len(rows)), *(label[rows] for label in labels)):
        parts = alike(label.tolist())
        for part in parts:
            if 2 * fits[part].sum() > len(part) and not accepted[part][fits[part]].all():
                accepted[part] |= is_convincing(seen[part], miss[part], fits[part], len(parts))
    return rows[accepted & fits]
