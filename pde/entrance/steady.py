"""Solves V″ + B·V′ = c·V_s, where B and c do not depend on time.

It takes steps of the L-stable (6, 8) Padé approximant of the exponential, of order 14. A contour
integral would be cheaper, but loses all its digits where drift dominates diffusion. See
docs/entrance.md.
"""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import inlined, kernel
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.pde.entrance.collocation import Solution, green_at_nodes

Complex = NDArray[np.complex128]

_ONE, _TWO, _THREE = map(np.uint64, (1, 2, 3))  # Unsigned indices need no wrapping round.
_BATCH = 32  # Panels that are inverted side by side: as many as fit in the second-level cache.
_TOLERATED = 8  # Rows are swapped only for a pivot this many times larger, which is seldom.


class End(NamedTuple):
    """The condition: outward derivative of V = −rate·(V − value·exp(growth·s))."""

    rate: float
    value: float = 0.0
    growth: float = 0.0


def evolve(
    edges: Array,
    dwell: Array,
    drift: Array,
    start: Array,
    ends: tuple[End, End],
    legs: Iterable[tuple[float, int]],
) -> Iterator[Solution]:
    """From V = `start`, the solution after each leg, which is a time and its number of steps.

    c, B and V are given at the panels' Gauss points. Legs with equal steps share their factors.
    """
    order, widths = start.shape[1], edges[1:] - edges[:-1]
    nodes, weights = gauss(order)
    bend, slope = green_at_nodes(order)
    poles, residues, passed = _sections()
    state, conditions, step = start.copy(), np.array(ends), 0.0
    for time, steps in legs:
        if abs(time / steps - step) > 1e-14 * step:
            step = time / steps
            stiffness, skew = dwell * (widths**2 / step)[:, None], drift * widths[:, None]
            responses = _responses(stiffness, skew, poles, nodes, bend, slope)
        found = _march(
            responses, widths, state, conditions, step, steps, poles, residues, passed,
            nodes, weights, bend,
        )  # fmt: skip
        yield Solution(edges, *found)


@functools.cache
def _sections() -> tuple[Complex, Complex, Array]:
    """The approximant as a product of four factors passed + Re[residue/(pole − x)].

    One sum of partial fractions would cost the same, and cancel four more digits.
    """

    def roots(degree: int, sign: int) -> Any:
        terms = [math.comb(degree, j) / math.perm(14, j) * sign**j for j in range(degree + 1)]
        found = np.polynomial.polynomial.polyroots(terms)
        return sorted(found[found.imag > 0], key=lambda root: root.imag)

    poles, zeros = np.array(roots(8, -1)), np.array([*roots(6, 1), np.inf])
    numerators = (1 - poles / zeros) * (1 - poles / zeros.conj())
    residues = 2 * numerators * poles / (1 - poles / poles.conj())
    residues[-1] /= (residues[-1] / poles[-1]).real
    return poles, residues, np.append(1 - (residues / poles).real[:-1], 0)


@kernel
def _responses(
    stiffness: Array, skew: Array, poles: Complex, nodes: Array, bend: Array, slope: Array
) -> Array:
    """For each pole and panel, V″ at the nodes as a linear map.

    It has a row for each input: the data at each node, V at the left end, and the rise of V over
    the panel. A row holds the real parts, and then the imaginary ones.
    """
    panels, order = stiffness.shape
    out = np.empty((len(poles), panels, order + 2, 2 * order))
    for first in range(0, panels, _BATCH):
        count = min(_BATCH, panels - first)
        re = np.empty((order, order + 2, len(poles) * count))
        im = np.empty_like(re)
        for m in range(re.shape[2]):
            pole, n = poles[m // count], first + m % count
            for i in range(order):
                x, y = pole.real * stiffness[n, i], pole.imag * stiffness[n, i]
                for j in range(order):
                    re[i, j, m] = (i == j) + skew[n, i] * slope[i, j] - x * bend[i, j]
                    im[i, j, m] = -y * bend[i, j]
                re[i, order, m], im[i, order, m] = x, y
                re[i, order + 1, m], im[i, order + 1, m] = x * nodes[i] - skew[n, i], y * nodes[i]
        _invert(re, im)
        for m in range(re.shape[2]):
            k, n = m // count, first + m % count
            for j in range(order + 2):
                scale = -stiffness[n, j] if j < order else 1.0
                for i in range(order):
                    out[k, n, j, i] = scale * re[i, j, m]
                    out[k, n, j, order + i] = scale * im[i, j, m]
    return out


@kernel
def _invert(re: Array, im: Array) -> None:
    """Gauss–Jordan inversion in place of many complex matrices, solving for any further columns.

    They lie side by side along the last axis, so the loops vectorise. That is three times as fast
    as one matrix at a time, and LAPACK's call overhead dominates at this size.
    """
    order, width, size = re.shape
    x, y, swaps = np.empty(size), np.empty(size), np.empty((order, size), np.int64)
    for i in range(order):
        for m in range(size):
            x[m], swaps[i, m] = _TOLERATED * (abs(re[i, i, m]) + abs(im[i, i, m])), i
        for r in range(i + 1, order):
            for m in range(size):
                if abs(re[r, i, m]) + abs(im[r, i, m]) > x[m]:
                    x[m], swaps[i, m] = abs(re[r, i, m]) + abs(im[r, i, m]), r
        for m in range(size):
            r = swaps[i, m]
            for j in range(width if r != i else 0):
                re[i, j, m], re[r, j, m] = re[r, j, m], re[i, j, m]
                im[i, j, m], im[r, j, m] = im[r, j, m], im[i, j, m]
            inverse = 1 / complex(re[i, i, m], im[i, i, m])
            x[m], y[m], re[i, i, m], im[i, i, m] = inverse.real, inverse.imag, 1, 0
        for j in range(width):
            for m in range(size):
                a, b = re[i, j, m], im[i, j, m]
                re[i, j, m], im[i, j, m] = a * x[m] - b * y[m], a * y[m] + b * x[m]
        for r in range(order):
            if r == i:
                continue
            for m in range(size):
                x[m], y[m], re[r, i, m], im[r, i, m] = re[r, i, m], im[r, i, m], 0, 0
            for j in range(width):
                for m in range(size):
                    a, b = re[i, j, m], im[i, j, m]
                    re[r, j, m] -= a * x[m] - b * y[m]
                    im[r, j, m] -= a * y[m] + b * x[m]
    for i in range(order - 1, -1, -1):
        for m in range(size):
            j = swaps[i, m]
            for r in range(order if j != i else 0):
                re[r, i, m], re[r, j, m] = re[r, j, m], re[r, i, m]
                im[r, i, m], im[r, j, m] = im[r, j, m], im[r, i, m]


@kernel
def _march(
    responses: Array,
    widths: Array,
    state: Array,
    ends: Array,
    step: float,
    steps: int,
    poles: Complex,
    residues: Complex,
    passed: Array,
    nodes: Array,
    weights: Array,
    bend: Array,
) -> tuple[Array, Array]:
    """Advance `state` and `ends`. Returns V and V_s, as end values and as width²·V″."""
    panels, order = state.shape
    values, curvature = np.empty(panels + 1, np.complex128), np.empty((panels, 2 * order))
    lift, real = np.empty(panels, np.complex128), np.empty(order)
    across, bent = bend.T.copy(), np.empty(order)
    # Carry the relation V′ = alpha·V + beta from each panel's top to its bottom. The rise is then
    # gain·V + lift. Only beta and the lift depend on the data.
    links, alphas = np.empty((len(poles), panels, 3), np.complex128), np.empty_like(poles)
    for k in range(len(poles)):
        alpha = complex(-ends[1, 0])
        for n in range(panels - 1, -1, -1):
            level, level_up = _sides(responses[k, n, order], nodes, weights)
            rise, rise_up = _sides(responses[k, n, order + 1], nodes, weights)
            inverse = 1 / (1 + rise_up - widths[n] * alpha)
            gain = (widths[n] * alpha - level_up) * inverse
            alpha = (gain * (1 - rise) - level) / widths[n]
            links[k, n, 0], links[k, n, 1], links[k, n, 2] = gain, inverse, 1 - rise
        alphas[k] = alpha
    for section in range(steps * len(poles)):
        k = section % len(poles)
        bottom = ends[0, 1] / (poles[k] - step * ends[0, 2])
        top = ends[1, 1] / (poles[k] - step * ends[1, 2])
        ends[0, 1] = passed[k] * ends[0, 1] + (residues[k] * bottom).real
        ends[1, 1] = passed[k] * ends[1, 1] + (residues[k] * top).real
        beta = ends[1, 0] * top
        for n in range(panels - 1, -1, -1):
            data = data_up = 0j
            _combine(responses[k, n], state[n], curvature[n])
            for i in range(order):
                a, b = curvature[n, i], curvature[n, order + i]
                down, up = weights[i] * (1 - nodes[i]), weights[i] * nodes[i]
                data += complex(down * a, down * b)
                data_up += complex(up * a, up * b)
            lift[n] = (widths[n] * beta - data_up) * links[k, n, 1]
            beta = (lift[n] * links[k, n, 2] - data) * (1 / widths[n])
        # Upward: the bottom condition fixes the first value, and each gives the next.
        values[0] = (beta + ends[0, 0] * bottom) / (ends[0, 0] - alphas[k])
        for n in range(panels):
            level = values[n]
            rise = links[k, n, 0] * level + lift[n]
            values[n + 1] = level + rise
            for i in range(order):
                found = complex(curvature[n, i], curvature[n, order + i])
                for j, given in ((order, level), (order + 1, rise)):
                    found += given * complex(responses[k, n, j, i], responses[k, n, j, order + i])
                curvature[n, i], curvature[n, order + i] = found.real, found.imag
                real[i] = (residues[k] * found).real
            start, climb = (residues[k] * level).real, (residues[k] * rise).real
            _combine(across, real, bent)
            for i in range(order):
                state[n, i] = passed[k] * state[n, i] + start + climb * nodes[i] + bent[i]
    at_ends, bends = np.empty((2, panels + 1)), np.empty((2, panels, order))
    for row, factor in enumerate((residues[-1], residues[-1] * poles[-1] / step)):
        for n in range(panels + 1):
            at_ends[row, n] = (factor * values[n]).real
            for i in range(order if n < panels else 0):
                bends[row, n, i] = (factor * complex(curvature[n, i], curvature[n, order + i])).real
    return at_ends, bends


@inlined
def _combine(rows: Array, factors: Array, out: Array) -> None:
    """out = Σ factors[j]·rows[j], four entries at a time, so that no sum waits for another."""
    for first in range(0, len(out), 4):
        i = np.uint64(min(first, len(out) - 4))
        a = b = c = d = 0.0
        for j in range(len(factors)):
            a += factors[j] * rows[j, i]
            b += factors[j] * rows[j, i + _ONE]
            c += factors[j] * rows[j, i + _TWO]
            d += factors[j] * rows[j, i + _THREE]
        out[i], out[i + _ONE], out[i + _TWO], out[i + _THREE] = a, b, c, d


@kernel
def _sides(curvature: Array, nodes: Array, weights: Array) -> tuple[complex, complex]:
    """What V″ takes from width·V′ at a panel's bottom, and adds to it at its top."""
    down = up = 0j
    for i in range(len(nodes)):
        weighted = weights[i] * complex(curvature[i], curvature[len(nodes) + i])
        down, up = down + (1 - nodes[i]) * weighted, up + nodes[i] * weighted
    return down, up
