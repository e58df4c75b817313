"""The entrance method.

The contract is call(3) at spot 3 and τ = 1, under CEV with a = 0.5. Our time includes building
the model. The rival is QuantLib's `FdCEVVanillaEngine` on 1600 × 16000 with two damping steps.
Errors are relative, against the closed form.
"""

from collections.abc import Iterator
from typing import Any

import QuantLib as ql
from timing import Line, best_times

from bubblecheck import CEV, Call, LocalVol, pde
from bubblecheck.validation import exact

A, STRIKE, SPOT, TAU = 0.5, 3.0, 3.0, 1.0


def quantlib_call(beta: float) -> float:
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365))
    option.setPricingEngine(ql.FdCEVVanillaEngine(SPOT, A, beta, curve, 1600, 16000, 2))
    return float(option.NPV())


def one_price(beta: float) -> Iterator[Line]:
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
    for i, (name, contender) in enumerate(contenders.items()):
        ours, error = min(times[i::2]), abs(contender() / true - 1)
        cell = f"{ours * 1e3:.1f} ms, error {error:.0e}"
        yield Line(f"`pde.price`, β={beta}, {name}", cell, theirs, peer / ours)


def lines() -> Iterator[Line]:
    for beta in (1.5, 2.5):
        yield from one_price(beta)
