"""What must hold of a case's price. Each function yields relations, if it applies."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sweep.cases import Case
from sweep.contracts import Pays, Terms, call, digital, draw_payoff, put, total
from sweep.lines import Quantity, rounded, substituted
from sweep.models import Rate, Volatility, between, decades


class Relation(NamedTuple):
    """left = right, or left ≥ right if it is `one_sided`."""

    left: Quantity
    right: Quantity | float
    one_sided: bool = False


Relations = Iterator[Relation]
Identity = Callable[[Case, Generator], Relations]


def _restated(case: Case, vol: str, payoff: str | None = None, **changes: object) -> Case:
    """The case with other formulas for σ/y and the payoff."""
    pays = case.payoff if payoff is None else Pays.typed("", payoff, case.payoff.size, 0)
    return replace(case, volatility=Volatility("", vol), payoff=pays, **changes)


def finer_tolerance(case: Case, rng: Generator) -> Relations:
    costly = case.is_costly
    if case.rtol or not costly:
        finer = case.price(rtol=None if costly else 1e-11)
        # Falling short of so fine a tolerance is no excuse for a wrong error.
        yield Relation(case.price(), finer if costly else replace(finer, caveat=""))


def change_of_units(case: Case, rng: Generator) -> Relations:
    unit, terms = decades(rng, 1e-3, 1e3), case.terms
    vol, payoff = (substituted(x.formula, y=f"y/{unit}") for x in (case.volatility, case.payoff))
    lower, upper = (level and level * unit for level in (terms.lower, terms.upper))
    terms = replace(terms, lower=lower, upper=upper)
    yield Relation(
        case.price(), _restated(case, vol, payoff, terms=terms).price(spot=case.spot * unit)
    )


def expression_or_callable(case: Case, rng: Generator) -> Relations:
    """A named model or a table against its expression, and that against its callable."""
    given, named = case.volatility, rng.random() < 0.3
    other = given.as_expression() if given.opening else given.as_callable(named)
    yield Relation(case.price(), replace(case, volatility=other).price())


def payoff_retyped(case: Case, rng: Generator) -> Relations:
    code = repr(case.payoff.formula)
    if code == case.payoff.code or rng.random() < 0.3:
        code = case.payoff.as_callable(rng.random() < 0.3)
    yield Relation(case.price(), case.price(contract=case.terms.on(code)))


def linearity(case: Case, rng: Generator) -> Relations:
    if case.terms.kind == "american" or case.terms.rebate:
        return
    other = draw_payoff(rng, lambda: _strike(case, rng))
    if other.growth <= 1:
        weight = rounded(rng.normal() * case.payoff.size / other.size)
        both = total("", 0, (1, case.payoff), (weight, other))
        parts = case.price() + replace(case, payoff=other).price() * weight
        yield Relation(case.price(contract=case.terms.on(repr(both.formula))), parts)


def martingale(case: Case, rng: Generator) -> Relations:
    """With no bubble the forward is the spot less dividends; with one it is no more than that."""
    if case.terms.kind == "european" and case.has_usual_spot:
        strike = _strike(case, rng)
        forward = case.price(contract=f"Call({strike})") - case.price(contract=f"Put({strike})")
        fair = Quantity.exactly(case.spot * case.dividend.discount(case.tau))
        cash = strike * case.rate.discount(case.tau)
        yield Relation(fair, forward + cash, one_sided=case.is_bubble() is not False)


def chain(case: Case, rng: Generator) -> Relations:
    """A chain against a single price; and its prices fall, or for puts rise, with the strike."""
    if case.terms.rebate:
        return
    kind = (call, put, digital)[rng.integers(3)]
    strikes = sorted(
        {_strike(case, rng) for _ in range(rng.choice([3, 3 if case.is_costly else 12]))},
        reverse=kind is put,
    )
    contracts = [case.terms.on(kind(strike).code) for strike in strikes]
    line = case.line("pde.prices", contract=f"[{', '.join([*contracts, case.contract])}]")
    yield Relation(Quantity.of(line, len(strikes)), case.price())
    one = int(rng.integers(len(strikes)))
    yield Relation(Quantity.of(line, one), case.price(contract=contracts[one]))
    for i in range(1, len(strikes)):
        yield Relation(Quantity.of(line, i - 1), Quantity.of(line, i), one_sided=True)


def among_others(case: Case, rng: Generator) -> Relations:
    """The same price as one entry of a surface of maturities and spots."""
    taus = [rounded(case.tau * decades(rng, 0.02, 1)), case.tau]
    spots = [_strike(case, rng), case.spot, rounded(case.level * decades(rng, 0.1, 10))]
    line = case.line("pde.surface", tau=taus, spot=spots)
    yield Relation(Quantity.of(line, at=(1, 1)), case.price())
    yield Relation(Quantity.of(line, at=(0, 0)), case.price(tau=taus[0], spot=spots[0]))


def inversion(case: Case, rng: Generator) -> Relations:
    """With the asset as numeraire, 1/S has σ/y mirrored and the rates exchanged.

    A call becomes a put. A bubble becomes absorption at 0, where a European put pays nothing.
    """
    terms = case.terms
    # With a negative dividend, the put would gain by waiting at 0, which no call can do at ∞.
    mirrors = terms.kind != "american" or (case.payoff.kind == "call" and case.dividend.lowest >= 0)
    if not (mirrors and case.has_usual_spot):
        return
    strike = case.payoff.kinks[0] if case.payoff.kind == "call" else _strike(case, rng)
    lower, upper = (level and 1 / level for level in (terms.upper, terms.lower))
    mirror = _restated(
        case,
        substituted(case.volatility.formula, y="1/y"),
        rate=case.dividend,
        dividend=case.rate,
        terms=Terms(terms.name, lower, upper),
        spot=1 / case.spot,
    )
    pays = f"{strike}*Put(1/{strike})" + " + Digital(0) - 1" * (terms.kind != "american")
    ours = case.price(contract=replace(terms, rebate=0.0).on(f"Call({strike})"))
    theirs = mirror.price(contract=mirror.terms.on(pays)) * case.spot
    yield Relation(ours, replace(theirs, size=theirs.size + case.spot))


def change_of_clock(case: Case, rng: Generator) -> Relations:
    """Without rates, g(t)·σ(y) for a time τ is σ(y) for the time ∫g² dt."""
    if case.has_rates or not case.is_steady or rng.random() < 0.7:
        return
    size, when = between(rng, -0.7, 2), rounded(case.tau * rng.uniform(0.1, 0.9))
    if rng.random() < 0.5:
        pace, elapsed = f"1 + {size}*(t < {when})", case.tau + size * when
    else:
        pace = f"1 + {size}*exp(-t/{when})"
        elapsed = case.tau - size * when * math.expm1(-case.tau / when)
    timed = _restated(case, f"({case.volatility.formula})*sqrt({pace})")
    yield Relation(timed.price(), case.price(tau=elapsed))


def forward_measure(case: Case, rng: Generator) -> Relations:
    """S·exp(−∫(r − q)dt) has no drift, and a σ that depends on time."""
    smooth = not case.volatility.kinks  # Kinks would move with time, which is slow to solve.
    if case.has_rates and case.terms.kind == "european" and smooth and rng.random() < 0.5:
        growth = f"exp({case.rate.integral} - ({case.dividend.integral}))"
        discount = case.rate.discount(case.tau)
        vol = substituted(case.volatility.formula, y=f"y*{growth}")
        payoff = substituted(
            case.payoff.formula, y=f"y*{case.dividend.discount(case.tau) / discount}"
        )
        driftless = _restated(case, vol, payoff, rate=Rate(), dividend=Rate())
        yield Relation(case.price(), driftless.price() * discount)


def in_and_out(case: Case, rng: Generator) -> Relations:
    if case.terms.kind == "barrier" and case.payoff.growth <= 1:
        terms = replace(case.terms, rebate=0.0)
        out, into = (replace(case, terms=replace(terms, name=n)) for n in ("KnockOut", "KnockIn"))
        yield Relation(out.price() + into.price(), case.price(contract=case.payoff.code))


def stopped_martingale(case: Case, rng: Generator) -> Relations:
    """Without dividends, the asset sold at an upper barrier is worth the spot, in a bubble too."""
    if (upper := case.terms.upper) and case.spot < upper:
        sold = Terms("KnockOut", upper=upper, rebate=upper).on("Forward()")
        yield Relation(replace(case, dividend=Rate()).price(contract=sold), case.spot)


def early_exercise(case: Case, rng: Generator) -> Relations:
    """An American price is at least the European one and the payoff; a call has an identity."""
    if case.terms.kind != "american" or not case.has_usual_spot:
        return
    yield Relation(case.price(), case.price(contract=case.payoff.code), one_sided=True)
    yield Relation(case.price(), case.price(contract=case.payoff.code, tau=0), one_sided=True)
    if case.payoff.kind == "call" and case.dividend == Rate() and case.rate.lowest >= 0:
        (strike,) = case.payoff.kinks
        cash = strike * case.rate.discount(case.tau)
        yield Relation(case.price(), case.price(contract=f"Put({strike})") + case.spot - cash)
    if case.payoff.kind == "put" and not case.has_rates:
        yield Relation(case.price(), case.price(contract=case.payoff.code))


def _strike(case: Case, rng: Generator) -> float:
    return rounded(case.level * np.exp(1.5 * case.spread * rng.normal()), 6)


# Each case is held to all of the first that apply to it, and to one of the second.
OF_THE_TERMS: list[Identity] = [in_and_out, stopped_martingale, early_exercise]
GENERAL: list[Identity] = [
    finer_tolerance,
    change_of_units,
    expression_or_callable,
    payoff_retyped,
    linearity,
    martingale,
    chain,
    among_others,
    inversion,
    change_of_clock,
    forward_measure,
]
