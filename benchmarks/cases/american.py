"""An American put.

The contract is put(100) at spot 100 and τ = 1, under Black–Scholes with a volatility of 0.15 and a
rate of 0.03. Our time includes building the model and the exercise boundary. Errors are relative,
against QuantLib's `QdFpAmericanEngine` at its highest precision. QuantLib's finite differences are
`FdBlackScholesVanillaEngine`, on the first of a ladder of grids (steps × nodes) that is within the
tolerance. Its specialised engine, which takes only Black–Scholes, is shown at its two faster
settings.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import QuantLib as ql
from rivals import EXPIRY, TODAY, black_scholes
from timing import Line, best_times

from bubblecheck import American, BlackScholes, Put, pde

VOL, RATE, STRIKE, SPOT, TAU = 0.15, 0.03, 100.0, 100.0, 1.0
# Its error is of first order in time and of second in space, so it is cheapest with steps ∝ nodes².
LADDER = [(round(nodes**2 / 50), nodes) for nodes in (round(50 * 2 ** (k / 4)) for k in range(20))]


def quantlib_put(engine: Any, *settings: Any) -> float:
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, STRIKE)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, EXPIRY))
    option.setPricingEngine(engine(black_scholes(SPOT, VOL, RATE), *settings))
    return float(option.NPV())


def our_put(rtol: float) -> float:
    model = BlackScholes(VOL, rate=RATE)
    return float(pde.price(model, American(Put(STRIKE)), TAU, SPOT, rtol=rtol).value)


def lines() -> Iterator[Line]:
    special, differences = ql.QdFpAmericanEngine, ql.FdBlackScholesVanillaEngine
    true = quantlib_put(special, special.highPrecisionScheme())

    def line(rtol: float, name: str, *rival: Any) -> Line:
        contenders = partial(our_put, rtol), partial(quantlib_put, *rival)
        times = best_times(*contenders, rounds=3)
        ours, theirs = (
            f"{seconds * 1e3:.3g} ms, error {abs(contender() / true - 1):.0e}"
            for seconds, contender in zip(times, contenders, strict=True)
        )
        work = f"American put, `rtol={rtol:g}`"
        return Line(work, ours, f"QuantLib, {name}: {theirs}", times[1] / times[0])

    for rtol in (1e-3, 1e-4, 1e-5):
        grid = next(g for g in LADDER if abs(quantlib_put(differences, *g) / true - 1) <= rtol)
        yield line(rtol, "finite differences on {} × {}".format(*grid), differences, *grid)
    yield line(1e-5, "specialised, fast", special, special.fastScheme())
    yield line(1e-6, "specialised, accurate", special, special.accurateScheme())
