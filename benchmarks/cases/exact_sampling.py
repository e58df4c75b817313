"""Monte Carlo with exact transitions.

The contract is call(3) at spot 3 and τ = 1, under CEV with a = 0.5. Paths a second are those of
`mc.price` on 2²³ paths, with weights and diagnostics; the rival is NumPy's
`noncentral_chisquare` and the payoff. Sobol sampling uses 2²⁰ paths, and its variance is the mean
squared error over 40 seeds.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from timing import Line, best_times

from bubblecheck import CEV, Call, mc
from bubblecheck.validation import exact

A, STRIKE, SPOT, TAU = 0.5, 3.0, 3.0, 1.0


def numpy_payoffs(model: CEV, paths: int) -> Any:
    shift = float(model.f_inverse(SPOT)) ** 2 / TAU
    squares = np.random.default_rng(1).noncentral_chisquare(2 * model.nu + 2, shift, paths)
    return np.maximum(float(model.f(math.sqrt(TAU))) * squares**-model.nu - STRIKE, 0)


def throughput(beta: float) -> Iterator[Line]:
    model, paths = CEV(A, beta=beta), 2**23

    def ours(threads: int) -> Callable[[], Any]:
        return lambda: mc.price(model, Call(STRIKE), TAU, SPOT, paths=paths, rng=1, threads=threads)

    times = best_times(ours(2), ours(1), lambda: numpy_payoffs(model, paths).mean(), rounds=10)
    two, one, peer = (f"{paths / t / 1e6:.1f} M/s" for t in times)
    work = f"exact paths, β={beta}, two threads"
    yield Line(work, two, f"NumPy: {peer}", times[2] / times[0])
    yield Line(work, two, f"one thread: {one}", times[1] / times[0])


def sobol() -> Line:
    model, paths = CEV(A, beta=2.5), 2**20

    def ours(seed: int = 1) -> float:
        return float(
            mc.price(
                model, Call(STRIKE), TAU, SPOT, paths=paths, rng=seed, sampling="sobol", threads=2
            ).value
        )

    fast, slow = best_times(ours, lambda: numpy_payoffs(model, paths).mean())
    # Ours is the true squared error over many seeds, not the error that the result reports.
    true = exact.price(model, Call(STRIKE), TAU, SPOT).value
    variance = np.mean([(ours(seed) - true) ** 2 for seed in range(40)])
    plain = numpy_payoffs(model, 8 * paths).var() / paths
    return Line(
        "variance × time, Sobol",
        f"{variance:.1e} × {fast * 1e3:.0f} ms",
        f"NumPy: {plain:.1e} × {slow * 1e3:.0f} ms",
        plain * slow / (variance * fast),
    )


def lines() -> Iterator[Line]:
    for beta in (1.5, 2.5):
        yield from throughput(beta)
    yield sobol()
