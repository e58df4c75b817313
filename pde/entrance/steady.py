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
from bubblecheck.numerics.jit import kernel
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.pde.entrance.collocation import Solution, eliminate, green_at_nodes

Complex = NDArray[np.complex128]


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
        values, curvature = _march(
            responses, widths, state, conditions, step, steps, poles, residues, passed,
            nodes, weights, bend,
        )  # fmt: skip
        last = residues[-1] * np.array([[1], [poles[-1] / step]])
        parts = (last * values).real, (last[..., None] * curvature).real
        yield Solution(edges, *map(np.ascontiguousarray, parts))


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
) -> Complex:
    """For each pole and panel, V″ at the nodes as a linear map.

    Its inputs are the data at the nodes, V at the left end, and the rise of V over the panel.
    """
    panels, order = stiffness.shape
    out = np.empty((len(poles), panels, order, order + 2), np.complex128)
    rows = np.empty((order, 2 * order + 2), np.complex128)
    for k in range(len(poles)):
        for n in range(panels):
            for i in range(order):
                shift = stiffness[n, i] * poles[k]
                for j in range(order):
                    rows[i, j] = (i == j) + skew[n, i] * slope[i, j] - shift * bend[i, j]
                    rows[i, order + j] = -stiffness[n, i] * (i == j)
                rows[i, 2 * order] = shift
                rows[i, 2 * order + 1] = shift * nodes[i] - skew[n, i]
            eliminate(rows)
            for i in range(order):
                for j in range(order + 2):
                    out[k, n, i, j] = rows[i, order + j]
    return out


@kernel
def _march(
    responses: Complex,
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
) -> tuple[Complex, Complex]:
    """Advance `state` and `ends`. Returns the last resolvent's end values and V″."""
    panels, order = state.shape
    values = np.empty(panels + 1, np.complex128)
    curvature = np.empty((panels, order), np.complex128)
    gain, lift = np.empty(panels, np.complex128), np.empty(panels, np.complex128)
    real = np.empty(order)
    for section in range(steps * len(poles)):
        k = section % len(poles)
        # Downward: carry the relation V′ = alpha·V + beta from each panel's top to its bottom.
        bottom = ends[0, 1] / (poles[k] - step * ends[0, 2])
        top = ends[1, 1] / (poles[k] - step * ends[1, 2])
        ends[0, 1] = passed[k] * ends[0, 1] + (residues[k] * bottom).real
        ends[1, 1] = passed[k] * ends[1, 1] + (residues[k] * top).real
        alpha, beta = complex(-ends[1, 0]), ends[1, 0] * top
        for n in range(panels - 1, -1, -1):
            data = level = rise = data_up = level_up = rise_up = 0j
            for i in range(order):
                re = im = 0.0
                for j in range(order):
                    re += responses[k, n, i, j].real * state[n, j]
                    im += responses[k, n, i, j].imag * state[n, j]
                curvature[n, i] = complex(re, im)
                up, down = weights[i] * nodes[i], weights[i] * (1 - nodes[i])
                data += down * curvature[n, i]
                data_up += up * curvature[n, i]
                level += down * responses[k, n, i, order]
                level_up += up * responses[k, n, i, order]
                rise += down * responses[k, n, i, order + 1]
                rise_up += up * responses[k, n, i, order + 1]
            inverse = 1 / (1 + rise_up - widths[n] * alpha)
            gain[n] = (widths[n] * alpha - level_up) * inverse
            lift[n] = (widths[n] * beta - data_up) * inverse
            alpha = (gain[n] * (1 - rise) - level) / widths[n]
            beta = (lift[n] * (1 - rise) - data) / widths[n]
        # Upward: the bottom condition fixes the first value, and each gives the next.
        values[0] = (beta + ends[0, 0] * bottom) / (ends[0, 0] - alpha)
        for n in range(panels):
            rise = gain[n] * values[n] + lift[n]
            values[n + 1] = values[n] + rise
            for i in range(order):
                curvature[n, i] += responses[k, n, i, order] * values[n]
                curvature[n, i] += responses[k, n, i, order + 1] * rise
                real[i] = (residues[k] * curvature[n, i]).real
            for i in range(order):
                total = (residues[k] * (values[n] + rise * nodes[i])).real
                for j in range(order):
                    total += bend[i, j] * real[j]
                state[n, i] = passed[k] * state[n, i] + total
    return values, curvature
