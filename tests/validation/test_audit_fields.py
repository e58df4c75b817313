"""How the columns of a price file become contracts, maturities and models."""

import io
import shlex

import pandas as pd
import pytest
from price_files import rows_of

from bubblecheck import InputError

PLAIN = {"payoff": "call", "strike": "100", "tau": "1", "spot": "100", "price": "8"}


@pytest.fixture
def read(tmp_path):
    """A file with these columns. Constants fill in for the fields in `rest`."""

    def read(table, rest="payoff strike tau spot", **options):
        pd.DataFrame({"price": ["8"] * len(next(iter(table.values()))), **table}).to_csv(
            tmp_path / "prices.csv", index=False
        )
        constants = {name: PLAIN[name] for name in rest.split()} | options.pop("constants", {})
        return rows_of(tmp_path / "prices.csv", constants=constants, **options)

    return read


NO_TAU = "payoff strike spot"


@pytest.mark.parametrize(
    "expiry",
    [
        *("2026-04-17", "2026/4/17", "20260417", "17/04/2026", "4/17/26", "17.04.2026"),
        *("17-Apr-26", "17APR2026", "17 April 2026", "Apr 17, 2026", "Friday, April 17th, 2026"),
        *("2026年4月17日", "2026-04-17T00:00:00", "2026-04-17 16:00:00+02:00", "4/17/2026 4:00 PM"),
        *("46129", "1776384000", "1776384000000"),
    ],
)
def test_spellings_of_a_date(read, expiry):
    rows = read({"As of": ["2026-03-16"], "Maturity": [expiry]}, NO_TAU)
    assert rows.book.tau.tolist() == [32 / 365]


@pytest.mark.parametrize(
    ("columns", "options", "tau"),
    [
        ({"Date": ["01/02/2026"], "Expiry": ["01/03/2026"]}, {"date_order": "dmy"}, 28 / 365),
        ({"Date": ["01/02/2026"], "Expiry": ["01/03/2026"]}, {"date_order": "mdy"}, 1 / 365),
        ({"Date": ["01/02/2026"], "Expiry": ["01/13/2026"]}, {"day_count": "act/360"}, 11 / 360),
        ({"Date": ["2026-01-02 10:00"], "Expiry": ["2026-01-02 16:00"]}, {}, 0.25 / 365),
        ({"Expiry": ["2026-03-01"]}, {"constants": {"today": "1 Feb 2026"}}, 28 / 365),
        ({"Expiry": ["2026-03-01"], "Date": ["2026-01-01"], "T": ["0.5"]}, {}, 0.5),
        ({"Date": ["2026-01-02 10:00-05:00"], "Expiry": ["2026-01-02 22:00+01:00"]}, {}, 6 / 8760),
        ({"DTE": ["30"]}, {}, 30 / 365),
        ({"Maturity (days)": ["30"]}, {"day_count": "act/360"}, 30 / 360),
        ({"Tenor": ["6M"]}, {}, 0.5),
        ({"T": ["18"]}, {"units": {"tau": "months"}}, 1.5),
        ({"id": ["1"]}, {"constants": {"tau": "30/365"}}, 30 / 365),
    ],
)
def test_ways_to_give_a_maturity(read, columns, options, tau):
    assert read(columns, NO_TAU, **options).book.tau.tolist() == pytest.approx([tau], rel=1e-14)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"r": ["0.05"], "sigma": ["0.25"]}, {}),
        ({"Risk-free rate": ["5%"], "IV": ["25 %"]}, {}),
        ({"Rate (%)": ["5"], "Implied Vol (%)": ["25"]}, {}),
        ({"r": ["5"], "vol": ["25"]}, {"units": {"rate": "percent", "vol": "percent"}}),
        ({"Zins": ["0,05"], "v": ["0,25"]}, {"columns": {"rate": "zins", "vol": "3"}}),
        ({"Rate (bp)": ["500"], "IV": ["0.25"]}, {}),
        ({"r": ["500"], "IV": ["0.25"]}, {"units": {"rate": "bp"}}),
        ({"r": ["0.07"]}, {"constants": {"rate": "5%", "vol": "0.25"}}),
    ],
)
def test_ways_to_give_a_model(read, columns, options):
    (model,) = read(columns, model="bs", **options).book.models
    assert str(model) == "bs(vol=0.25, rate=0.05)"


def test_each_row_has_its_own_model(read):
    columns = {"alpha": ["1", "2", "1"], "nu": ["1", "1", "1"], "q": ["0", "-0.01", "0"]}
    first, second, third = read(columns, model="cev", columns={"a": "alpha"}).book.models
    assert (str(first), str(second)) == ("cev(a=1, nu=1)", "cev(a=2, nu=1, dividend=-0.01)")
    assert third is first


@pytest.mark.parametrize(
    ("columns", "contracts"),
    [
        ({"cp": ["1.0e+00", "-1.0e+00"]}, ["call(100)", "put(100)"]),
        ({"is_call": ["1", "0"]}, ["call(100)", "put(100)"]),
        ({"type": ["American Put", "European call"]}, ["american(put(100))", "call(100)"]),
        ({"Type": ["American", "European"], "cp": ["P", "P"]}, ["american(put(100))", "put(100)"]),
        (
            {"cp": ["C", "C"], "lower": ["90", ""], "upper": ["inf", ""], "rebate": ["2", "0"]},
            ["knockout(call(100), lower=90, rebate=2)", "call(100)"],
        ),
        (
            {"cp": ["C", "P"], "Barrier": ["90", "120"], "Barrier type": ["DownIn", "up-and-out"]},
            ["knockin(call(100), lower=90)", "knockout(put(100), upper=120)"],
        ),
        ({"cp": ["C"], "lower": ["7.9"], "upper": ["8.1"]}, ["call(100)"]),
        ({"cp": ["P", "P"], "is_american": [True, False]}, ["american(put(100))", "put(100)"]),
        ({"cp": ["P", "P"], "European": ["N", "Y"]}, ["american(put(100))", "put(100)"]),
        ({"cp": ["P"], "American": ["8.25"]}, ["put(100)"]),
        *(
            ({"cp": ["C"], "Barrier": ["90"], title: [kind]}, ["knockin(call(100), lower=90)"])
            for title, kind in (("KI/KO", "in"), ("Direction", "DownIn"), ("Kind", "KI"))
        ),
        ({"cp": ["C"], "Barrier": ["90"], "Money": ["in"]}, ["knockout(call(100), lower=90)"]),
        ({"payoff": ["american(put(100))"], "exercise": ["A"]}, ["american(put(100))"]),
    ],
)
def test_contracts(read, columns, contracts):
    assert list(map(str, read(columns, "strike tau spot").book.contracts)) == contracts


def test_a_number_among_written_payoffs_is_a_bond(read):
    rows = read({"payoff": ["call(3)", "1"]}, "tau spot")
    assert [float(payoff(5.0)) for payoff in rows.book.contracts] == [2, 1]


def test_a_digital_put(read):
    rows = read({"type": ["Digital Put", "digital call"]}, "strike tau spot")
    assert [payoff([90.0, 110.0]).tolist() for payoff in rows.book.contracts] == [[1, 0], [0, 1]]


def test_a_small_rate_beside_a_volatility_in_percent_is_noted(read):
    rows = read({"r": ["0.05"], "IV (%)": ["25"]}, model="bs")
    assert rows.book.models[0].rate == 0.05 and "--unit rate=percent" in rows.notes[0]


def test_calls_and_puts_with_a_volatility_each(tmp_path):
    (tmp_path / "p").write_text("K,T,S,Call IV,Call,Put,Put IV\n90,1,100,0.2,13,4,0.25\n")
    for columns in ({}, {"vol": "Call IV"}):
        with pytest.raises(InputError, match="puts with --column 'vol=Put IV' --column call="):
            rows_of(tmp_path / "p", "bs", columns=columns)
    rows = rows_of(tmp_path / "p", "bs", columns={"vol": "Put IV", "call": ""})
    assert (rows.price.tolist(), rows.parameters["vol"].tolist()) == ([4], [0.25])


def test_calls_beside_puts_with_a_gap(tmp_path):
    (tmp_path / "p").write_text("Call,K,Put\n12,90,-\n5,100,4\n")
    rows = rows_of(tmp_path / "p", constants={"tau": "1", "spot": "100"})
    assert list(map(str, rows.book.contracts)) == ["call(90)", "call(100)", "put(100)"]
    assert (rows.price.tolist(), rows.notes) == (
        [12, 5, 4],
        ["1 of the cells for call and put hold no price"],
    )


def test_a_file_with_no_header_loses_no_row(tmp_path):
    (tmp_path / "p").write_text("2\n42 40 0.5 C 4.76\n42 40 0.5 P 0.81\n")
    columns = dict(zip(["spot", "strike", "tau", "payoff", "price"], "12345", strict=True))
    assert rows_of(tmp_path / "p", columns=columns).price.tolist() == [4.76, 0.81]


@pytest.mark.parametrize(
    ("columns", "rest", "options", "message"),
    [
        ({"Date": ["01/02/2026"], "Expiry": ["01/03/2026"]}, NO_TAU, {}, "line 2.*--date-order"),
        ({"Date": ["13/01/2026"], "Expiry": ["03/14/2026"]}, NO_TAU, {}, "both orders"),
        ({"Date": ["2026-02-30"], "Expiry": ["2026-03-01"]}, NO_TAU, {}, "is not a date"),
        ({"Date": ["2026-03-02"], "Expiry": ["2026-03-01"]}, NO_TAU, {}, "is before today"),
        ({"Expiry": ["2026-03-01"]}, NO_TAU, {}, "no column for today"),
        ({"T": ["1"]}, NO_TAU, {"constants": {"today": "2026-03-01"}}, "no expiry date is read"),
        ({"c": ["1"]}, None, {"columns": {"call": "c"}}, "payoff and call cannot both"),
        ({"r": ["5"]}, None, {}, "5% or 500%.*--unit rate=percent"),
        ({"r": ["4.5"], "q": ["0.02"]}, None, {"units": {"rate": "percent"}}, "dividend=percent"),
        ({"r": ["0.25"], "IV (%)": ["22"]}, None, {"model": "bs"}, "0.25% or 25%"),
        ({"r": ["4"], "q": ["0.2"], "IV": ["22"]}, None, {"model": "bs"}, "vol=.*rate=.*dividend="),
        ({"r": ["4.5%"], "q": ["0.25"]}, None, {}, "dividend=percent"),
        ({"Rate (%)": ["0.045"]}, None, {}, "0.045% or 4.5%"),
        ({"IV": ["25"]}, None, {"model": "bs"}, "--unit vol=percent"),
        ({"IV": ["0"]}, None, {"model": "bs"}, "line 2: vol must be"),
        ({"Vol": ["1"], "IV": ["0.2"]}, None, {"model": "bs"}, "could both be the vol"),
        ({"r": ["0.05"]}, None, {"model": "bs(vol=0.2, rate=0.03)"}, "also given as 0.03"),
        ({"IV": ["0.2"]}, None, {"columns": {"vol": "IV"}}, "leaves no vol open"),
        ({"a": ["1"]}, None, {"columns": {"rate": "b"}}, "no column 'b' for rate; its headings"),
        ({"a": ["1"]}, None, {"columns": {"rte": "a"}}, "did you mean 'rate'"),
        ({"cp": ["1", "-1"], "X": ["3", "3"]}, "tau spot", {}, "no column for strike"),
        ({"cp": ["1", "0"]}, "strike tau spot", {}, "could be a call or a put"),
        ({"exercise": ["Bermudan"]}, None, {}, "European or American"),
        ({"exercise": ["A"], "lower": ["90"]}, None, {}, "do not nest"),
        ({"lower": ["120"], "upper": ["90"]}, None, {}, "must be below the upper"),
        ({"rebate": ["1"]}, None, {}, "needs a barrier"),
    ],
)
def test_what_cannot_be_told_is_refused(read, columns, rest, options, message):
    with pytest.raises(InputError, match=message):
        read(columns, rest or "payoff strike tau spot", **options)


def test_whatever_looks_like_a_parameter_is_named(read, tmp_path):
    rows = read({"sigma": ["0.3"], "SOFR": ["0.04"], "Volume": ["7"], "Open interest": ["9"]})
    assert [note.split()[1] for note in rows.notes] == ["'sigma'", "'SOFR'"]
    assert rows.notes[0].endswith("--column vol=sigma, and leave vol out of the model")
    assert rows.notes[1].endswith("--column rate=SOFR")
    assert "--column exercise=Terms" in read({"Terms": ["American"]}).notes[0]
    assert rows.reading["not used"] == "'sigma', 'SOFR', 'Volume', 'Open interest'"
    (tmp_path / "p").write_text("Priced with r = 5%\npayoff,tau,spot,price\ncall(3),1,3,1\n")
    assert "line 1 looks as if it states a parameter" in rows_of(tmp_path / "p").notes[0]


def test_the_proposed_command_works_and_shows_its_reading(cli, tmp_path):
    (tmp_path / "my prices.csv").write_text(
        "Stichtag;Ende;Art;X;Stock Px;BS Vola;Ergebnis\n"
        "16.03.2026;16.03.2027;C;100;100;20%;10,4506\n16.03.2026;16.03.2027;P;100;100;20%;5,5735\n"
    )
    refused = cli("audit", "my prices.csv", "--model", "bs", "--rate", "0.05")
    assert refused.returncode == 2 and "'Stichtag', 'Ende', 'Art'" in refused.stderr
    command = shlex.split(refused.stderr.splitlines()[-1])[1:]
    done = cli(*command)
    assert done.returncode == 0
    assert done.stdout.index("column 2 (Ende), day first, act/365") < done.stdout.index("agree")
    done = cli(*command, "--format", "csv")
    assert pd.read_csv(io.StringIO(done.stdout)).vol.tolist() == [0.2, 0.2]
    assert "vol: column 6 (BS Vola), in percent" in done.stderr


def test_other_columns_do_not_displace_a_fields_own(read):
    others = {"value": ["1"], "px": ["2"], "call": ["3"], "div": ["North"], "Underlying": ["SPX"]}
    rows = read({"S": ["100"], "type": ["P"], **others}, "strike tau")
    assert rows.layout.columns == {"price": 0, "spot": 1, "payoff": 2}


def test_a_forward_in_the_place_of_the_spot(read):
    (model,) = read({"r": ["0.05"]}, columns={"dividend": "r"}).book.models
    assert (model.rate, model.dividend) == (0.05, 0.05)
