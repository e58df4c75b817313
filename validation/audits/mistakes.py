"""Common mistakes, each as the prices that a pricer would print if it made just that one."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bubblecheck.contracts.barriers import Barrier
from bubblecheck.contracts.exercise import American
from bubblecheck.contracts.payoffs import Call, Forward, Payoff, Put
from bubblecheck.inputs import Array
from bubblecheck.models.black_scholes import BlackScholes
from bubblecheck.models.cev import CEV
from bubblecheck.models.localvol import LocalVol
from bubblecheck.models.model import Model
from bubblecheck.specs import AnyContract
from bubblecheck.validation.audits.book import Book, Indices, alike, objects, prices
from bubblecheck.validation.audits.reading.maturities import Maturities

_AS_LOGNORMAL = "σ taken as a lognormal volatility"
_AS_SIGMA = "a lognormal volatility taken as σ"
_YEARS = (360, 365, 365.25, 252)  # In days.
_USUAL_VOLS = 0.02, 2.0
_UNIX_ZERO = 719163  # The ordinal of the day from which NumPy counts.
_FAR_OUT = 200.0  # The log y at which a payoff's slope is read.


class Mistake(NamedTuple):
    """`predict` gives the wrong prices of some rows, with NaN where the mistake cannot be made.

    A convention, such as a unit, holds for all of a pricer's rows. So right rows can refute it.
    """

    text: Callable[[AnyContract], str] | str
    predict: Callable[[Indices], Array]
    is_convention: bool = False


def mistakes(book: Book, reference: Array, times: Maturities, rtol: float) -> Iterator[Mistake]:
    """The likelier come first, and win a tie."""

    def repriced(change: Callable[[Book, Indices], Book]) -> Callable[[Indices], Array]:
        def predict(rows: Indices) -> Array:
            old = book[rows]
            new = change(old, rows)
            differs = (new.models != old.models) | (new.contracts != old.contracts)
            differs |= new.tau != old.tau
            predicted = np.full(len(rows), np.nan)
            if differs.any():
                predicted[differs] = prices(new[differs], rtol)[0]
            return predicted

        return predict

    def of_model(change: Callable[[Model], Model]) -> Callable[[Indices], Array]:
        return repriced(lambda old, _: replace(old, models=_mapped(change, old.models)))

    def of_contract(change: Callable[[Any], AnyContract]) -> Callable[[Indices], Array]:
        return repriced(lambda old, _: replace(old, contracts=_mapped(change, old.contracts)))

    def at_spot(change: Callable[[Model, float], Model]) -> Callable[[Indices], Array]:
        return repriced(lambda old, _: replace(old, models=_at_spots(change, old)))

    def of_time(tau: Array) -> Callable[[Indices], Array]:
        return repriced(lambda old, rows: replace(old, tau=tau[rows]))

    def undiscounted(rows: Indices) -> Array:
        exponent = book[rows].exponents[0]
        return np.where(exponent != 0, reference[rows] * np.exp(exponent), np.nan)

    yield Mistake(_bubble_text, lambda rows: reference[rows] + _parity_excess(book[rows], rtol))
    yield Mistake("early exercise ignored: priced as European", of_contract(_without(American)))
    yield Mistake("barrier ignored: priced as a plain option", of_contract(_without(Barrier)))
    yield Mistake("rate ignored: priced as if it were 0", of_model(_in_market(lambda r, q: (0, q))))
    yield Mistake(
        "dividend ignored: priced as if it were 0", of_model(_in_market(lambda r, q: (r, 0)))
    )
    yield Mistake(
        "rate and dividend ignored: priced as if both were 0",
        of_model(_in_market(lambda r, q: (0, 0) if r and q else (r, q))),
    )
    yield Mistake("not discounted: this is the value at maturity", undiscounted)
    yield Mistake(
        "spot taken as the forward: discounted, but with no drift",
        of_model(_in_market(lambda r, q: (r, r) if r else (r, q))),
    )
    yield Mistake("call and put swapped", of_contract(_swapped))
    yield Mistake(
        "this vol is in percent: priced with a hundredth of it",
        of_model(lambda m: _in_other_unit(m, 0.01)),
    )
    yield Mistake(
        "this vol is a fraction, not in percent: priced with 100 times it",
        of_model(lambda m: _in_other_unit(m, 100)),
    )
    conventions = {f"another day count: {text}": of_time(tau) for text, tau in _day_counts(times)}
    conventions |= {
        f"{_AS_LOGNORMAL}: priced with y·σ(y)": of_model(lambda m: _tilted(m, 1)),
        f"{_AS_SIGMA}: priced with σ(y)/y": of_model(lambda m: _tilted(m, -1)),
        f"{_AS_LOGNORMAL}: priced as if a were σ/y at the spot": at_spot(
            lambda m, y: _rescaled(m, y, 1)
        ),
        f"{_AS_SIGMA}: priced with σ/y at the spot in the place of a": at_spot(
            lambda m, y: _rescaled(m, y, -1)
        ),
        f"{_AS_LOGNORMAL}: priced by Black–Scholes with vol = σ(spot)": at_spot(
            lambda m, y: _lognormal(m, float(m.sigma(y, 0)))
        ),
        f"{_AS_LOGNORMAL}: priced by Black–Scholes with vol = a": of_model(
            lambda m: _lognormal(m, m.power_law.a) if m.power_law else m
        ),
    }
    for text, predict in conventions.items():
        yield Mistake(text, predict, is_convention=True)


def _mapped(change: Callable[[Any], Any], items: Array) -> Array:
    changed = items.copy()
    for rows in alike(map(id, items)):
        changed[rows] = objects([change(items[rows[0]])])
    return changed


def _at_spots(change: Callable[[Model, float], Model], book: Book) -> Array:
    changed = book.models.copy()
    for rows in alike(zip(map(id, book.models), book.spot.tolist(), strict=True)):
        if 0 < (spot := book.spot[rows[0]]) < np.inf:
            changed[rows] = change(book.models[rows[0]], spot)
    return changed


def _slope(payoff: Payoff) -> float:
    return float(payoff.weighted(np.array([_FAR_OUT]), -_FAR_OUT)[0])


def _parity_excess(book: Book, rtol: float) -> Array:
    """Put–call parity, or a boundary at which v = y, adds the bubble once per unit of slope."""
    slopes = _mapped(
        lambda h: _slope(h) if isinstance(h, Payoff) and h.growth == 1 else np.nan, book.contracts
    ).astype(float)
    for rows in book.batches:
        model = book.models[rows[0]]
        slices = map(model.at, model.sample_times(book.tau[rows[0]]))
        if all(steady.conditions.is_bubble is False for steady in slices):
            slopes[rows] = np.nan
    if (live := np.isfinite(slopes * book.spot)).any():
        forwards = replace(book[live], contracts=np.full(live.sum(), Forward()))
        # The bubble is a difference, so the forward needs more digits than a price.
        bubbles = forwards.spot * np.exp(-forwards.exponents[1]) - prices(forwards, rtol / 100)[0]
        slopes[live] *= bubbles
    return np.where(live, slopes, np.nan)


@functools.lru_cache(maxsize=1024)
def _bubble_text(contract: AnyContract) -> str:
    slope = _slope(contract.payoff)
    multiple = "the bubble" if abs(abs(slope) - 1) < 1e-9 else f"{abs(slope):.3g} times the bubble"
    return (
        f"non-minimal solution: too {'high' if slope > 0 else 'low'} by {multiple}, spot − forward"
    )


def _without(terms: type) -> Callable[[AnyContract], AnyContract]:
    return lambda contract: contract.payoff if isinstance(contract, terms) else contract


def _in_market(change: Callable[[Any, Any], tuple[Any, Any]]) -> Callable[[Model], Model]:
    def moved(model: Model) -> Model:
        rates = change(*model.market.identity)
        return model if rates == model.market.identity else model.with_market(*rates)

    return moved


def _swapped(contract: AnyContract) -> AnyContract:
    if not isinstance(payoff := contract.payoff, Call | Put):
        return contract
    other = (Put if isinstance(payoff, Call) else Call)(payoff.strike)
    return other if isinstance(contract, Payoff) else replace(contract, payoff=other)


def _day_counts(times: Maturities) -> Iterator[tuple[str, Array]]:
    tau, year, span = times
    if year is None:
        yield "the maturity is 365/360 of tau, as with act/360 for act/365", tau * 365 / 360
        yield "the maturity is 360/365 of tau, as with act/365 for act/360", tau * 360 / 365
        yield "the maturity is 365/252 of tau, as with 252 days a year", tau * 365 / 252
        if tau.min() >= 1 and (tau % 1 == 0).all():
            yield "tau is in days; add --unit tau=days", tau / 365
        return
    for days in _YEARS:
        advice = f"; --day-count act/{days} matches it" * (days in (360, 365))
        if days != year:
            yield f"a year of {days} days{advice}", tau * year / days
    if span is not None:
        start, end = (span.T - _UNIX_ZERO).astype(int).astype("datetime64[D]")
        yield "weekdays over 252", np.asarray(np.busday_count(start, end)) / 252
        months = np.array([start, end]).astype("datetime64[M]")
        first, last = (np.array([start, end]) - months).astype(int) + 1
        last = np.where(first >= 30, np.minimum(last, 30), last)
        days_360 = 30 * (months[1] - months[0]).astype(int) + last - np.minimum(first, 30)
        yield "30/360", days_360 / 360
    yield "the days count both today and the expiry", tau + 1 / year


def _in_other_unit(model: Model, factor: float) -> Model:
    """Only where that turns an unusual Black–Scholes volatility into a usual one."""
    law = model.power_law
    if not law or law.beta != 1 or not _USUAL_VOLS[0] <= law.a * factor <= _USUAL_VOLS[1]:
        return model
    return BlackScholes(law.a * factor, rate=model.rate, dividend=model.dividend)


def _tilted(model: Model, power: int) -> Model:
    """With σ(y)·y^power for σ(y)."""
    rates: dict[str, Any] = {"rate": model.rate, "dividend": model.dividend}
    if law := model.power_law:
        return CEV(law.a, beta=law.beta + power, **rates)
    kinks = np.exp(model.at(0.0).edges).tolist()
    if model.is_steady:
        return LocalVol(lambda y: model.sigma(y) * y**power, kinks=kinks, **rates)
    return LocalVol(lambda t, y: model.sigma(y, t) * y**power, kinks=kinks, **rates)


def _rescaled(model: Model, spot: float, power: int) -> Model:
    if not (law := model.power_law) or law.beta == 1:
        return model
    a = law.a * spot ** (power * (1 - law.beta))
    return CEV(a, beta=law.beta, rate=model.rate, dividend=model.dividend)


def _lognormal(model: Model, vol: float) -> Model:
    if model.power_law and model.power_law.beta == 1:
        return model
    return BlackScholes(vol, rate=model.rate, dividend=model.dividend)
