"""Prices with what a desk reads beside them: implied volatilities and Greeks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bubblecheck.contracts.payoffs import Call, Put
from bubblecheck.pde.pricing import quiet_greeks
from bubblecheck.problem import Problem
from bubblecheck.results import Result, shaped
from bubblecheck.specs import AnyContract
from bubblecheck.validation.exact import call_or_put, price_error
from bubblecheck.validation.formulas.implied import implied

GREEKS = ("delta", "gamma", "theta", "vega", "rho")
IMPLIED_VOL = "implied_vol"

_NOT_VANILLA = "only a European call or put has an implied volatility"


@dataclass(frozen=True)
class Quote:
    """A price, and further results by name. Their value is NaN where their notes say why."""

    price: Result
    beside: dict[str, Result] = field(default_factory=dict)


def has_implied_vol(contract: AnyContract) -> bool:
    return isinstance(contract, Call | Put)


def quoted(
    problems: Sequence[Problem],
    prices: Sequence[Result],
    *,
    implied_vol: bool,
    greeks: bool,
    rtol: float | None,
) -> list[Quote]:
    """The problems differ in their contracts and maturities only."""
    quotes = [Quote(price) for price in prices]
    if implied_vol:
        for quote, vol in zip(quotes, _smile(problems, prices), strict=True):
            quote.beside[IMPLIED_VOL] = vol
    for quote, problem in zip(quotes, problems, strict=True) if greeks else ():
        found = quiet_greeks(problem.model, problem.contract, problem.tau, problem.spots, rtol)
        for name in GREEKS:
            quote.beside[name] = replace(getattr(found, name), caveats=found.caveats)
    return quotes


def _smile(problems: Sequence[Problem], prices: Sequence[Result]) -> list[Result]:
    """One inversion for the whole chain. An estimate's band is carried over to the volatility."""
    contracts, spots = [problem.contract for problem in problems], problems[0].spots
    terms = np.array([call_or_put(c) if has_implied_vol(c) else (True, 0.0) for c in contracts])
    values = [np.ravel(price.value) for price in prices]
    errors = [price_error(price).ravel() for price in prices]
    taus = [[problem.tau] for problem in problems]
    found = implied(
        values,
        errors,
        terms[:, :1] > 0,
        terms[:, 1:],
        taus,
        spots.ravel(),
        problems[0].model.market,
    )
    smile = []
    for contract, price, vol, error, reasons in zip(contracts, prices, *found, strict=True):
        notes = tuple(dict.fromkeys(filter(None, reasons.tolist())))
        smile.append(
            Result(
                value=shaped(vol, spots),
                error=shaped(error, spots),
                inputs={"quantity": "implied volatility", **price.inputs},
                notes=notes if has_implied_vol(contract) else (_NOT_VANILLA,),
            )
        )
    return smile
