"""Whether errors fit a prediction too well for chance.

A row whose error e is predicted to within d would do so by luck with a chance of about d/|e|. For
k such rows out of n, the chance is about C(n, k)·∏ d/|e|. See docs/audit.md.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bubblecheck.inputs import Array

LUCK = 5e-3  # The largest chance that counts as evidence. One row of ordinary precision meets it.
_VAGUE = 0.25  # A fit that is no closer than this says nothing, however many rows show it.


@dataclass(frozen=True)
class Errors:
    """For every row of the file."""

    price: Array
    reference: Array
    band: Array
    wrong: NDArray[np.bool_]

    @cached_property
    def difference(self) -> Array:
        return self.price - self.reference

    @cached_property
    def is_telling(self) -> NDArray[np.bool_]:
        """Wrong, and not 0, which a pricer may print after any failure."""
        return self.wrong & (np.abs(self.price) > self.band)


def is_convincing(seen: Array, miss: Array, fits: Array, tries: int = 1) -> bool:
    """`seen` are the errors, and `miss` how far the prediction may be from each.

    `tries` is the number of such sets of rows that were looked at.
    """
    chances = miss[fits] / np.maximum(np.abs(seen[fits]), 1e-300)
    # A repeated row, or a call and a put with one error, is one witness.
    _, first = np.unique(np.log(np.abs(seen[fits]) + 1e-300).round(5), return_index=True)
    telling = chances[first][chances[first] < _VAGUE]
    k, others = len(telling), int((~fits).sum())
    ways = special.gammaln(k + others + 1) - special.gammaln(k + 1) - special.gammaln(others + 1)
    return bool(ways + np.log(telling + 1e-300).sum() < np.log(LUCK / tries))
