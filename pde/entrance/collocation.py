"""Solves V″ + B·V′ = c·V_τ on a line of panels, to high order in both variables.

Space: a C¹ piecewise polynomial that satisfies the equation at each panel's Gauss points.
Time: steps of the L-stable (6, 8) Padé approximant of the exponential, of order 14. A contour
integral would be cheaper, but loses all its digits where drift dominates diffusion.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel
from bubblecheck.numerics.quadrature import gauss

Complex = NDArray[np.complex128]

HELD = 1e25  # The rate at which an end is pinned to its value.


class End(NamedTuple):
    """The condition: outward derivative of V = −rate·(V − value)."""

    rate: float
    value: float = 0.0


@dataclass(frozen=True)
class Solution:
    """The solution at the final time."""

    edges: Array
    _ends: Complex
    _curvature: Complex
    _step: float

    def __call__(self, u: Array) -> tuple[Array, Array, Array]:
        """V, V′ and V_τ at the points u."""
        panel = np.clip(np.searchsorted(self.edges, u) - 1, 0, len(self.edges) - 2)
        width = np.diff(self.edges)[panel]
        t = np.clip((u - self.edges[panel]) / width, 0, 1)
        bend, slope = _green(self._curvature.shape[1], t)
        rise, curvature = np.diff(self._ends)[panel], self._curvature[panel]
        value = self._ends[panel] + rise * t + (bend * curvature).sum(axis=1)
        derivative = (rise + (slope * curvature).sum(axis=1)) / width
        poles, residues, _ = _sections()
        value, derivative = residues[-1] * value, residues[-1] * derivative
        return value.real, derivative.real, (poles[-1] * value).real / self._step


def evolve(
    edges: Array,
    clock: Array,
    drift: Array,
    start: Array,
    ends: tuple[End, End],
    tau: float,
    steps: int,
) -> Solution:
    """Run from V = `start` for a time τ. c, B and V are given at the (panels, order) Gauss points.

    The order must be odd: on a very wide panel an even one cannot join two different values.
    """
    order, widths = start.shape[1], np.diff(edges)
    nodes, weights = gauss(order)
    bend, slope = _green_at_nodes(order)
    poles, residues, passed = _sections()
    stiffness, skew = clock * (widths**2 * steps / tau)[:, None], drift * widths[:, None]
    responses = _responses(stiffness, skew, poles, nodes, bend, slope)
    values, curvature = _march(
        responses, widths, start.copy(), np.array(ends), steps, poles, residues, passed,
        nodes, weights, bend,
    )  # fmt: skip
    return Solution(edges, values, curvature, tau / steps)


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


@functools.cache
def _green_series(order: int) -> tuple[Array, Array]:
    """Legendre series of V and V′ on [0, 1], for V(0) = V(1) = 0 and V″ = 1 at one node each."""
    cardinal = np.linalg.inv(legendre.legvander(2 * gauss(order)[0] - 1, order - 1))
    bend = legendre.legint(cardinal, 2, lbnd=-1, scl=0.5)
    bend[:2] -= bend.sum(axis=0) / 2
    return bend, legendre.legder(bend, scl=2)


def _green(order: int, t: Array) -> tuple[Array, Array]:
    bend, slope = _green_series(order)
    powers = legendre.legvander(2 * t - 1, order + 1)
    return powers @ bend, powers[:, :-1] @ slope


@functools.cache
def _green_at_nodes(order: int) -> tuple[Array, Array]:
    return _green(order, gauss(order)[0])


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
            _eliminate(rows)
            for i in range(order):
                for j in range(order + 2):
                    out[k, n, i, j] = rows[i, order + j]
    return out


@kernel
def _eliminate(rows: Complex) -> None:
    """Gauss–Jordan elimination with pivoting. LAPACK's call overhead dominates at this size."""
    order, width = rows.shape
    for i in range(order):
        best, size = i, 0.0
        for r in range(i, order):
            if abs(rows[r, i].real) + abs(rows[r, i].imag) > size:
                best, size = r, abs(rows[r, i].real) + abs(rows[r, i].imag)
        inverse = 1 / rows[best, i]
        for j in range(i, width):
            pivot = rows[best, j] * inverse
            rows[best, j] = rows[i, j]
            rows[i, j] = pivot
        for r in range(order):
            if r != i:
                factor = rows[r, i]
                for j in range(np.uint64(i + 1), np.uint64(width)):
                    rows[r, j] -= factor * rows[i, j]


@kernel
def _march(
    responses: Complex,
    widths: Array,
    state: Array,
    ends: Array,
    steps: int,
    poles: Complex,
    residues: Complex,
    passed: Array,
    nodes: Array,
    weights: Array,
    bend: Array,
) -> tuple[Complex, Complex]:
    """Apply every factor of every step. Returns the last resolvent's end values and V″."""
    panels, order = state.shape
    values = np.empty(panels + 1, np.complex128)
    curvature = np.empty((panels, order), np.complex128)
    gain, lift = np.empty(panels, np.complex128), np.empty(panels, np.complex128)
    real = np.empty(order)
    for section in range(steps * len(poles)):
        k = section % len(poles)
        # Downward: carry the relation V′ = alpha·V + beta from each panel's top to its bottom.
        alpha, beta = complex(-ends[1, 0]), ends[1, 0] * ends[1, 1] / poles[k]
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
        values[0] = (beta + ends[0, 0] * ends[0, 1] / poles[k]) / (ends[0, 0] - alpha)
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
