"""A numbered case: a model, a contract, a maturity and a spot."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep.contracts import Pays, Terms, draw_payoff, draw_terms
from sweep.lines import Quantity, rounded, run, uses_time
from sweep.models import Rate, Volatility, decades, draw_rate, draw_volatility, pick

SEED = 2401_05549


@dataclass(frozen=True)
class Case:
    """`level` is a price near the spot, and `spread` about the standard deviation of log y."""

    number: int
    volatility: Volatility
    rate: Rate
    dividend: Rate
    payoff: Pays
    terms: Terms
    tau: float
    spot: float
    rtol: float | None
    level: float
    spread: float

    @property
    def model(self) -> str:
        return self.volatility.code(self.rate, self.dividend)

    @property
    def contract(self) -> str:
        return self.terms.on(self.payoff.code)

    @property
    def has_rates(self) -> bool:
        return (self.rate, self.dividend) != (Rate(), Rate())

    @property
    def has_curves(self) -> bool:
        return uses_time(f"{self.rate.formula} {self.dividend.formula}")

    @property
    def is_steady(self) -> bool:
        return not uses_time(self.volatility.formula)

    @property
    def is_costly(self) -> bool:
        """Whether one price takes about ten times as long as usual."""
        return self.terms.kind == "american" or not self.is_steady or self.has_curves

    @property
    def has_usual_spot(self) -> bool:
        return 0 < self.spot < math.inf

    @property
    def tags(self) -> set[str]:
        flags = {"rates": self.has_rates, "curves": self.has_curves, "surface": not self.is_steady}
        kinds = {self.volatility.kind, self.payoff.kind, self.terms.kind}
        return kinds | {name for name, holds in flags.items() if holds}

    def line(self, function: str = "pde.price", **changes: object) -> str:
        """A call of `function` on this case, with any of its arguments changed or added."""
        given = {"model": self.model, "contract": self.contract, "tau": self.tau, "spot": self.spot}
        given |= {"rtol": self.rtol if function.startswith("pde") else None} | changes
        first = [str(given.pop(name)) for name in ("model", "contract", "tau", "spot")]
        keywords = [f"{name}={value}" for name, value in given.items() if value is not None]
        return f"{function}({', '.join(first + keywords)})"

    def price(self, function: str = "pde.price", **changes: object) -> Quantity:
        return Quantity.of(self.line(function, **changes))

    def is_bubble(self) -> bool | None:
        """What the model itself says, or None if σ depends on time."""
        return run(self.model).conditions.is_bubble if self.is_steady else None


def draw_case(number: int, seed: int = SEED) -> Case:
    rng = np.random.default_rng([seed, number])
    scale, vol = decades(rng, 1e-3, 1e5), decades(rng, 0.1, 0.8)
    tau = decades(rng, 0.1, 5)
    match pick(rng, usual=14, short=2, long=2, calm=1, wild=1):
        case "short":
            tau = decades(rng, 1e-4, 0.1)
        case "long":
            tau = decades(rng, 5, 50)
        case "calm":
            vol = decades(rng, 0.01, 0.1)
        case "wild":
            vol = decades(rng, 0.8, 3)
    volatility = draw_volatility(rng, scale, vol, tau)
    spread = min(vol * math.sqrt(tau), 1.0)

    def near(centre: float) -> float:
        distance = spread * rng.normal() * (3 if rng.random() < 0.15 else 1)
        return rounded(centre * math.exp(distance), 6)

    market = pick(rng, none=10, rate=4, both=4, equal=1, curves=0.6)
    rate = Rate() if market == "none" else draw_rate(rng, tau, market == "curves")
    dividend = {"both": draw_rate(rng, tau, False), "equal": rate}.get(market, Rate())
    if market == "curves" and rng.random() < 0.4:
        dividend = draw_rate(rng, tau, True)

    level = near(scale)
    payoff = draw_payoff(rng, lambda: near(level))
    place = pick(rng, near=16, kink=2, far=1, zero=0.2, infinity=0.8)
    kinks = [*volatility.kinks, *payoff.kinks]
    if place == "kink" and kinks:
        level = float(rng.choice(kinks))
    elif place == "far":
        level = rounded(level * decades(rng, 0.03, 30))
    terms = draw_terms(rng, payoff, level, spread)
    endless = volatility.kind == "qnv" or (volatility.kind == "smooth" and terms.kind == "european")
    spot = {"zero": 0.0, "infinity": math.inf if endless else level}.get(place, level)
    loosest = -2 if terms.kind == "american" else -3
    rtol = float(f"1e{loosest - rng.integers(4)}")
    case = Case(number, volatility, rate, dividend, payoff, terms, tau, spot, rtol, level, spread)
    return replace(case, rtol=None) if rng.random() < (0.3 if case.is_costly else 0.6) else case
