"""The θ-scheme of the published methods.

8,000 nodes and 1,000 implicit steps, without the entrance solve that gives `.error`. The rival
calls `scipy.linalg.solve_banded` once a step, for all payoffs together.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import solve_banded
from timing import Line, best_times

from bubblecheck import CEV, Call, pde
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


def lines() -> Iterator[Line]:
    yield theta_scheme(1)
    yield theta_scheme(16)
