"""QuantLib's engines, set up for the benchmarks' contracts. Every option matures in one year."""

from typing import Any

import QuantLib as ql

A, STRIKE, SPOT, TAU = 0.5, 3.0, 3.0, 1.0
TODAY = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
EXPIRY, DAYS = TODAY + 365, ql.Actual365Fixed()


def curve(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def black_scholes(spot: float, vol: float, rate: float, local_vol: Any = None) -> Any:
    """With a `local_vol`, `vol` only sets the range of the grid."""
    flat = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, DAYS))
    market = ql.QuoteHandle(ql.SimpleQuote(spot)), curve(0.0), curve(rate), flat
    if local_vol is None:
        return ql.BlackScholesMertonProcess(*market)
    return ql.GeneralizedBlackScholesProcess(*market, ql.LocalVolTermStructureHandle(local_vol))


def call(strike: float, engine: Any) -> float:
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(EXPIRY))
    option.setPricingEngine(engine)
    return float(option.NPV())


def cev_call(beta: float, steps: int, nodes: int) -> float:
    return call(STRIKE, ql.FdCEVVanillaEngine(SPOT, A, beta, curve(0.0), steps, nodes, 2))
