"""Solves V″ + B·V′ = c·V_s, where B and c depend on time.

A step is Radau IIA collocation (Hairer and Wanner, Solving ODEs II, section IV.5), which is
L-stable and keeps its order on stiff equations better than stages solved one by one. All stages
of a panel are solved together. See docs/entrance.md.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.pde.entrance.collocation import Solution, green_at_nodes

# From the stages' times to c and B, shaped (stages, panels, order), and to the ends, shaped
# (bottom or top, rate or value, stages). At an end, outward V′ = −rate·(V − value).
Coefficients = Callable[[Array], tuple[Array, Array, Array]]

_BATCH = 64  # Panels whose matrices are built at once, so that they stay in the cache.


def stage_times(times: Array, stages: int) -> Array:
    """A row for each step between `times`."""
    return np.asarray(times[:-1, None] + np.diff(times)[:, None] * _radau(stages)[0])


def march(
    before: Solution, coefficients: Coefficients, start: Array, times: Array, stages: int
) -> Solution:
    """From V = `start` at the Gauss points, through `times`. One step's V_s needs `before`."""
    (panels, order), widths = start.shape, np.diff(before.edges)
    nodes, weights = gauss(order)
    bend, slope = green_at_nodes(order)
    derivative = _radau(stages)[1]
    sides = np.array([weights * (1 - nodes), weights * nodes])
    state, ends, curvature = start, before.ends[0], before.curvature[0]
    responses = np.empty((panels, stages, order, 2 * stages + 1))
    for s, step in zip(stage_times(times, stages), np.diff(times), strict=True):
        dwell, drift, conditions = coefficients(s)
        stiffness, skew = dwell * (widths**2 / step)[:, None], drift * widths[:, None]
        for first in range(0, panels, _BATCH):
            size = min(_BATCH, panels - first), stages * order
            matrix, inputs = np.empty((*size, size[1])), np.empty((*size, 2 * stages + 1))
            _assemble(stiffness, skew, state, first, derivative, nodes, bend, slope, matrix, inputs)
            found = np.linalg.solve(matrix, inputs)
            responses[first : first + _BATCH] = found.reshape(-1, *responses.shape[1:])
        values, rises = _join(np.einsum("ki,naij->knaj", sides, responses), widths, conditions)
        known = np.concatenate([values[:-1], rises, np.ones((panels, 1))], axis=1)
        bends = np.einsum("naij,nj->nai", responses, known)
        last = derivative[-1] / step
        change = (values - ends[:, None]) @ last, last @ (bends - curvature[:, None])
        ends, curvature = values[:, -1], bends[:, -1]
        state = ends[:-1, None] + rises[:, -1:] * nodes + curvature @ bend.T
    return Solution(before.edges, np.array([ends, change[0]]), np.array([curvature, change[1]]))


@functools.cache
def _radau(stages: int) -> tuple[Array, Array]:
    """The stages' places in (0, 1], and the matrix from V − V(0) there to V_s there."""
    shares = (legendre.legroots([0] * (stages - 1) + [-1, 1]) + 1) / 2
    shares[-1] = 1
    gaps = np.subtract.outer(*[np.append(0, shares)] * 2) + np.eye(stages + 1)
    products = gaps.prod(axis=1)
    matrix = np.divide.outer(products, products) / gaps
    return shares, (matrix - np.diag(matrix.sum(axis=1)))[1:, 1:].copy()


@kernel
def _assemble(
    stiffness: Array,
    skew: Array,
    state: Array,
    first: int,
    derivative: Array,
    nodes: Array,
    bend: Array,
    slope: Array,
    matrix: Array,
    inputs: Array,
) -> None:
    """The equations for V″ in each panel from `first` on.

    Their inputs are each stage's V at the left end, each stage's rise, and the step's start.
    """
    stages, _, order = stiffness.shape
    for k in range(len(matrix)):
        for a in range(stages):
            for i in range(order):
                row, stiff, lean = a * order + i, stiffness[a, first + k, i], skew[a, first + k, i]
                scale = 1 / (1 + stiff + abs(lean))
                inputs[k, row, -1] = 0
                for b in range(stages):
                    shift = scale * stiff * derivative[a, b]
                    for j in range(order):
                        matrix[k, row, b * order + j] = -shift * bend[i, j]
                    inputs[k, row, b], inputs[k, row, stages + b] = shift, shift * nodes[i]
                    inputs[k, row, -1] -= shift * state[first + k, i]
                for j in range(order):
                    matrix[k, row, a * order + j] += scale * ((i == j) + lean * slope[i, j])
                inputs[k, row, stages + a] -= scale * lean


@kernel
def _join(sides: Array, widths: Array, conditions: Array) -> tuple[Array, Array]:
    """V at the edges and its rise over each panel, for which V′ is continuous.

    Width·V′ is the rise minus sides[0] at a panel's bottom, and plus sides[1] at its top. Both are
    linear maps of the panel's inputs.
    """
    _, panels, stages, _ = sides.shape
    # Downward: carry V′ = relation·(V, 1) from the top, and keep rise = gains·(V, 1).
    relation, gains = np.zeros((stages, stages + 1)), np.empty((panels, stages, stages + 1))
    rows = np.empty((stages, 2 * stages + 1))
    for a in range(stages):
        relation[a, a] = -conditions[1, 0, a]
        relation[a, -1] = conditions[1, 0, a] * conditions[1, 1, a]
    for n in range(panels - 1, -1, -1):
        for a in range(stages):
            for b in range(stages):
                rows[a, b] = (a == b) + sides[1, n, a, stages + b] - widths[n] * relation[a, b]
                rows[a, stages + b] = widths[n] * relation[a, b] - sides[1, n, a, b]
            rows[a, -1] = widths[n] * relation[a, -1] - sides[1, n, a, -1]
        _eliminate(rows)
        for a in range(stages):
            for b in range(stages + 1):
                gains[n, a, b] = rows[a, stages + b]
                total = rows[a, stages + b] - sides[0, n, a, b if b < stages else -1]
                for c in range(stages):
                    total -= sides[0, n, a, stages + c] * rows[c, stages + b]
                relation[a, b] = total / widths[n]
    # Upward: the bottom condition fixes the first values, and each gives the next.
    for a in range(stages):
        for b in range(stages):
            rows[a, b] = (a == b) * conditions[0, 0, a] - relation[a, b]
        rows[a, stages] = relation[a, -1] + conditions[0, 0, a] * conditions[0, 1, a]
    _eliminate(rows)
    values, rises = np.empty((panels + 1, stages)), np.empty((panels, stages))
    for a in range(stages):
        values[0, a] = rows[a, stages]
    for n in range(panels):
        for a in range(stages):
            rises[n, a] = gains[n, a, -1]
            for b in range(stages):
                rises[n, a] += gains[n, a, b] * values[n, b]
            values[n + 1, a] = values[n, a] + rises[n, a]
    return values, rises


@kernel
def _eliminate(rows: Array) -> None:
    """Gauss–Jordan elimination with pivoting. LAPACK's call overhead dominates at this size."""
    order, width = rows.shape
    for i in range(order):
        best, size = i, 0.0
        for r in range(i, order):
            if abs(rows[r, i]) > size:
                best, size = r, abs(rows[r, i])
        inverse = 1 / rows[best, i]
        for j in range(i, width):
            pivot = rows[best, j] * inverse
            rows[best, j] = rows[i, j]
            rows[i, j] = pivot
        for r in range(order):
            if r != i:
                factor = rows[r, i]
                for j in range(i + 1, width):
                    rows[r, j] -= factor * rows[i, j]
