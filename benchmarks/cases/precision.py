"""Work against precision.

The contract is call(3) at spot 3 and τ = 1, under CEV with a = 0.5 and β = 1.5, where QuantLib's
`FdCEVVanillaEngine` converges. It runs on steps × nodes, with two damping steps. Beside each grid
stands our loosest `rtol`, from 1e-3 to 1e-10, whose true error is as small. Errors are relative,
against the closed form. The run also draws docs/pictures/work-precision.png.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from rivals import SPOT, STRIKE, TAU, A, cev_call
from timing import Line, best_times

from bubblecheck import CEV, Call, pde
from bubblecheck.validation import exact, style

BETA = 1.5
GRIDS = [(5, 25), (5, 50), (10, 100), (25, 250), (50, 500), (100, 1000), (400, 4000), (1600, 16000)]
RTOLS = [10.0**-digits for digits in range(3, 11)]
PICTURE = Path(__file__).parents[2] / "docs" / "pictures" / "work-precision.png"


def our_call(rtol: float) -> float:
    return float(pde.price(CEV(A, beta=BETA), Call(STRIKE), TAU, SPOT, rtol=rtol).value)


def lines() -> Iterator[Line]:
    true = exact.price(CEV(A, beta=BETA), Call(STRIKE), TAU, SPOT).value
    runs = [partial(our_call, rtol) for rtol in RTOLS] + [
        partial(cev_call, BETA, *g) for g in GRIDS
    ]
    points = [
        (max(abs(run() / true - 1), 1e-16), 1e3 * min(best_times(run, run, rounds=12)))
        for run in runs
    ]
    ours, theirs = points[: len(RTOLS)], points[len(RTOLS) :]
    for grid, (error, time) in zip(GRIDS, theirs, strict=True):
        rtol, (our_error, our_time) = next(
            pair for pair in zip(RTOLS, ours, strict=True) if pair[1][0] <= error
        )
        cell = f"`rtol={rtol:g}`: {our_time:.2g} ms, error {our_error:.0e}"
        rival = "QuantLib, {} × {}: {:.3g} ms".format(*grid, time)
        yield Line(f"error {error:.0e}", cell, rival, time / our_time)
    draw(ours, theirs)


def draw(ours: list[tuple[float, float]], theirs: list[tuple[float, float]]) -> None:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    ax = figure.subplots()
    times = [time for _, time in ours]
    ax.loglog(*zip(*theirs, strict=True), "s-", color=style.ORANGE, label="QuantLib")
    ax.loglog(RTOLS, times, "o--", color=style.SKY, label="bubblecheck, at the rtol asked for")
    ax.loglog(*zip(*ours, strict=True), "o", color=style.BLUE, label="bubblecheck, true error")
    ax.invert_xaxis()
    style.finish(ax, "relative error", "milliseconds")
    figure.savefig(PICTURE, dpi=130)
