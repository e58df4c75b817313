"""Barriers and confidence intervals share their headings."""

import numpy as np
import pandas as pd
import pytest

from bubblecheck import InputError
from bubblecheck.validation import audit

CALLS = pd.DataFrame({"type": "call", "K": [90, 100, 110], "T": 1, "S": 100, "r": 0.05})
PLAIN = np.array([16.6994, 10.4506, 6.0401])
UP_AND_OUT = np.array([7.4204, 3.3329, 1.0172])  # At 130, by QuantLib's AnalyticBarrierEngine.
SIMULATED = PLAIN + np.array([0.012, -0.009, 0.006])  # With a standard error of 0.007.
LOW, HIGH = SIMULATED - 1.96 * 0.007, SIMULATED + 1.96 * 0.007


def audited(price, table, rows=3, **options):
    return audit(CALLS.assign(price=price, **table)[:rows], "bs(vol=0.2)", threads=1, **options)


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize(
    "table",
    [
        {"lower": 0, "upper": 130},
        {"upper": 130},
        {"lower barrier": 0, "upper barrier": 130},
        {"lower": 0, "upper": 130, "knock": "out"},
        {"lower": 0, "upper": 0, "barrier": 130},
    ],
    ids=str,
)
def test_a_barrier_of_zero_is_none(table, rows):
    assert audited(UP_AND_OUT, table, rows).verdict == "agree"
    assert set(audited(PLAIN, table, rows).to_frame().diagnosis.str[:15]) == {"barrier ignored"}


@pytest.mark.parametrize(
    "table",
    [
        {"lower": LOW, "upper": HIGH},
        {"ci_low": LOW, "ci_high": HIGH},
        {"Lower 95%": LOW.round(3), "Upper 95%": HIGH.round(3)},
        {"lower": LOW, "se": 0.007},
        {"upper": HIGH, "se": 0.007},
    ],
    ids=lambda table: " ".join(table),
)
def test_an_interval_is_the_pricers_noise(table):
    assert audited(SIMULATED, table).verdict == "agree"
    moved = {name: x + 0.05 * (name != "se") for name, x in table.items()}
    assert set(audited(SIMULATED + 0.05, moved).to_frame().verdict) == {"disagree"}


def test_an_intervals_level_is_that_of_its_heading():
    reach = 2.5758 * 0.007
    result = audited(SIMULATED, {"ci99_lo": SIMULATED - reach, "ci99_hi": SIMULATED + reach})
    assert "99% confidence" in result.reading["error"]
    stated = audited(SIMULATED, {"se": 0.007})
    assert result.to_frame().band.tolist() == pytest.approx(stated.to_frame().band.tolist(), 1e-4)


@pytest.mark.parametrize(
    "table",
    [{"lower": PLAIN - 0.01}, {"upper": PLAIN + 0.01}, {"lower": PLAIN / 2, "upper": PLAIN * 1.5}],
)
def test_bounds_leave_precise_prices_alone(table):
    assert audited(PLAIN, table).verdict == "agree"


@pytest.mark.parametrize("table", [{"low": LOW}, {"low": LOW - 1, "high": HIGH}])
def test_bounds_that_give_no_error_are_named(table):
    result = audited(SIMULATED, table)
    assert result.verdict == "disagree" and "column headed error" in result.notes[0]


def test_an_interval_that_misses_the_price_excuses_nothing():
    rows = audited(1.3 * PLAIN, {"lower": LOW, "upper": HIGH}).to_frame()
    assert (rows.payoff[0], set(rows.verdict)) == ("call(90)", {"disagree"})


def test_what_could_be_either_is_refused_until_it_is_named():
    table = {"lower": [12, 7, 3]}
    with pytest.raises(InputError, match=r"add --column lower=lower; .* add --column lower=$"):
        audited(PLAIN, table)
    for column, first in (("lower", "knockout(call(90), lower=12)"), ("", "call(90)")):
        assert audited(PLAIN, table, columns={"lower": column}).to_frame().payoff[0] == first


def test_our_own_simulated_prices_agree(cli, tmp_path):
    model = "--model", "cev(a=0.5, beta=1.5)"
    contract = "--payoff", "call(3)", "--payoff", "forward", "--tau", "1", "--spot", "3,4"
    written = cli("price", *model, *contract, "--method", "mc", "--format", "csv").stdout
    for text in (written, written.replace("low,high", "lower,upper")):
        (tmp_path / "ours.csv").write_text(text)
        assert cli("audit", "ours.csv", *model).returncode == 0


@pytest.mark.parametrize("table", [{}, {"strike": [None]}])
def test_a_payoff_of_one_with_no_strike_is_a_bond(table):
    prices = pd.DataFrame({"payoff": [1], "tau": 1, "spot": 3, "price": 0.951229, **table})
    assert audit(prices, "bs(vol=0.2, rate=0.05)").verdict == "agree"
    with pytest.raises(InputError, match="strike"):
        audit(prices.assign(X=3).drop(columns=list(table)), "bs(vol=0.2)")


def test_the_more_simulated_rows_the_further_one_may_stray():
    """4.2 standard errors happen once in 37,000 rows: too seldom for one row, not for 300."""

    def verdict(rows):
        prices = PLAIN[1] + 0.01 * np.append(4.2, np.resize([0.5, -0.7, 1.3], rows - 1))
        table = CALLS.loc[[1] * rows].assign(price=prices, se=0.01)
        return audit(table, "bs(vol=0.2)", rtol=1e-8, threads=1).verdict

    assert [verdict(1), verdict(300)] == ["disagree", "agree"]
