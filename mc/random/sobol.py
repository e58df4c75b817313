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


class SobolDraws(Draws):
    """Each call takes the next coordinate of the points."""

    is_even = True

    def __init__(self, words: variates.Words, size: int, order: Indices | None = None) -> None:
        super().__init__(words, size)
        self._order, self._used = order, 0 if order is None else 1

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
        depth = (self.size - 1).bit_length()
        if self._order is None:
            cells = _cells(depth)[self._used, : self.size]
        else:
            cells = _ordered_cells(self.size)[self._used].take(self._order)
        self._used += 1
        flips = variates.bits(self.words, np.empty(2**depth // 64 + 1, np.uint64))
        return _scrambled(cells, depth, flips, super().uniform())

    def normal(self) -> Array:
        return quantiles.normal(self.uniform())

    def gamma(self, shape: float) -> Array:
        return exp(self.log_gamma(shape)) if shape else np.zeros(self.size)

    def log_gamma(self, shape: float) -> Array:
        return quantiles.log_gamma(shape, self.uniform())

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
def _scrambled(cells: Indices, depth: int, flips: variates.Words, within: Array) -> Array:
    """Node k of the tree has children 2k and 2k + 1, and swaps them if bit k of `flips` is set."""
    leaves = 1 << depth
    image = np.zeros(2 * leaves, np.uint32)
    for node in range(1, leaves):
        k = np.uint64(node)
        flip = (flips[k >> np.uint64(6)] >> (k & np.uint64(63))) & np.uint64(1)
        left = np.uint64(2) * image[k] + flip
        image[k + k], image[k + k + np.uint64(1)] = left, left ^ np.uint64(1)
    width = 1 / leaves
    for i in range(len(cells)):
        point = (image[np.uint64(leaves) + cells[i]] + within[i]) * width
        within[i] = min(point, 1 - 2.0**-53)
    return within
