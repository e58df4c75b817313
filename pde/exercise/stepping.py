"""Time steps for the premium w = v − h ≥ 0 of holding on, over exercising.

With L the generator of the price, less the rate, and τ the time that is left,

    min(∂w/∂τ − Lw − Lh, w) = 0,    w = 0 at maturity.

Steps are second-order backward differences (BDF2). Each is a complementarity problem with a
tridiagonal M-matrix, solved exactly. See "The method" in docs/early-exercise.md.
"""

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import inlined, kernel

# The rows of `nodes`: see `chain.Chain`.
Y, PAYOFF, BELOW, ABOVE, BEND, INTERCEPT_BELOW, INTERCEPT_ABOVE, SLIGHT = range(8)
NEAR, FAR, PER_RISE, PER_FALL = range(4)  # The rows of `cells`.
# What the holder does at a node. WAITS is a premium of zero where waiting costs next to nothing.
HOLDS, WAITS, EXERCISES = range(3)

_UNDERFLOW = 1e-250  # Smaller premiums are zero, which spares the processor subnormal numbers.
_ROUNDING = 1e-12  # Of the terms of a row: a smaller violation is a tie.


@kernel
def march(
    nodes: Array, cells: Array, vols: Array, blends: Array, steps: Array, actions: Array
) -> tuple[Array, Array]:
    """The premium today, and its derivative in τ. Fills `actions`, of shape (steps, nodes).

    `steps` has a row a step: its length, its ratio to the one before (0 at a restart), the rate,
    the dividend and the top's premium. `vols` holds σ/y, with a column a cell. If it has several
    rows, `blends` has for each step the first of four of them, and their weights.
    """
    n = nodes.shape[1]
    w, before, right, dwell = np.zeros(n), np.zeros(n), np.zeros(n), 2 / vols[0] ** 2
    down, up, source = np.zeros(n), np.zeros(n), np.zeros(n)
    offsets, passed, slight = np.zeros(n), np.zeros(n), nodes[SLIGHT]
    rising, lead = False, 0.0
    for k in range(len(steps)):
        length, ratio, rate, dividend, top = steps[k]
        if len(vols) > 1:
            _blend(vols, blends[k], dwell)
        if k == 0 or len(vols) > 1 or rate != steps[k - 1, 2] or dividend != steps[k - 1, 3]:
            _generator(nodes, cells, dwell, rate, dividend, down, up, source)
        lead = (1 + 2 * ratio) / (1 + ratio) / length
        last, second = (1 + ratio) / length, ratio * ratio / (1 + ratio) / length
        for i in range(n):
            right[i] = last * w[i] - second * before[i]
            before[i] = w[i]
        if k == len(steps) - 1:
            known = right.copy()
        for i in range(n):
            right[i] += source[i]
        right[n - 1] = top * (lead + rate)
        # Each sweep after the first improves the policy, and there are finitely many policies.
        for _ in range(n):
            if rising:
                _sweep(down, up, lead + rate, right, w, offsets, passed, 0, 1)
            else:
                _sweep(up, down, lead + rate, right, w, offsets, passed, n - 1, -1)
            if _is_solved(down, up, right, w, passed):
                break
            rising = not rising
        acts = actions[k]
        for i in range(n):
            w[i] = max(w[i], 0.0)
            acts[i] = (w[i] <= 0) * (WAITS + (source[i] < -slight[i]))
    return w, lead * w - known


@kernel
def _blend(vols: Array, blend: Array, dwell: Array) -> None:
    """Cubic interpolation in time, which may not undershoot by much where σ jumps."""
    first, p, q, r, s = int(blend[0]), blend[1], blend[2], blend[3], blend[4]
    a, b, c, d = vols[first], vols[first + 1], vols[first + 2], vols[first + 3]
    for i in range(len(dwell)):
        least = min(min(a[i], b[i]), min(c[i], d[i]))
        vol = max(p * a[i] + q * b[i] + r * c[i] + s * d[i], least / 2)
        dwell[i] = 2 / (vol * vol)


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
    drift, near, far = rate - dividend, cells[NEAR], cells[FAR]
    lean = source  # The weight of the cell above. Short loops are the ones that get vectorised.
    for i in range(len(source) - 2):
        below, above = dwell[i], dwell[i + 1]
        share = above * far[i + 1] / (above * far[i + 1] + below * near[i])
        leaving = 1 / (above * near[i + 1] + below * far[i])
        # Where the drift outruns the diffusion, this keeps both rates from going negative.
        lean[i + 1], up[i + 1] = share, max(leaving, max(drift * (1 - share), -drift * share))
    for j in range(len(source) - 2):
        i = j + 1
        share, leaving = lean[i], up[i]
        up[i] = (leaving + drift * share) * cells[PER_RISE, i]
        down[i] = (leaving - drift * (1 - share)) * cells[PER_FALL, j]
        slope = share * nodes[ABOVE, i] + (1 - share) * nodes[BELOW, i]
        intercept = share * nodes[INTERCEPT_ABOVE, i] + (1 - share) * nodes[INTERCEPT_BELOW, i]
        source[i] = nodes[Y, i] * (leaving * nodes[BEND, i] - dividend * slope) - rate * intercept
    source[0] = -rate * nodes[PAYOFF, 0]


@inlined
def _sweep(
    behind: Array,
    ahead: Array,
    decay: float,
    right: Array,
    w: Array,
    offsets: Array,
    passed: Array,
    first: int,
    direction: int,
) -> None:
    """Eliminate in one direction, exercising where that pays given the next node's present `w`.

    For a put or a call this is Brennan and Schwartz's algorithm, and one sweep is exact.
    """
    n = len(w)
    offset, lost = 0.0, 1.0  # w[i] = offset + (1 − lost)·w[next], kept free of cancellation.
    for j in range(n):
        i = np.uintp(first + direction * j)  # An unsigned index is not tested for wrapping round.
        inflow = right[i] + behind[i] * offset
        if inflow + ahead[i] * w[np.uintp(first + direction * min(j + 1, n - 1))] < 0:
            offset, lost, offsets[i], passed[i] = 0.0, 1.0, 0.0, -0.0  # The sign marks exercise.
            continue
        stay = decay + behind[i] * lost
        total = (decay + ahead[i]) + behind[i] * lost
        lost, scale = stay / total, 1 / total
        offset = inflow * scale if abs(inflow) > _UNDERFLOW * total else 0.0
        offsets[i], passed[i] = offset, ahead[i] * scale
    value = 0.0
    for j in range(n - 1, -1, -1):
        i = np.uintp(first + direction * j)
        w[i] = value = offsets[i] + passed[i] * value
        if j % 8 == 0 and abs(value) < _UNDERFLOW:
            value = 0.0


@kernel
def _is_solved(down: Array, up: Array, right: Array, w: Array, passed: Array) -> bool:
    """Whether no holder would rather exercise, and none who exercised would rather hold."""
    faults = 0
    for j in range(len(w) - 2):
        i = j + 1
        inflow = down[i] * w[j] + up[i] * w[j + 2]
        gain, tie = right[i] + inflow, _ROUNDING * (abs(right[i]) + abs(inflow)) + _UNDERFLOW * 1e50
        faults += (gain > tie) if np.signbit(passed[i]) else (gain < -tie)
    return faults == 0
