"""Puts the paths of a block in the order of their states, and draws them again by weight.

See "Even points" in docs/estimators.md. Gerber and Chopin (2015), "Sequential quasi Monte Carlo".
"""

import numpy as np
from numpy.typing import NDArray

from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.numerics.jit import kernel

Indices = NDArray[np.uint32]

_BINS_A_PATH = 4  # So that even in the thick of a bell curve few paths share a bin.


@kernel
def ranks(states: Array) -> Indices:
    """Each state's place in the order, by counting in equal bins. A sort costs four times more.

    States in one bin keep their order. That can cost precision, and never adds bias.
    """
    low, high = np.inf, -np.inf
    for state in states:
        low, high = min(low, state), max(high, state)
    bins = _BINS_A_PATH * len(states)
    scale = (bins - 1) / (high - low) if high > low else 0.0
    places, below = np.empty(len(states), np.uint32), np.zeros(bins + 1, np.uint32)
    for i in range(len(states)):
        place = (states[i] - low) * scale
        places[i] = place if 0 <= place < bins else 0
        below[places[i] + np.uint32(1)] += 1
    for k in range(bins):
        below[k + 1] += below[k]
    for i in range(len(states)):
        k = places[i]
        places[i] = below[k]
        below[k] += 1
    return places


def resampled(x: Array, weights: Array, draws: Draws) -> tuple[Array, float]:
    """As many equally weighted paths, with the same weighted law on average, and their weight.

    The weights are cumulated in the order of x, and one path is drawn from each equal part of
    the total. The paths of a block then depend on each other: only whole blocks give an error.
    """
    return _resampled(x, weights, ranks(x), draws.resized(len(x)).uniform())


@kernel
def _resampled(x: Array, weights: Array, places: Indices, within: Array) -> tuple[Array, float]:
    count = len(x)
    ordered, total = np.empty(count), np.empty(count)
    for i in range(count):
        ordered[places[i]], total[places[i]] = x[i], weights[i]
    total = np.cumsum(total)
    mean, k = total[-1] / count, 0
    for i in range(count):
        while total[k] < (i + within[i]) * mean and k < count - 1:
            k += 1
        within[i] = ordered[k]
    return within, mean
