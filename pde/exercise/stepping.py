"""Time steps for the premium w = v − h ≥ 0 of holding on, over exercising.

With L the generator of the price, less the rate, and τ the time that is left,

    min(∂w/∂τ − Lw − Lh, w) = 0,    w = 0 at maturity.

Steps are second-order backward differences (BDF2). Each is a complementarity problem with a
tridiagonal M-matrix, solved exactly. See "The method" in docs/early-exercise.md.
"""

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel

# The rows of `nodes`: see `chain.Chain`.
Y, PAYOFF, BELOW, ABOVE, BEND, INTERCEPT_BELOW, INTERCEPT_ABOVE = range(7)
NEAR, FAR, PER_RISE, PER_FALL = range(4)  # The rows of `cells`.
# What the holder does at a node. WAITS is a premium of zero where waiting costs nothing.
HOLDS, WAITS, EXERCISES = range(3)

_UNDERFLOW = 1e-250  # Smaller premiums are zero, which spares the processor subnormal numbers.
_ROUNDING = 1e-12  # Of the terms of a row: a smaller violation is a tie.


@kernel
def march(
    nodes: Array, cells: Array, dwell: Array, steps: Array, actions: Array
) -> tuple[Array, Array]:
    """The premium today, and its derivative in τ. Fills `actions`, of shape (steps, nodes).

    `dwell` has a column a cell, and one row or a row a step. `steps` has a row a step: its length,
    its ratio to the one before (0 at a restart), the rate, the dividend and the top's premium.
    """
    n = nodes.shape[1]
    w, before, known, right = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    down, up, source, work = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros((2, n))
    direction, lead = -1, 0.0
    for k in range(len(steps)):
        length, ratio, rate, dividend, top = steps[k]
        if k == 0 or len(dwell) > 1 or rate != steps[k - 1, 2] or dividend != steps[k - 1, 3]:
            _generator(
                nodes, cells, dwell[min(k, len(dwell) - 1)], rate, dividend, down, up, source
            )
        lead = (1 + 2 * ratio) / (1 + ratio) / length
        last, second = (1 + ratio) / length, ratio * ratio / (1 + ratio) / length
        for i in range(n):
            known[i] = last * w[i] - second * before[i]
            right[i] = known[i] + source[i]
            before[i] = w[i]
        right[n - 1] = top * (lead + rate)
        # Each sweep after the first improves the policy, and there are finitely many policies.
        for _ in range(n):
            _sweep(down, up, lead + rate, right, w, work, direction)
            if _is_solved(down, up, lead + rate, right, w, work[1]):
                break
            direction = -direction
        for i in range(n):
            w[i] = max(w[i], 0.0)
            actions[k, i] = HOLDS if w[i] > 0 else EXERCISES if source[i] < 0 else WAITS
    return w, lead * w - known


@kernel
def _generator(
    nodes: Array,
    cells: Array,
    dwell: Array,
    rate: float,
    dividend: float,
    down: Array,
    up: Array,
    source: Array,
) -> None:
    """The rates of jumps to the neighbouring nodes, and Lh. Both ends stay where they are."""
    drift = rate - dividend
    source[0] = -rate * nodes[PAYOFF, 0]
    for i in range(1, len(source) - 1):
        below, above = dwell[i - 1], dwell[i]
        lean = above * cells[FAR, i] / (above * cells[FAR, i] + below * cells[NEAR, i - 1])
        leaving = 1 / (above * cells[NEAR, i] + below * cells[FAR, i - 1])
        # Where the drift outruns the diffusion, this keeps both rates from going negative.
        leaving = max(leaving, drift * (1 - lean), -drift * lean)
        up[i] = (leaving + drift * lean) * cells[PER_RISE, i]
        down[i] = (leaving - drift * (1 - lean)) * cells[PER_FALL, i - 1]
        slope = lean * nodes[ABOVE, i] + (1 - lean) * nodes[BELOW, i]
        intercept = lean * nodes[INTERCEPT_ABOVE, i] + (1 - lean) * nodes[INTERCEPT_BELOW, i]
        source[i] = nodes[Y, i] * (leaving * nodes[BEND, i] - dividend * slope) - rate * intercept


@kernel
def _sweep(
    down: Array, up: Array, decay: float, right: Array, w: Array, work: Array, direction: int
) -> None:
    """Eliminate in one direction, exercising where that pays given the next node's present `w`.

    For a put or a call this is Brennan and Schwartz's algorithm, and one sweep is exact.
    """
    n = len(w)
    behind, ahead = (down, up) if direction > 0 else (up, down)
    first = 0 if direction > 0 else n - 1
    offset, lost = 0.0, 1.0  # w[i] = offset + (1 − lost)·w[next], kept free of cancellation.
    for j in range(n):
        i = first + direction * j
        stay = decay + behind[i] * lost
        scale = 1 / (stay + ahead[i])
        offset, lost = (right[i] + behind[i] * offset) * scale, stay * scale
        if abs(offset) < _UNDERFLOW:
            offset = 0.0
        passed = ahead[i] * scale
        if offset + passed * w[i + direction * (j < n - 1)] < 0:
            offset, lost, passed = 0.0, 1.0, -1.0
        work[0, i], work[1, i] = offset, passed
    value = 0.0
    for j in range(n - 1, -1, -1):
        i = first + direction * j
        value = work[0, i] + max(work[1, i], 0.0) * value
        w[i] = value = value if abs(value) > _UNDERFLOW else 0.0


@kernel
def _is_solved(down: Array, up: Array, decay: float, right: Array, w: Array, passed: Array) -> bool:
    """Whether no holder would rather exercise, and none who exercised would rather hold."""
    for i in range(1, len(w) - 1):
        if passed[i] < 0 or w[i] < 0:
            inflow = down[i] * w[i - 1] + up[i] * w[i + 1]
            regret = right[i] + inflow if passed[i] < 0 else -(right[i] + inflow)
            if regret > _ROUNDING * (abs(right[i]) + abs(inflow)) + _UNDERFLOW * 1e50:
                return False
    return True
