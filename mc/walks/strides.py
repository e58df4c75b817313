"""The longest step that a path may take from each level.

A step of variance θ from u lands near v with weight exp(−(u − v)²/4θ), and the trapezoid rule then
misjudges its duration by about θ·(√p(u) − √p(v))⁴/(p(u) + p(v)), where p = y²/σ² is the pace of
the clock. The stride is the largest θ that keeps their product below one tolerance for every v.
So steps shorten where σ is steep or jumps, and grow without limit toward a bubble's infinity or an
absorbing zero, where the clock all but stands. See "Steps" in docs/monte-carlo.md.
"""

import math

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel

# Over steps³, as a part of the maturity. It leaves a bias like that of the steps' own length.
_TOLERANCE = 1.5
_SHORTEST = 0.4  # Over steps², likewise. At a jump of σ the bias is in proportion to the step.


@kernel
def strides(u: Array, paces: Array, emphasis: Array, tau: float, steps: int) -> Array:
    """For each row of `paces` at the levels u. Time counts `emphasis` times over at each level."""
    out = np.empty_like(paces)
    for row in range(len(paces)):
        roots = np.sqrt(paces[row] * emphasis / tau)
        for i in range(len(u)):
            best = min(tau / (steps * paces[row, i]), 1 + abs(u[i] - u[len(u) // 2]) * 1e3)
            for j in range(len(u)):
                total, gap = roots[i] ** 2 + roots[j] ** 2, (roots[i] - roots[j]) ** 2 + 1e-300
                near = max(
                    _TOLERANCE / steps**3 * (total / gap) / gap, _SHORTEST / steps**2 / total
                )
                if near < best:
                    distance = abs(u[i] - u[j])
                    diffusing = distance**2 / 4 / math.log1p(distance**2 / 4 / near)
                    best = min(best, max(near, 1 / (1 / diffusing + 2 / distance)))
            out[row, i] = best
    return out
