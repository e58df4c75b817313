"""The θ-scheme that all five published methods share.

    (1 − θ·Δτ·L) v(τ + Δτ) = (1 + (1 − θ)·Δτ·L) v(τ),   L = diffusion·∂² + drift·∂

L is taken in central differences, and a `Boundary` gives the last row. Order 2 in space; order 1 in
time, or 2 at θ = 1/2. The matrix is factored once, and several payoffs are swept side by side.
See "The five published methods" in docs/methods.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel
from bubblecheck.pde.published.lanes import aligned, solve_many

# A call into compiled code is kept short: that bounds the memory, and lets Ctrl-C in.
_RECORDED_CHUNK = 2**21  # Values, or 16 MB.
_CHUNK = 2**25  # Node-steps, or a tenth of a second.
_ROUNDING = 1e-12  # A condition that holds with equality must not fail by rounding.


class Boundary(NamedTuple):
    """The last row: new·(v_{M−1}, v_M) after a step = old·(v_{M−1}, v_M) before it + source."""

    new: tuple[float, float] = (0.0, 1.0)
    old: tuple[float, float] = (0.0, 0.0)
    source: Array | None = None  # (steps, payoffs)


@dataclass(frozen=True)
class Scheme:
    """v_τ = diffusion·v″ + drift·v′ at the inner `nodes`. The first node keeps its value."""

    nodes: Array
    diffusion: Array
    drift: Array | float
    theta: float
    times: Array
    start: Array  # (nodes, payoffs)
    boundary: Boundary

    def rates(self) -> tuple[Array, Array]:
        """Central differences, as jump rates down and up, times the time step."""
        below, above = np.diff(self.nodes)[:-1], np.diff(self.nodes)[1:]
        scale = self.times[1] / (below + above)
        return (
            scale * (2 * self.diffusion - self.drift * above) / below,
            scale * (2 * self.diffusion + self.drift * below) / above,
        )

    def caveats(self) -> list[str]:
        """The conditions for a monotone scheme that this grid violates."""
        down, up = self.rates()
        found = []
        if (negative := np.minimum(down, up) < -_ROUNDING * (down + up)).any():
            found.append(
                f"the Peclet condition |drift|·dx ≤ 1 fails at {negative.sum()} node(s), from "
                f"x = {self.nodes[1:-1][negative][0]:g}; the solution may oscillate there"
            )
        if (excess := (1 - self.theta) * (down + up).max()) > 1 + _ROUNDING:
            found.append(
                f"the maximum principle fails: with theta={self.theta:g} it needs "
                f"dt ≤ {self.times[1] / excess:.3g}; the solution may oscillate or blow up"
            )
        if self.boundary.old[1] < 0:
            found.append("the maximum principle fails at the cut-off: it needs ε_n·dy/dt ≥ 1 − θ")
        return found

    def final(self) -> Array:
        """The solution at the last time, of shape (nodes, payoffs)."""
        *_, last = self._chunks(record=False)
        return last[-1]

    def history(self) -> Iterator[Array]:
        """The solution at every time from 0, in chunks of shape (times, nodes, payoffs)."""
        yield self.start[None]
        yield from self._chunks(record=True)

    def _chunks(self, record: bool) -> Iterator[Array]:
        down, up = (np.pad(rate, 1) for rate in self.rates())
        implicit = np.stack([-self.theta * down, 1 + self.theta * (down + up), -self.theta * up])
        explicit = np.stack([down, -down - up, up]) * (1 - self.theta) + [[0], [1], [0]]
        implicit[:2, -1], explicit[:2, -1] = self.boundary.new, self.boundary.old
        factors, state = _factor(implicit), aligned(self.start)
        steps, source, used = len(self.times) - 1, self.boundary.source, self.start.shape[1]
        chunk = max(1, (_RECORDED_CHUNK if record else _CHUNK) // state.size)
        for first in range(0, steps, chunk):
            count = min(chunk, steps - first)
            kept = np.empty((count * record, *state.shape))
            sources = np.zeros((count, state.shape[1]))
            if source is not None:
                sources[:, :used] = source[first : first + count]
            _advance(state, factors, explicit, self.theta < 1, sources, kept)
            yield (kept if record else state[None])[..., :used]


@kernel
def _factor(bands: Array) -> Array:
    """The Thomas factors, as the scales and weights of the sweep up and then of the sweep down."""
    factors, upper = np.ones((4, bands.shape[1])), 0.0
    for i in range(bands.shape[1]):
        inverse = 1 / (bands[1, i] - bands[0, i] * upper)
        upper = bands[2, i] * inverse
        factors[0, i], factors[1, i], factors[3, -1 - i] = inverse, bands[0, i] * inverse, upper
    return factors


@kernel
def _advance(
    state: Array, factors: Array, explicit: Array, mixed: bool, sources: Array, kept: Array
) -> None:
    nodes, width = state.shape
    last, before = nodes - 1, np.empty(width)
    for step in range(len(sources)):
        for k in range(width):
            before[k] = state[0, k]
            sources[step, k] += explicit[0, last] * state[last - 1, k]
            sources[step, k] += explicit[1, last] * state[last, k]
        if mixed:
            for i in range(1, last):
                down, stay, up = explicit[0, i], explicit[1, i], explicit[2, i]
                for k in range(width):
                    here = state[i, k]
                    state[i, k] = down * before[k] + stay * here + up * state[i + 1, k]
                    before[k] = here
        for k in range(width):
            state[last, k] = sources[step, k]
        if width == 1:
            _solve_one(state.reshape(nodes), factors)
        else:
            solve_many(state, factors)
        if len(kept):
            for i in range(nodes):
                for k in range(width):
                    kept[step, i, k] = state[i, k]


@kernel
def _solve_one(v: Array, factors: Array) -> None:
    """The sweeps are bound by latency, so the running value stays in a register."""
    carry = 0.0
    for i in range(len(v)):
        scaled = factors[0, i] * v[i]
        carry = -factors[1, i] * carry + scaled
        v[i] = carry
    for i in range(1, len(v)):
        carry = v[len(v) - 1 - i] - factors[3, i] * carry
        v[len(v) - 1 - i] = carry
