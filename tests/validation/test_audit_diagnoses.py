"""Each mistake is made by a pricer of closed forms, and must be named. Noise must not be."""

import itertools

import numpy as np
import pandas as pd
import pytest

from bubblecheck import CEV, BlackScholes, Call, LocalVol, Put, pde
from bubblecheck.validation import audit, exact

R, Q, SPOT = 0.05, 0.02, 3.0
MODEL = CEV(0.3, beta=1.5, rate=R, dividend=Q)


def price(payoff, tau, a=0.3, beta=1.5, rate=R, dividend=Q):
    return exact.price(CEV(a, beta=beta, rate=rate, dividend=dividend), payoff, tau, SPOT).value


def chain(pricer, strikes=(2.4, 3, 3.9), taus=(0.5, 2)):
    payoffs = [kind(strike) for kind in (Call, Put) for strike in strikes]
    rows = [(str(h), t, SPOT, pricer(h, t)) for h, t in itertools.product(payoffs, taus)]
    return pd.DataFrame(rows, columns=["payoff", "tau", "spot", "price"])


def by_parity(h, t):
    parity = SPOT * np.exp(-Q * t) - h.strike * np.exp(-R * t)
    return price(Put(h.strike), t) + parity * isinstance(h, Call)


MISTAKES = {
    "non-minimal": by_parity,
    "rate ignored": lambda h, t: price(h, t, rate=0),
    "dividend ignored": lambda h, t: price(h, t, dividend=0),
    "rate and dividend ignored": lambda h, t: price(h, t, rate=0, dividend=0),
    "not discounted": lambda h, t: price(h, t) * np.exp(R * t),
    "spot taken as the forward": lambda h, t: price(h, t, dividend=R),
    "another day count": lambda h, t: price(h, t * 365 / 360),
    "call and put swapped": lambda h, t: price((Put if isinstance(h, Call) else Call)(h.strike), t),
    "σ taken as a lognormal volatility: priced with y": lambda h, t: price(h, t, beta=2.5),
    "σ taken as a lognormal volatility: priced as if a": lambda h, t: price(h, t, a=0.3 / 3**0.5),
    "σ taken as a lognormal volatility: priced by": lambda h, t: price(h, t, 0.3 * 3**1.5, 1),
    "a lognormal volatility taken as σ: priced with σ(y)/y": lambda h, t: price(h, t, beta=0.5),
}


def causes(prices, model=MODEL, **options):
    rows = audit(prices, model, threads=1, **options).to_frame()
    assert set(rows.verdict) - {"agree"} == {"disagree"}
    return set(rows.query("verdict == 'disagree'").diagnosis)


@pytest.fixture(autouse=True)
def no_simulation(monkeypatch):
    """It is most of an audit's time, and has its own tests."""
    monkeypatch.setattr(
        "bubblecheck.validation.audits.result.cross_check", lambda book, *_: np.full(len(book), "")
    )


@pytest.mark.parametrize("name", MISTAKES)
def test_each_mistake_is_named(name):
    (found,) = causes(chain(MISTAKES[name]))
    assert found.startswith(name)


def test_an_expression_has_the_same_diagnosis():
    (found,) = causes(
        chain(lambda h, t: price(h, t, beta=0.5)), LocalVol("0.3*y^1.5"), rate=R, dividend=Q
    )
    assert found.startswith("a lognormal volatility taken as σ")


def test_two_mistakes_in_one_file_and_a_pricers_own_small_error():
    prices = chain(
        lambda h, t: price(h, t, rate=0) if isinstance(h, Put) else price(h, t, dividend=0)
    )
    found = causes(prices.assign(price=prices.price * 1.0003))
    assert {text.split(":")[0] for text in found} == {"rate ignored", "dividend ignored"}


@pytest.mark.parametrize(
    ("year", "name"), [(360, "a year of 360 days"), (None, "weekdays over 252")]
)
def test_day_counts_between_dates(year, name):
    ends = ["2026-04-10", "2026-06-12", "2027-03-12"]
    taus = np.array([25, 88, 361]) / year if year else np.array([19, 64, 259]) / 252
    values = [exact.price(BlackScholes(0.2), Call(100), tau, 100).value for tau in taus]
    constants = {"today": "2026-03-16", "payoff": "call(100)", "spot": 100}
    (found,) = causes(pd.DataFrame({"expiry": ends, "price": values}), "bs(vol=0.2)", set=constants)
    assert name in found


@pytest.mark.parametrize("size", [3e-4, 7e-3, 0.1])
def test_noise_has_no_diagnosis(size):
    """By the rule in `evidence`, such a file gets one less than once in 200 tries."""
    true = chain(price, np.linspace(2, 4, 9), (0.25, 1, 2))
    noise = size * np.random.default_rng(1).standard_normal(len(true))
    assert causes(true.assign(price=true.price * np.exp(noise))) == {""}


def test_a_coarse_grid_has_no_diagnosis():
    model, grid = CEV(0.1, beta=1.5), pde.Grid(cutoff=30, dy=0.3, dt=0.125)
    prices = chain(lambda h, t: pde.price(model, h, t, SPOT, method="ekstrom", grid=grid).value)
    assert causes(prices, model) == {""}


@pytest.mark.parametrize(
    ("terms", "name"),
    [({"exercise": "American"}, "early exercise ignored"), ({"lower": 2}, "barrier ignored")],
)
def test_terms_that_the_pricer_ignored(terms, name):
    (found,) = causes(chain(price, [3.9], [2]).assign(**terms))
    assert found.startswith(name)


def vanillas(days=(365,), strikes=(100, 110, 120, 130), year=365, more=0):
    rows = [
        (k, n, exact.price(BlackScholes(0.2, rate=R), Call(k), (n + more) / year, 100).value)
        for n, k in itertools.product(days, strikes)
    ]
    return pd.DataFrame(rows, columns=["K", "days", "price"]).assign(cp="C", S=100, r=R, vol=0.2)


@pytest.mark.parametrize("rows", [[2], [0, 1, 2, 3]])
@pytest.mark.parametrize("strikes", [(100, 110, 120, 130), (120, 125, 130, 135)])
def test_a_price_of_zero_has_no_diagnosis(rows, strikes):
    prices = vanillas(strikes=strikes).round(4).drop(columns="days").assign(T=1)
    prices.loc[rows, "price"] = 0
    assert causes(prices, "bs") == {""}


def test_right_rows_refute_a_day_count():
    prices, other = vanillas(), vanillas(year=360)
    assert "360 days" in causes(other[:2], "bs").pop()
    assert causes(pd.concat([other[:2], prices[2:]]), "bs") == {""}
    assert causes(pd.concat([other, vanillas(days=(30, 91))]), "bs") == {""}


@pytest.mark.parametrize(
    ("vols", "units", "name"),
    [
        ([22, 0.2, 0.2, 0.2], {}, None),
        ([20, 0.2, 0.2, 0.2], {}, "this vol is in percent"),
        ([0.2, 20, 20, 20], {"vol": "percent"}, "this vol is a fraction, not in percent"),
    ],
)
def test_one_volatility_in_another_unit(vols, units, name):
    (found,) = causes(vanillas().assign(vol=vols), "bs", units=units)
    assert found.split(":")[0] == (name or "")


def test_one_day_more_with_no_dates():
    (found,) = causes(vanillas(days=(30, 91), more=1), "bs")
    assert "both today and the expiry" in found


def test_day_counts_that_coincide_in_most_rows_are_one_cause():
    prices = vanillas(days=(10, 20, 30, 360), year=360).drop(columns="days")
    prices["expiry"] = np.repeat(["2026-06-11", "2026-06-21", "2026-07-01", "2027-06-01"], 4)
    assert causes(prices, "bs", set={"today": "2026-06-01"}) == {"another day count: 30/360"}
