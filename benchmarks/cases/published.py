"""The θ-scheme of the published methods.

8,000 nodes and 1,000 implicit steps, without the entrance solve that gives `.error`. The rival
calls `scipy.linalg.solve_banded` once a step, for all payoffs together. The last lines time 1,000
tridiagonal solves for 16 payoffs, in our vector instructions and as a plain Numba loop.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import solve_banded
from timing import Line, best_times

from bubblecheck import CEV, Call, pde
from bubblecheck.numerics.jit import kernel
from bubblecheck.pde.published.lanes import LANES, aligned, solve_many
from bubblecheck.pde.published.methods import GRID_METHODS


def theta_scheme(count: int) -> Line:
    model, grid = CEV(0.5, 1), pde.Grid(dy=40 / 7999, dt=1e-3)
    payoffs = [Call(strike) for strike in np.linspace(1, 5, count)]

    def ours() -> Any:
        return GRID_METHODS["song-yang"](model, grid, 1.0).scheme(payoffs).final()

    def peer() -> Any:
        y = np.linspace(0, 40, 8000)
        rate = np.pad(grid.dt * (model.sigma(y[1:-1]) / y[1]) ** 2 / 2, 1)
        bands = np.array([np.roll(-rate, 1), 1 + 2 * rate, np.roll(-rate, -1)])
        v = np.asfortranarray(np.column_stack([h(y) for h in payoffs]))
        for _ in range(1000):
            v[-1] = 0
            v = solve_banded((1, 1), bands, v, overwrite_b=True, check_finite=False)
        return v

    np.testing.assert_allclose(ours(), peer(), atol=1e-8)
    fast, slow = best_times(ours, peer, rounds=4)
    theirs = f"`solve_banded`: {slow * 1e3:.0f} ms"
    return Line(f"θ-scheme, {count} payoff(s)", f"{fast * 1e3:.0f} ms", theirs, slow / fast)


@kernel
def plain_solve_many(v: np.ndarray, factors: np.ndarray) -> None:
    v[0] *= factors[0, 0]
    for i in range(1, len(v)):
        scale, weight = factors[0, i], factors[1, i]
        for k in range(LANES):
            v[i, k] = scale * v[i, k] - weight * v[i - 1, k]
    for i in range(len(v) - 2, -1, -1):
        weight = factors[3, len(v) - 1 - i]
        for k in range(LANES):
            v[i, k] -= weight * v[i + 1, k]


def vector_instructions(nodes: int) -> Line:
    factors = np.array([[0.5], [-0.5], [1.0], [-1e-3]]) * np.ones(nodes)

    def repeated(solve: Any) -> Any:
        v = aligned(np.ones((nodes, LANES)))
        for _ in range(1000):
            solve(v, factors)
        return v

    np.testing.assert_allclose(repeated(solve_many), repeated(plain_solve_many), atol=1e-12)
    fast, slow = best_times(lambda: repeated(solve_many), lambda: repeated(plain_solve_many))
    theirs = f"Numba loop: {slow * 1e3:.1f} ms"
    return Line(f"sweeps, {nodes:,} nodes", f"{fast * 1e3:.1f} ms", theirs, slow / fast)


def lines() -> Iterator[Line]:
    yield theta_scheme(1)
    yield theta_scheme(16)
    yield vector_instructions(800)
    yield vector_instructions(8000)
