"""Functions of u as C¹ piecewise polynomials, which satisfy an equation at Gauss points.

On each panel such a function is given by its two end values and by width²·V″ at the points. Their
number, the order, must be odd: on a very wide panel an even one cannot join two different values.
See docs/entrance.md.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel
from bubblecheck.numerics.quadrature import gauss

HELD = 1e25  # The rate at which an end is pinned to its value.


@dataclass(frozen=True)
class Solution:
    """V and V_s at one time, along the first axis of `ends` and `curvature`."""

    edges: Array
    ends: Array
    curvature: Array

    def __call__(self, u: Array) -> Array:
        """V, V′ and V_s at the points u."""
        out = np.empty((3, len(u)))
        _evaluate(self.edges, self.ends, self.curvature, *_green(self.curvature.shape[2]), u, out)
        return out


@functools.cache
def _green(order: int) -> tuple[Array, Array]:
    """Legendre series of V and V′ on [0, 1], for V(0) = V(1) = 0 and V″ = 1 at one node each."""
    cardinal = np.linalg.inv(legendre.legvander(2 * gauss(order)[0] - 1, order - 1))
    bend = legendre.legint(cardinal, 2, lbnd=-1, scl=0.5)
    bend[:2] -= bend.sum(axis=0) / 2
    slope = np.vstack([legendre.legder(bend, scl=2), np.zeros(order)])
    return np.ascontiguousarray(bend), slope


@functools.cache
def green_at_nodes(order: int) -> tuple[Array, Array]:
    """The matrices that take V″ at the nodes to that V and V′ there."""
    bend, slope = _green(order)
    powers = legendre.legvander(2 * gauss(order)[0] - 1, order + 1)
    return powers @ bend, powers @ slope


@kernel
def _evaluate(
    edges: Array, ends: Array, curvature: Array, bend: Array, slope: Array, u: Array, out: Array
) -> None:
    for k in range(len(u)):
        n, above = 0, len(edges) - 1
        while above - n > 1:
            middle = (n + above) // 2
            n, above = (middle, above) if edges[middle] < u[k] else (n, middle)
        width = edges[n + 1] - edges[n]
        t = min(max((u[k] - edges[n]) / width, 0.0), 1.0)
        value = derivative = change = before = 0.0
        power = 1.0  # Legendre's polynomial of degree m.
        for m in range(len(bend)):
            for j in range(bend.shape[1]):
                value += power * bend[m, j] * curvature[0, n, j]
                derivative += power * slope[m, j] * curvature[0, n, j]
                change += power * bend[m, j] * curvature[1, n, j]
            before, power = power, ((2 * m + 1) * (2 * t - 1) * power - m * before) / (m + 1)
        rise = ends[0, n + 1] - ends[0, n]
        out[0, k] = ends[0, n] + rise * t + value
        out[1, k] = (rise + derivative) / width
        out[2, k] = ends[1, n] + (ends[1, n + 1] - ends[1, n]) * t + change
