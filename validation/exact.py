"""Closed-form prices and implied volatilities. Neither `mc` nor `pde` uses them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.barriers import Barrier
from bubblecheck.contracts.payoffs import Call, Forward, Put
from bubblecheck.engine import Engine
from bubblecheck.errors import InputError, warn
from bubblecheck.features import BARRIERS, CURVES, RATES
from bubblecheck.inputs import Array, floats, maturity, positive_maturity, positives, shown
from bubblecheck.mc.statistics.estimate import Estimate
from bubblecheck.models.market import Market, RateLike
from bubblecheck.models.model import Model
from bubblecheck.problem import Problem, absorption_notes, typical_level, unit_notes
from bubblecheck.results import Result, shaped
from bubblecheck.specs import AnyContract, ContractLike, as_contracts
from bubblecheck.validation.formulas import prices
from bubblecheck.validation.formulas.implied import VAGUE, implied
from bubblecheck.validation.formulas.law import EPSILON, Law, Terms

__all__ = ["forward_delta", "forward_gamma", "implied_vol", "price"]

_UNDERFLOW = 1e-250  # Of the payoff's size. Below this a density may have been rounded to 0.
_ROUGH = 0.01  # Of a volatility. It is returned with no error, so a larger one needs a warning.
_MOST_NAMED = 8  # Entries in one warning.


def has_formulas(model: Model) -> bool:
    """Whether the law of the model's price at maturity is known."""
    return bool(model.power_law or (model.quadratic and model.market.is_driftless))


def _objection(problem: Problem) -> str | None:
    model, contract = problem.model, problem.contract
    if not has_formulas(model):
        lack = f"closed forms only for cev, bs and a driftless qnv; got {model}"
    elif not isinstance(contract, Barrier):
        return None
    elif not (model.power_law and model.power_law.beta == 1 and model.market.is_constant):
        lack = f"barrier formulas for Black–Scholes with constant rates only; got {model}"
    elif contract.lower and contract.upper:
        lack = f"formulas for one barrier only; got {contract}"
    else:
        return None
    return f"The exact method has {lack}. Use entrance or mc"


ENGINE = Engine("exact", {RATES, CURVES, BARRIERS}, _objection)


def price(model: Model, payoff: ContractLike, tau: float, spot: ArrayLike) -> Result:
    """The discounted mean of the payoff, under CEV, Black–Scholes or QNV.

    Where there is no formula, or its terms cancel, the payoff is integrated against the known
    transition density. Under Black–Scholes the contract may have one barrier.

    >>> from bubblecheck import CEV, Forward
    >>> round(price(CEV(a=1, beta=2), Forward(), tau=1, spot=1).value, 10)
    0.6826894921
    """
    result = quiet_price(Problem.checked(model, payoff, tau, spot))
    warn(result.caveats)
    return result


def quiet_price(problem: Problem) -> Result:
    """`price`, with the caveats kept in the result and not raised as warnings."""
    ENGINE.require(problem)
    model, payoff, tau = problem.model, problem.payoff, problem.tau
    settled, value = problem.settled()
    error = np.abs(value) * EPSILON * abs(float(model.market.rate.integral(tau)))
    spots, notes = problem.spots.ravel()[~settled], tuple[str, ...]()
    if len(spots):
        with np.errstate(all="ignore"):
            found, doubt = prices.of_contract(model, problem.contract, tau, spots)
            notes = absorption_notes(prices.absorbed(model, tau, spots))
        if not np.isfinite(found + doubt).all():
            raise InputError(
                f"the price of {problem.contract} under {model} is beyond the range of floats"
            )
        tiny = np.abs(found) < _UNDERFLOW**0.5
        doubt[tiny] += [_UNDERFLOW * payoff.size(y) for y in typical_level(model, tau, spots[tiny])]
        value[~settled], error[~settled] = np.clip(found, *problem.bounds(spots)), doubt
    return Result(
        value=shaped(value, problem.spots),
        error=shaped(error, problem.spots),
        inputs=problem.inputs("exact"),
        caveats=payoff.caveats,
        notes=notes + unit_notes(model),
    )


def forward_delta(model: Model, tau: float, spot: ArrayLike) -> Result:
    """v*_y, the first derivative of the forward's price in the spot."""
    return _derivative(model, tau, spot, 1, lambda law: law.delta())


def forward_gamma(model: Model, tau: float, spot: ArrayLike) -> Result:
    """v*_yy, the second derivative of the forward's price in the spot."""
    return _derivative(model, tau, spot, 2, lambda law: law.gamma())


def _derivative(
    model: Model, tau: float, spot: ArrayLike, order: int, formula: Callable[[Law], Terms]
) -> Result:
    spots = positives("spot", spot, infinite=True)
    problem = Problem.checked(model, Forward(), positive_maturity(tau), spots)
    ENGINE.require(problem)
    market, flat = model.market, spots.ravel()
    with np.errstate(all="ignore"):
        rows = prices.in_market(model, problem.tau, flat, lambda law: prices.summed(law, formula))
    value, error = np.where(np.isinf(flat), 0.0, rows)
    value = np.clip(value, 0, 1) if order == 1 else value
    factor = market.discount(problem.tau) * np.exp(order * market.log_growth(problem.tau))
    return Result(
        value=shaped(value * factor, spots),
        error=shaped(error * factor, spots),
        inputs={"quantity": ("delta", "gamma")[order - 1], **problem.inputs("exact")},
    )


def implied_vol(
    price: ArrayLike | Result | Sequence[Result],
    payoff: ContractLike | Iterable[ContractLike],
    tau: ArrayLike,
    spot: ArrayLike,
    *,
    rate: RateLike = 0.0,
    dividend: RateLike = 0.0,
) -> float | Array:
    """The Black–Scholes volatility at which a call or a put has this price.

    The arguments broadcast, and `payoff` may be a list or a range of strikes. `price` may be a
    `Result`, or a list with one for each payoff. Their errors count, where plain numbers are taken
    as exact: a volatility that the price does not determine is NaN, with a warning that names it.

    A bubble can put a call below its intrinsic value, where no volatility exists. That is an error
    for one price; among several it is NaN, with a warning.

    >>> from bubblecheck import Call
    >>> round(implied_vol(9.4134034, Call(100), tau=1, spot=100, rate=0.03), 7)
    0.2
    """
    several = ":" in payoff if isinstance(payoff, str) else isinstance(payoff, Iterable)
    contracts = as_contracts(payoff if several else [payoff])  # type: ignore[arg-type, list-item]
    is_call, strike = np.array([call_or_put(contract) for contract in contracts]).T
    value, error = _with_errors(price)
    if not np.isfinite(value).all():
        raise InputError(f"price must be finite; got {shown(price)}")
    is_chain = isinstance(price, list | tuple) and isinstance(price[0], Result)
    shape = (-1, *[1] * (value.ndim - 1) * is_chain) if several else ()
    is_call, strike = is_call.reshape(shape) > 0, strike.reshape(shape)
    taus, spots = floats("tau", tau), positives("spot", spot, infinite=True, zero=True)
    market = Market(rate, dividend)
    market.check_until(max(map(maturity, np.unique(taus))))
    shapes = [np.shape(part) for part in (value, strike, taus, spots)]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"price, payoff, tau and spot must broadcast together; their shapes are {shapes}"
        ) from None
    vol, doubt, reasons = implied(value, error, is_call, strike, taus, spots, market)
    if vol.ndim == 0 and reasons not in ("", VAGUE):
        raise InputError(f"{contracts[0]} at price {value:.10g}: {reasons}")
    rough = f"the price's error leaves the implied volatility uncertain by over {_ROUGH:.0%} of it"
    reasons = np.where(doubt > _ROUGH * vol, rough, reasons)
    names = np.broadcast_to(np.reshape([str(c) for c in contracts], shape), vol.shape)
    warn(
        f"{_entries(names, reasons == reason)}: {reason}"
        for reason in dict.fromkeys(reasons.ravel().tolist())
        if reason
    )
    return vol if vol.ndim else float(vol)


def price_error(price: Result) -> Array:
    """How far the price may be off. For an estimate, that is its band."""
    return np.asarray(price.half_width() if isinstance(price, Estimate) else price.error)


def _with_errors(price: Any) -> tuple[Array, Array]:
    """The values and errors of numbers or results, in lists of any depth."""
    if isinstance(price, Result):
        return floats("price", price.value), price_error(price)
    of_objects = getattr(price, "dtype", None) == np.dtype(object) and np.ndim(price)
    if (isinstance(price, list | tuple) or of_objects) and not all(map(np.isscalar, price)):
        values, errors = zip(*map(_with_errors, price), strict=True)
        return floats("price", values), np.array(errors)
    return (value := floats("price", price)), np.zeros_like(value)


def _entries(names: Array, chosen: Array) -> str:
    """Such as "call(70) at [0], call(80) at [1]"."""
    places = np.argwhere(chosen).tolist()
    words = [f"{names[tuple(i)]}{f' at {i}' * bool(i)}" for i in places[:_MOST_NAMED]]
    return ", ".join(words) + f" and {len(places) - len(words):,} more" * (len(places) > len(words))


def call_or_put(contract: AnyContract) -> tuple[bool, float]:
    """Whether it is a call, and its strike. Nothing else has an implied volatility."""
    if not isinstance(contract, Call | Put):
        raise InputError(f"an implied volatility needs a European call or put; got {contract}")
    return isinstance(contract, Call), contract.strike
