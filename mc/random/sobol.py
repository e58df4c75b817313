"""Sobol points under Owen's nested scrambling, and variates from them by inversion.

Each coordinate of 2^m points has one point in every cell of width 2^−m. Scrambling permutes the
cells by a random binary tree and moves each point uniformly within its cell. So every point is
uniform and every average unbiased. See "Even points" in docs/estimators.md.

Owen (1995), "Randomly permuted (t, m, s)-nets and (t, s)-sequences". L'Ecuyer, Lécot and Tuffin
(2008), "A randomized quasi-Monte Carlo simulation method for Markov chains".
"""

import functools

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.random import quantiles, variates
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp
from bubblecheck.mc.random.ordering import Indices, ranks
from bubblecheck.numerics.jit import kernel

_DIMENSIONS = 8  # Enough for a pair of steps. Further draws are pseudo-random.
_STEEP_SHAPE = 0.25  # Below it a gamma law's quantiles rise too steeply to interpolate.
_UNORDERED = np.empty(0, np.uint32)


class SobolDraws(Draws):
    """Each call takes the next coordinate of the points."""

    is_even = True

    def __init__(self, words: variates.Words, size: int, order: Indices = _UNORDERED) -> None:
        super().__init__(words, size)
        self._order, self._used = order, int(len(order) > 0)

    def ordered_by(self, states: Array) -> Draws:
        """Fresh points, dealt so that their first coordinate has the order of the states.

        Paths in nearly the same state then get noise that is spread evenly, at every step.
        """
        if states[0] == states[-1] and (states == states[0]).all():
            return SobolDraws(self.words, len(states))
        return SobolDraws(self.words, len(states), ranks(states))

    def uniform(self) -> Array:
        if self._used == _DIMENSIONS or not self.size:
            return super().uniform()
        depth, out = (self.size - 1).bit_length(), np.empty(self.size)
        cells = _ordered_cells(self.size) if len(self._order) else _cells(depth)
        _scramble(self.words, cells[self._used], self._order, depth, out)
        self._used += 1
        return out

    def normal(self) -> Array:
        return self._inverted(quantiles.normal_table())

    def gamma(self, shape: float) -> Array:
        if shape < _STEEP_SHAPE:
            return exp(self.log_gamma(shape)) if shape else np.zeros(self.size)
        return self._inverted(quantiles.gamma_table(shape))

    def log_gamma(self, shape: float) -> Array:
        return self._inverted(quantiles.log_gamma_table(shape))

    def _inverted(self, table: Array) -> Array:
        quantiles.invert(table, values := self.uniform())
        return values

    def split(self, *shares: float) -> list[Draws]:
        """Each part has points of its own. The sizes are fixed if they are whole numbers."""
        sizes: list[float] = [self.size * share for share in (1 - sum(shares), *shares)]
        if any(size % 1 for size in sizes):
            sizes[:] = self._sizes(shares)
        return [SobolDraws(self.words, int(size)) for size in sizes]


@functools.cache
def _cells(depth: int) -> Indices:
    """The cell of each of 2^depth points in each coordinate, before scrambling."""
    from scipy.stats import qmc

    points = qmc.Sobol(_DIMENSIONS, scramble=False).random_base2(depth)
    return np.ascontiguousarray(points.T * 2**depth, dtype=np.uint32)


@functools.lru_cache(maxsize=16)
def _ordered_cells(size: int) -> Indices:
    """Of the first `size` points, in the order of their first coordinate."""
    cells = _cells((size - 1).bit_length())[:, :size]
    return cells.take(np.argsort(cells[0]), axis=1)


@kernel
def _scramble(
    words: variates.Words, cells: Indices, order: Indices, depth: int, out: Array
) -> None:
    """Node k of the tree has the children 2k and 2k + 1, and swaps them on a random bit."""
    state, leaves = (words[0], words[1], words[2], words[3]), 1 << depth
    image, one = np.empty(2 * leaves, np.uint32), np.uint64(1)
    image[1] = 0
    for first in range(0, leaves, 64):
        flips, state = variates.next_word(state)
        for node in range(max(first, 1), min(first + 64, leaves)):
            k = np.uint64(node)
            left = (image[k] << one) | ((flips >> (k & np.uint64(63))) & one)
            image[k + k], image[k + k + one] = left, left ^ one
    width = 1 / leaves
    for i in range(len(out)):
        cell = cells[order[i]] if len(order) else cells[i]
        within, state = variates.next_uniform(state)
        out[i] = min((image[np.uint64(leaves) + cell] + within) * width, 1 - 2.0**-53)
    words[0], words[1], words[2], words[3] = state
