"""From a law to prices: by a formula where one keeps its digits, and otherwise by integration."""

from collections.abc import Callable

import numpy as np

from bubblecheck.contracts.barriers import Barrier, KnockIn
from bubblecheck.contracts.payoffs import Payoff, Power
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.specs import AnyContract
from bubblecheck.validation.formulas.barriers import Watched
from bubblecheck.validation.formulas.integration import integrate
from bubblecheck.validation.formulas.law import EPSILON, Law, Terms
from bubblecheck.validation.formulas.markets import laws

_GOOD_ENOUGH = 3e-12  # A relative error that integration would not much improve on.


def of_contract(model: Model, contract: AnyContract, tau: float, spots: Array) -> Array:
    """Rows of prices and their errors, at spots that are positive and not knocked out."""
    rows, plain = np.zeros((2, len(spots))), np.ones(len(spots), dtype=bool)
    if isinstance(contract, Barrier):
        plain = contract.is_past(spots)
        for i in np.flatnonzero(~plain):
            rows[:, i] = _watched(model, contract, tau, spots[i])
    if plain.any():
        rows[:, plain] = _european(model, contract.payoff, tau, spots[plain])
    rows[1] += np.abs(rows[0]) * EPSILON * (1 + abs(model.market.rate.integral(tau)))
    return rows


def absorbed(model: Model, tau: float, spots: Array) -> Array:
    """The chance of being at 0 by maturity."""
    return laws(model, tau, spots)[0].absorbed()


def _european(model: Model, payoff: Payoff, tau: float, spots: Array) -> Array:
    found = in_market(model, tau, spots, lambda law: _expectation(law, model, payoff))
    return found * model.market.discount(tau)


def _watched(model: Model, contract: Barrier, tau: float, spot: float) -> Array:
    """The price and its error in Black and Scholes's model, with one barrier not yet touched."""
    assert model.power_law
    market, barrier = model.market, contract.lower or contract.upper
    assert barrier
    place = (model.power_law[0] * np.sqrt(tau), float(market.log_growth(tau)), spot, barrier)
    missed, touched = (Watched(*place, touched).at(0) for touched in (False, True))
    if isinstance(contract, KnockIn):
        paid = np.array(integrate(touched, model, contract.payoff)) * market.discount(tau)
        unit = np.array(integrate(missed, model, Power(0))) * market.discount(tau)
    else:
        paid = np.array(integrate(missed, model, contract.payoff)) * market.discount(tau)
        unit = np.array(missed.hit(float(market.rate.integral(tau))))
    return paid + unit * [contract.rebate, abs(contract.rebate)]


def in_market(model: Model, tau: float, spots: Array, measure: Callable[[Law], Array]) -> Array:
    """Rows of values and errors, as `measure` gives them of the law of S_τ."""
    (value, error), *others = map(measure, laws(model, tau, spots))
    return np.array([value, error + sum(np.abs(other - value) for other, _ in others)])


def summed(law: Law, formula: Callable[[Law], Terms | None]) -> Array:
    """Rows of a formula's values and errors. Both are NaN where there is none."""
    terms = formula(law)
    if terms is None:
        return np.full((2, len(law.y)), np.nan)
    slip = np.abs(np.array(formula(law.nudged())) - terms)
    return np.array([np.sum(terms, axis=0), np.sum(slip + np.abs(terms) * law.rounding, axis=0)])


def _expectation(law: Law, model: Model, payoff: Payoff) -> Array:
    constant, legs = payoff.legs
    if legs == [(1, payoff)]:
        value, error = summed(law, lambda law: law.price(payoff))
    else:
        value, error = np.full_like(law.y, constant), np.full_like(law.y, abs(constant) * EPSILON)
        for weight, leg in legs:
            part, doubt = _expectation(law, model, leg)
            value, error = value + weight * part, error + abs(weight) * doubt
    for i in np.flatnonzero(~(error < _GOOD_ENOUGH * np.abs(value))).tolist():
        integral, bound = integrate(law.at(i), model, payoff)
        if not error[i] < bound:
            value[i], error[i] = integral, bound
    return np.array([value, error])
