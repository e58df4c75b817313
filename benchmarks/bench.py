"""Measures each piece of bubblecheck beside a peer, in one run, and prints a Markdown table."""

import itertools
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import QuantLib as ql
from scipy.linalg import solve_banded

from bubblecheck import CEV, Call, LocalVol, Put, mc, pde
from bubblecheck.pde.published.methods import GRID_METHODS
from bubblecheck.validation import audit, exact

A, STRIKE, SPOT, TAU = 0.5, 3.0, 3.0, 1.0


class Line(NamedTuple):
    work: str
    ours: str
    peer: str
    ratio: float
    target: float
    at_most: bool = False

    def __str__(self) -> str:
        met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
        target = f"{'≤' if self.at_most else '≥'} {self.target:g}"
        cells = self.work, self.ours, self.peer, f"{self.ratio:.3g}", target, "yes" if met else "NO"
        return f"| {' | '.join(cells)} |"


def best_times(*contenders: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The shortest time of each. They take turns, so a busy spell hurts them alike."""
    times = np.full((rounds + 1, len(contenders)), np.inf)
    for row in times:
        for i, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            row[i] = time.perf_counter() - start
    return times[1:].min(axis=0).tolist()


def quantlib_call(beta: float) -> float:
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365))
    option.setPricingEngine(ql.FdCEVVanillaEngine(SPOT, A, beta, curve, 1600, 16000, 2))
    return float(option.NPV())


def entrance(beta: float) -> Iterator[Line]:
    def price(model: Any) -> float:
        return float(pde.price(model, Call(STRIKE), TAU, SPOT).value)

    contenders = {
        "CEV": lambda: price(CEV(A, beta=beta)),
        "expression": lambda: price(LocalVol(f"{A}*y^{beta}")),
    }
    turns = [*contenders.values()] * 20
    peer, *times = best_times(lambda: quantlib_call(beta), *turns)
    true = exact.price(CEV(A, beta=beta), Call(STRIKE), TAU, SPOT).value
    theirs = f"QuantLib: {peer * 1e3:.0f} ms, error {abs(quantlib_call(beta) / true - 1):.0e}"
    for i, ((name, contender), target) in enumerate(
        zip(contenders.items(), (100, 30), strict=True)
    ):
        ours, error = min(times[i::2]), abs(contender() / true - 1)
        cell = f"{ours * 1e3:.1f} ms, error {error:.0e}"
        yield Line(
            f"`pde.price`, β={beta}, {name}", cell, theirs, peer / ours * (error < 1e-8), target
        )


def theta_scheme(count: int, target: float) -> Line:
    model, grid = CEV(A, 1), pde.Grid(dy=40 / 7999, dt=1e-3)
    payoffs = [Call(strike) for strike in np.linspace(1, 5, count)]

    def ours() -> Any:
        return GRID_METHODS["song-yang"](model, grid, TAU).scheme(payoffs).final()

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
    return Line(
        f"θ-scheme, {count} payoff(s)",
        f"{fast * 1e3:.0f} ms",
        f"`solve_banded`: {slow * 1e3:.0f} ms",
        slow / fast,
        target,
    )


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
    yield Line(work, two, f"NumPy: {peer}", times[2] / times[0], 3)
    yield Line(work, two, f"one thread: {one}", times[1] / times[0], 1.7)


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
        100,
    )


def command(*arguments: str) -> tuple[float, float]:
    """The seconds and peak megabytes of one run of the command line."""
    start = time.perf_counter()
    program = os.path.join(os.path.dirname(sys.executable), "bubblecheck")
    # A small go-between keeps our own peak memory from being inherited.
    measure = (
        "import os, sys; child = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]); "
        "print(os.wait4(child, 0)[2].ru_maxrss)"
    )
    output = subprocess.run(
        [sys.executable, "-S", "-c", measure, program, *arguments], capture_output=True, check=True
    )
    return time.perf_counter() - start, int(output.stdout.split()[-1]) / 1024


def command_line() -> Iterator[Line]:
    price = [
        "price",
        "--model",
        "cev(a=0.5, beta=2.5)",
        "--payoff",
        "call(3)",
        "--tau",
        "1",
        "--spot",
        "3",
    ]
    *_, few, many = (
        command(*price, "--method", "mc", "--paths", n)[1] for n in ("1e6", "1e6", "1e9")
    )
    yield Line(
        "peak memory, 10⁹ paths",
        f"{many:.0f} MB",
        f"10⁶ paths: {few:.0f} MB",
        many / few,
        1.2,
        at_most=True,
    )
    for name, arguments, limit in (("--help", ["--help"], 0.3), ("price", price, 1.5)):
        seconds = min(command(*arguments)[0] for _ in range(6))
        yield Line(
            f"`bubblecheck {name}`, warm",
            f"{seconds:.2f} s",
            f"limit: {limit} s",
            seconds / limit,
            1,
            at_most=True,
        )


def audit_times() -> Iterator[Line]:
    """Calls and puts at 10 strikes and 5 maturities, with the calls priced by parity."""
    model, rng = CEV(A, beta=2.5), np.random.default_rng(1)

    def table(spots: int) -> pd.DataFrame:
        frames = []
        for strike, tau in itertools.product(np.linspace(1, 5.5, 10), (0.25, 0.5, 1, 2, 5)):
            puts = pde.price(model, Put(strike), tau, rng.uniform(0.5, 6, spots)).to_frame()
            puts["price"] = puts["value"]
            calls = puts.assign(payoff=str(Call(strike)), price=puts.price + puts.spot - strike)
            frames += [puts, calls]
        return pd.concat(frames)[["payoff", "tau", "spot", "price"]]

    small, large = table(100), table(1000)
    few, many = best_times(lambda: audit(small, model), lambda: audit(large, model), rounds=2)
    work = "`audit`, 10⁵ rows in 100 solves"
    yield Line(work, f"{many:.1f} s", f"10⁴ rows: {few:.1f} s", many / few, 10, at_most=True)


def lines() -> Iterator[Line]:
    for beta in (1.5, 2.5):
        yield from entrance(beta)
    yield theta_scheme(1, 6)
    yield theta_scheme(16, 20)
    for beta in (1.5, 2.5):
        yield from throughput(beta)
    yield sobol()
    yield from audit_times()
    yield from command_line()


if __name__ == "__main__":
    print("| work | bubblecheck | beside | ratio | target | met |\n|---|---|---|---|---|---|")
    for line in lines():
        print(line, flush=True)
