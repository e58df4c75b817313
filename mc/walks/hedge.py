"""A martingale control: the gains of a hedge that is learnt from pilot paths.

    gains = Σ over steps of  g(cell)·Δshare + c(cell)·share·(1 − share)·(Δz² − θ − θ²/4)

Both increments have mean 0 exactly, whatever the step, so any tables g and c leave the estimate
unbiased. They are fitted by least squares, and nothing but paths goes into them. See "The hedge"
in docs/monte-carlo.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from bubblecheck.inputs import Array
from bubblecheck.mc.walks.clock import COARSE
from bubblecheck.mc.walks.lanes import Lanes
from bubblecheck.mc.walks.levels import Levels
from bubblecheck.numerics.jit import inlined, kernel

_PHASES, _TIMES, _PLACES = 3, 16, 64
_PER_DOUBLING = 10  # Places, so that they cover 8 standard deviations on either side.
CELLS = _PHASES * _TIMES * _PLACES

# Each round fits what the last left over, sharing it among cells this far apart in time and place.
_ROUNDS = ((8, 16), (2, 4), (1, 1.5), (0.7, 0.7), (0.5, 0.5), (0.5, 0.5))
_PRIOR_VISITS = 5  # A cell with this many typical increments learns half of what they say.
# A perfect hedge would leave only the rare paths that it never saw, too few to measure an error.
_HEDGED = 0.98


class Book(NamedTuple):
    """The hedge, its gains on each path, and, on a pilot run, every increment."""

    holdings: Array  # By cell, increment and contract.
    gains: Array  # By path and contract.
    entries: Array  # Rows of path, cell and the two increments.
    filled: Array  # How many, as an array that kernels can change.


def empty_book(holdings: Array, paths: int, entries: int = 0) -> Book:
    gains = np.zeros((paths, holdings.shape[2]))
    return Book(holdings, gains, np.empty((entries, 4)), np.zeros(1))


@inlined
def cell_of(levels: Levels, phase: int, node: int, part_left: float) -> int:
    """Times crowd toward maturity, where the hedge changes fastest."""
    time = min(int(math.sqrt(max(part_left, 0.0)) * _TIMES), _TIMES - 1)
    doublings = node * COARSE * (1 / levels.cells) - levels.below
    place = min(max(int(doublings * _PER_DOUBLING + _PLACES / 2), 0), _PLACES - 1)
    return (int(phase) * _TIMES + time) * _PLACES + place


@kernel
def trade(lanes: Lanes, shares: Array, book: Book) -> None:
    """Books the step under way, which ends at these shares."""
    holdings, gains, entries, filled = book
    count = int(filled[0])
    for n in range(len(lanes)):
        lane = lanes[n]
        scale, first = lane.share * (1 - lane.share), shares[n] - lane.share
        if not lane.is_mixed:
            first = scale * (lane.move + lane.step / 2)
        second = scale * (lane.move * lane.move - lane.step * (1 + lane.step / 4))
        lane.share = shares[n]
        for k in range(gains.shape[1]):
            gains[lane.path, k] += (
                holdings[lane.cell, 0, k] * first + holdings[lane.cell, 1, k] * second
            )
        if count < len(entries):
            entries[count, 0], entries[count, 1] = lane.path, lane.cell
            entries[count, 2], entries[count, 3] = first, second
            count += 1
    filled[0] = count


def fitted(book: Book, summands: Array) -> Array:
    """The holdings that best explain the pilot's `summands`, which are by path and contract.

    Increments are orthogonal, so each cell can be fitted by itself.
    """
    entries = book.entries[: int(book.filled[0])]
    paths, cells = entries[:, :2].T.astype(np.int32)
    shape = (_PHASES, _TIMES, _PLACES, -1)
    designs = [sparse.coo_array((x, (paths, cells)), (len(summands), CELLS)) for x in entries.T[2:]]
    squares = [np.bincount(cells, x * x, CELLS).reshape(shape) for x in entries.T[2:]]
    priors = [_PRIOR_VISITS * square.sum() / max(len(cells), 1) + 1e-200 for square in squares]
    holdings, rest = np.zeros((CELLS, 2, summands.shape[1])), summands.copy()
    for reach in _ROUNDS:

        def shared(table: Array, reach: tuple[float, float] = reach) -> Array:
            return np.asarray(ndimage.gaussian_filter(table, reach, axes=(1, 2)))

        for k, (design, square, prior) in enumerate(zip(designs, squares, priors, strict=True)):
            rest -= rest.mean(axis=0)
            evidence = shared(square) + prior / (2 * np.pi * reach[0] * reach[1])
            change = (shared((design.T @ rest).reshape(shape)) / evidence).reshape(CELLS, -1)
            # Rare paths break the orthogonality, so go only as far as the fit improves.
            gains = design @ change
            length = np.clip((gains * rest).sum(axis=0) / ((gains**2).sum(axis=0) + 1e-300), 0, 1)
            holdings[:, k] += length * change
            rest -= length * gains
    return _HEDGED * holdings
