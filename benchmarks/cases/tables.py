"""A table of volatilities.

The table is a smile of 50 levels from 40 to 250 by 20 times, with a flat wing. The contracts are
100 calls from 70 to 130, at spot 100, τ = 1 and a rate of 0.03. Our time includes building the
model. The rival is QuantLib's `FdBlackScholesVanillaEngine` with the same table as a
`FixedLocalVolSurface`, on the first of a ladder of grids (steps × nodes) that is within 1e-4 at
every strike. Errors are relative, the worst over the strikes, against a solve of ours for each
strike, which shares no work with the chain.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import QuantLib as ql
from rivals import DAYS, TODAY, black_scholes, call
from timing import Line, best_times

from bubblecheck import Call, LocalVol, pde
from bubblecheck.inputs import Array

STRIKES, RATE = np.linspace(70, 130, 100), 0.03
LADDER = [(nodes // 4, nodes) for nodes in (round(100 * 2 ** (k / 2)) for k in range(12))]


def table(rows: int, columns: int) -> tuple[Array, Array, Array]:
    levels, times = np.geomspace(40, 250, rows), np.linspace(0, 1, columns)
    x = np.log(levels / 100)[:, None]
    return levels, 0.2 + (0.15 * x * x - 0.06 * x + 0.03) * np.exp(-times), times


def ours(rows: int = 50, columns: int = 20) -> Array:
    model = LocalVol.from_table(*table(rows, columns), "flat", rate=RATE)
    found = pde.prices(model, [Call(strike) for strike in STRIKES], 1, 100, rtol=1e-6)
    return np.array([result.value for result in found])


def quantlib(steps: int, nodes: int) -> Array:
    levels, vols, times = (x.tolist() for x in table(50, 20))
    surface = ql.FixedLocalVolSurface(TODAY, times, levels, ql.Matrix(vols), DAYS)
    surface.enableExtrapolation()
    process = black_scholes(100, 0.25, RATE, surface)
    engine = ql.FdBlackScholesVanillaEngine(
        process, steps, nodes, 0, ql.FdmSchemeDesc.Douglas(), True
    )
    return np.array([call(strike, engine) for strike in STRIKES])


def lines() -> Iterator[Line]:
    model = LocalVol.from_table(*table(50, 20), "flat", rate=RATE)
    true = np.array([pde.price(model, Call(strike), 1, 100).value for strike in STRIKES])
    grid = next(grid for grid in LADDER if np.abs(quantlib(*grid) / true - 1).max() <= 1e-4)
    contenders = ours, partial(quantlib, *grid)
    times = best_times(*contenders, rounds=2)
    cell, rival = (
        f"{seconds:.2g} s, error {np.abs(contender() / true - 1).max():.0e}"
        for seconds, contender in zip(times, contenders, strict=True)
    )
    rival = "QuantLib, {} × {}: {}".format(*grid, rival)
    yield Line("100 strikes, `rtol=1e-6`", cell, rival, times[1] / times[0])
    for shape in ((500, 20), (50, 200), (158, 63)):
        large, small = best_times(partial(ours, *shape), ours, rounds=2)
        work = "ten times the entries, {} × {}".format(*shape)
        yield Line(work, f"{large:.2g} s", f"50 × 20: {small:.2g} s", small / large)
