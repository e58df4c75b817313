"""The estimates that calibrate.py repeats, each with a true value from elsewhere. All have τ = 1.

`BANDS` are prices from independent paths. `TAILS` has each kind of estimator on Sobol points.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bubblecheck import (
    CEV,
    QNV,
    Call,
    Digital,
    Forward,
    KnockOut,
    LocalVol,
    Power,
    Put,
    mc,
    pde,
)
from bubblecheck.mc.estimators.functionals import SteeredBelow, TimeIntegral
from bubblecheck.mc.estimators.meander import meander_means
from bubblecheck.mc.processes.process import Process
from bubblecheck.mc.running.run import Run
from bubblecheck.specs import as_payoffs
from bubblecheck.validation import exact

PATHS = 10_000
NET = 2**13  # 32 scramblings of 256 points: between a quick report's smallest and largest.
MANY, SOME, FEW = 10_000, 1000, 200  # Seeds. Fewer go to estimates that cost more.
NU_1, NU_THIRD, QUADRATIC = CEV(0.5, 1), CEV(0.5, 1 / 3), QNV(1, -1)
MIXED = LocalVol("0.2*y + 0.3*y^1.75")
MARKET = LocalVol("2*y^0.5", rate=0.05)


class Trial(NamedTuple):
    estimate: Callable[..., mc.Estimate]
    truth: Callable[[], float]
    seeds: int
    plain: bool = False  # Whether plain averaging stands beside it.


def price(
    model: Any, payoff: Any, spot: float, seeds: int = SOME, plain: bool = False, **options: Any
) -> Trial:
    source = pde if isinstance(model, LocalVol) else exact
    options = options if "rtol" in options else {"paths": PATHS, **options}
    estimate = functools.partial(mc.price, model, payoff, 1, spot, **options)
    return Trial(estimate, lambda: source.price(model, payoff, 1, spot).value, seeds, plain)


def sobol_price(model: Any, payoff: Any, spot: float, seeds: int = MANY, **options: Any) -> Trial:
    return price(model, payoff, spot, seeds, sampling="sobol", paths=NET, **options)


def law(function: Any, model: Any, truth: Callable[[Any], float], seeds: int = MANY) -> Trial:
    """At the position of the price 3. The truth is a function of the forward's Greeks there."""
    x = float(model.f_inverse(3))
    in_time = function in (mc.last_passage_law, mc.hitting_time_law)
    estimate = functools.partial(function, model, *((x, 1.0) if in_time else (1, x)), paths=NET)
    return Trial(estimate, lambda: truth(pde.greeks(model, Forward(), 1, 3)), seeds)


def meander(model: Any, seeds: int, sobol: bool) -> Trial:
    functions = as_payoffs(["min(1, 3/y)"])

    def estimate(rng: int, threads: int) -> mc.Estimate:
        return meander_means(model, functions, 1, 1, Run(NET, rng, threads=threads, sobol=sobol))

    forward = functools.partial(pde.price, model, Forward(), 1, [3, math.inf])
    return Trial(estimate, lambda: np.divide(*forward().value), seeds)


def of_paths(task: Callable[[Process], Any], truth: float) -> Trial:
    """A function of four steps of the Bessel process in four dimensions, from 0."""
    made = task(Process.of(NU_1, "f", (0.0, 0.0), [1.0], 4))

    def estimate(rng: int, threads: int) -> mc.Estimate:
        return Run(NET, rng, threads=threads, sobol=True).estimate(lambda _: made)

    return Trial(estimate, lambda: truth, MANY)


def _lost(greeks: Any) -> float:
    return 1 - greeks.value / 3


BANDS = {
    "ν=1, forward at ∞": price(NU_1, Forward(), math.inf, plain=True),
    "ν=1, power(1.45) at ∞": price(NU_1, Power(1.45), math.inf, plain=True),
    "ν=1/3, power(2.35) at ∞": price(NU_THIRD, Power(2.35), math.inf, plain=True),
    "QNV, power(1.9) at 3": price(QUADRATIC, Power(1.9), 3, plain=True),
    "ν=1, call(300) at 3": price(NU_1, Call(300), 3, plain=True),
    "ν=1/3, digital(8) at 1": price(NU_THIRD, Digital(8), 1, plain=True),
    "ν=1, power(1.9) at 3, dual": price(NU_1, Power(1.9), 3, plain=True, measure="1/f"),
    "ν=4, put(1.7) at 10⁴, dual": price(CEV(1.1, 4), Put(1.7), 1e4, plain=True, measure="1/f"),
    "QNV, call(3) at 3, dual": price(QUADRATIC, Call(3), 3, measure="1/f"),
    "ν=1, power(1.45) at ∞, to rtol=2%": price(NU_1, Power(1.45), math.inf, rtol=0.02),
    "ν=1, meander": meander(NU_1, SOME, sobol=False),
    "σ, power(1.6) at ∞": price(MIXED, Power(1.6), math.inf, FEW, plain=True),
    "σ, forward at 3, dual": price(MIXED, Forward(), 3, FEW, measure="1/f"),
    "σ, call(3) at 1": price(MIXED, Call(3), 1, FEW),
    "market, put(3) at 3": price(MARKET, Put(3), 3, FEW),
    "market, knock-out": price(MARKET, KnockOut(Call(3), upper=8), 3, FEW),
}

TAILS = {
    "ν=1, power(1.9) at ∞": sobol_price(NU_1, Power(1.9), math.inf),
    "ν=1, digital(3) at 3, dual": sobol_price(NU_1, Digital(3), 3, measure="1/f"),
    "QNV, call(6) at 0.2": sobol_price(QUADRATIC, Call(6), 0.2),
    "ν=1/3, meander": meander(NU_THIRD, MANY, sobol=True),
    "QNV, law of X": law(mc.position_law, QUADRATIC, lambda greeks: greeks.delta.value),
    "QNV, last passage": law(mc.last_passage_law, QUADRATIC, _lost),
    "ν=1/3, hitting time": law(mc.hitting_time_law, NU_THIRD, _lost),
    # E X_t² = 4t, which the trapezoid rule integrates exactly.
    "ν=1, time integral": of_paths(lambda paths: TimeIntegral(paths, lambda t, x: x * x), 2.0),
    # With this push the four coordinates are Ornstein–Uhlenbeck processes.
    "ν=1, steered paths": of_paths(
        lambda paths: SteeredBelow(paths, lambda t, x: -x / 10, np.array([2.0])),
        special.gammainc(2, 0.4 / -math.expm1(-0.2)),
    ),
    "σ, call(3) at 3": sobol_price(MIXED, Call(3), 3, SOME),
    "σ, power(1.6) at 3": sobol_price(MIXED, Power(1.6), 3, FEW),
    "σ, future infimum": law(mc.future_infimum_law, MIXED, lambda greeks: greeks.value / 3, FEW),
    "σ, hitting time": law(mc.hitting_time_law, MIXED, _lost, FEW),
}
