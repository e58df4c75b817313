"""The price and its Greeks at the spots, from a solution at the nodes."""

from collections.abc import Sequence

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.pde.exercise.chain import Chain, Solution

_STENCIL = 6  # Nodes that a spot's value is interpolated from.


def read(
    chain: Chain, solution: Solution, u: Array, shifts: Sequence[tuple[float, float]]
) -> tuple[Array, Array]:
    """Values at the spots `u` = log y, and what interpolation leaves unsure.

    The rows are the price, delta, gamma, theta, and a slope for each of the `shifts` of σ/y and
    the rate.
    """
    nodes, y, premium = chain.u, np.exp(u), solution.premium
    slopes = [(chain.solve(*shift).premium - premium) / sum(shift) for shift in shifts]
    columns = np.column_stack([solution.value, -solution.change, *slopes])
    cell = np.searchsorted(nodes, u, side="right") - 1
    # The value is smooth but for jumps of σ and the payoff's kinks where they are exercised.
    walls = np.flatnonzero(np.isin(nodes, chain.kinks))
    walls = np.concatenate([[0], walls, [len(nodes) - 1]])
    after = np.searchsorted(walls, cell, side="right")
    low, high = walls[after - 1], walls[after]
    values, doubts = np.zeros((2, 4 + len(shifts), len(u)))
    for size in np.unique(np.minimum(high - low + 1, _STENCIL)):
        mine = np.minimum(high - low + 1, _STENCIL) == size
        first = np.clip(cell - (size - 1) // 2, low, high - size + 1)[mine]
        near = first[:, None] + np.arange(size)
        width = (nodes[cell + 1] - nodes[cell])[mine, None]
        x = np.expm1(nodes[near] - u[mine, None]) / width
        terms = np.linalg.solve(x[..., None] ** np.arange(size), columns[near])
        terms, per = np.pad(terms, ((0, 0), (0, 1), (0, 0))), 1 / (width[:, 0] * y[mine])
        price, slope, curve = terms[:, :3, 0].T
        values[:, mine] = [price, slope * per, 2 * curve * per * per, *terms[:, 0, 1:].T]
        # The boundary is somewhere among these nodes. Gamma jumps there, and the others bend.
        straddles = (premium[near] == 0).any(axis=1) & (premium[near] > 0).any(axis=1)
        if size > 2:
            bend = np.abs(np.diff(premium[near], 2)).max(axis=1) * straddles
            others = np.abs(columns[near, 1:]).max(axis=1).T * straddles
            others[1:] = np.abs(np.diff(columns[near, 2:], axis=1)).max(axis=1).T * straddles / 2
            doubts[:, mine] = [bend / 4, bend * per / 2, bend * per * per, *others]
    return values, doubts
