"""A martingale control: the gains of a hedge that is learnt from pilot paths.

    gains = Σ over steps of  damping·(g(cell)·ε + c(cell)·(ε² − Var ε)),   ε = Δz − E[Δz | past]

Both increments have mean 0 exactly, whatever the step, so any tables g and c leave the estimate
unbiased. They are fitted by least squares, and nothing but paths goes into them. See "The hedge"
in docs/monte-carlo.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from bubblecheck.inputs import Array
from bubblecheck.mc.random.elementary import exp_of
from bubblecheck.mc.walks.lanes import Lanes, Steps
from bubblecheck.mc.walks.levels import Levels, rough_log2
from bubblecheck.numerics.jit import inlined, kernel

_PHASES, _TIMES, _PLACES = 3, 32, 64
_PER_DOUBLING = 10  # Places, so that they cover 8 standard deviations on either side.
_PER_HALVING = 3  # Times, for each halving of the time left.
CELLS = _PHASES * _TIMES * _PLACES

# Each round fits what the last left over, sharing it among cells this far apart in time and place.
_ROUNDS = ((8, 2), (4, 1), (2, 1), (2, 1), (1, 1))
_PRIOR_VISITS = 5  # A cell with this many typical increments learns half of what they say.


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
    time = min(int(-_PER_HALVING * rough_log2(min(max(part_left, 1e-9), 1.0))), _TIMES - 1)
    doublings = node * (1 / levels.cells) - levels.below
    place = min(max(int(doublings * _PER_DOUBLING + _PLACES / 2), 0), _PLACES - 1)
    return (int(phase) * _TIMES + time) * _PLACES + place


@kernel
def trade(lanes: Lanes, steps: Steps, book: Book) -> None:
    """Books the step under way."""
    holdings, gains, entries, filled = book
    variance, _, odds, move, first, second = steps
    for n in range(len(lanes)):
        first[n] = 1 / (1 + exp_of(-odds[n]))
    for n in range(len(lanes)):
        dual, theta = first[n], variance[n]
        surprise, doubt = move[n] - (dual - 0.5) * theta, dual * (1 - dual)
        # A path far from its anchor, or on a long step, has little left to hedge.
        damping = math.sqrt(4 * doubt if dual > 0 else 1.0) / (1 + theta * theta)
        first[n] = damping * surprise
        second[n] = damping * (surprise * surprise - theta * (1 + theta * doubt))
    contracts, start = gains.shape[1], int(filled[0])
    if contracts == 1:  # A loop over one contract would cost three times as much.
        for n, lane in enumerate(lanes):
            gain = holdings[lane.cell, 0, 0] * first[n] + holdings[lane.cell, 1, 0] * second[n]
            gains[lane.path, 0] += gain
    elif contracts:
        for n, lane in enumerate(lanes):
            path, cell, a, b = lane.path, lane.cell, first[n], second[n]
            for k in range(contracts):
                gains[path, k] += holdings[cell, 0, k] * a + holdings[cell, 1, k] * b
    for n in range(min(len(lanes), len(entries) - start)):
        entries[start + n] = float(lanes[n].path), float(lanes[n].cell), first[n], second[n]
        filled[0] += 1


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
    return holdings
