"""The Greeks against differences of prices."""

from collections.abc import Callable
from dataclasses import replace

from numpy.random import Generator

from sweep.cases import Case
from sweep.identities import Relation, Relations
from sweep.lines import Quantity, substituted
from sweep.models import Rate, Volatility

STEP = 1e-3  # As a part of the distance over which a price changes much.


def greeks(case: Case, rng: Generator) -> Relations:
    """One Greek of a case, drawn at random. Gamma and theta jump at a kink, which is left out."""
    reach = STEP * case.spread * case.spot
    marks = [*case.volatility.kinks, case.terms.lower or 0, case.terms.upper or 0]
    if not case.has_usual_spot or any(abs(case.spot - mark) < 4 * reach for mark in marks):
        return
    if case.is_costly and rng.random() < 0.7:
        return
    line = case.line("pde.greeks")
    fine = replace(case, rtol=None if case.is_costly else 1e-10)
    deltas = fine.line("pde.greeks", spot=[case.spot + k * reach for k in range(4)])

    def later(h: float) -> Quantity:
        vol, rate, dividend = (
            substituted(x.formula, t=f"t + {h}")
            for x in (case.volatility, case.rate, case.dividend)
        )
        moved = replace(
            fine, volatility=Volatility("", vol), rate=Rate(rate), dividend=Rate(dividend)
        )
        return moved.price(tau=case.tau - h)

    def wilder(h: float) -> Quantity:
        return replace(fine, volatility=Volatility("", f"{case.volatility.formula} + {h}")).price()

    bumps: dict[str, tuple[Callable[[float], Quantity], float]] = {
        "delta": (lambda h: fine.price(spot=case.spot + h), reach),
        "gamma": (lambda h: Quantity.of(deltas, "delta", (round(h / reach),)), reach),
        "theta": (later, STEP * case.tau),
        "vega": (wilder, STEP * case.spread / case.tau**0.5),
        "rho": (
            lambda h: replace(fine, rate=Rate(f"{case.rate.formula} + {h}")).price(),
            STEP * case.spread / case.tau,
        ),
    }
    name = str(rng.choice(list(bumps)))
    yield Relation(Quantity.of(line), case.price())
    yield Relation(Quantity.of(line, name), _slope(*bumps[name]))


def _slope(price: Callable[[float], Quantity], step: float) -> Quantity:
    """The derivative at 0 from the right, of order 3. Its error includes that of order 2."""
    v = [price(k * step) for k in range(4)]
    rough = (v[1] * 4 - v[0] * 3 - v[2]) * (1 / (2 * step))
    slope = (v[1] * 18 - v[0] * 11 - v[2] * 9 + v[3] * 2) * (1 / (6 * step))
    return replace(slope, error=slope.error + abs(slope.value - rough.value))
