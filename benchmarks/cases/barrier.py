"""A barrier.

The contract is an up-and-out call(100) with its barrier at 125, at spot 100 and τ = 1, under
Black–Scholes with a volatility of 0.15 and a rate of 0.03. The rival is QuantLib's
`FdBlackScholesBarrierEngine`, on the first of a ladder of grids (steps × nodes) that is within the
tolerance. Errors are relative, against the closed form.
"""

from collections.abc import Iterator
from functools import partial

import QuantLib as ql
from rivals import EXPIRY, black_scholes
from timing import Line, best_times

from bubblecheck import BlackScholes, Call, KnockOut, pde
from bubblecheck.validation import exact

CONTRACT = KnockOut(Call(100), upper=125)
# Its error is of first order in time, so it is cheapest with many steps on few nodes.
LADDER = [(round(nodes**2 / 10), nodes) for nodes in (round(20 * 2 ** (k / 4)) for k in range(28))]


def quantlib(steps: int, nodes: int) -> float:
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
    option = ql.BarrierOption(ql.Barrier.UpOut, 125, 0, payoff, ql.EuropeanExercise(EXPIRY))
    engine = ql.FdBlackScholesBarrierEngine(black_scholes(100, 0.15, 0.03), steps, nodes)
    option.setPricingEngine(engine)
    return float(option.NPV())


def ours(rtol: float) -> float:
    return float(pde.price(BlackScholes(0.15, rate=0.03), CONTRACT, 1, 100, rtol=rtol).value)


def lines() -> Iterator[Line]:
    true = exact.price(BlackScholes(0.15, rate=0.03), CONTRACT, 1, 100).value
    for rtol in (1e-3, 1e-4, 1e-5):
        grid = next(grid for grid in LADDER if abs(quantlib(*grid) / true - 1) <= rtol)
        contenders = partial(ours, rtol), partial(quantlib, *grid)
        peer, *times = best_times(contenders[1], *contenders[:1] * 10, rounds=3)
        cell, rival = (
            f"{seconds * 1e3:.3g} ms, error {abs(contender() / true - 1):.0e}"
            for seconds, contender in zip((min(times), peer), contenders, strict=True)
        )
        rival = "QuantLib, {} × {}: {}".format(*grid, rival)
        yield Line(f"knock-out, `rtol={rtol:g}`", cell, rival, peer / min(times))
