"""`price` and `classify` in markets: chains, smiles, Greeks, tables, contracts and pictures."""

import io
import json
import math
import re
import shlex

import pandas as pd
import pytest
from matplotlib.image import imread
from reference import DATA
from scipy.stats import norm

TABLE = f"--vol-table {shlex.quote(str(DATA / 'table_vols.csv'))} --rate 0.03 --dividend 0.01"
BS = "--model bs(vol=0.15) --rate 0.03 --tau 1"


@pytest.fixture
def run(cli):
    return lambda line: cli(*shlex.split(line))


@pytest.fixture
def frame(run):
    def read(line):
        done = run(f"price {line} --format csv")
        assert done.returncode == 0, done.stderr
        return pd.read_csv(io.StringIO(done.stdout))

    return read


def test_a_chain_with_its_smile_and_greeks(frame):
    found = frame(f"{BS} --payoff call(90:110:10) --spot 100 --implied-vol --greeks")
    assert found["payoff"].tolist() == ["call(90)", "call(100)", "call(110)"]
    assert found["implied_vol"].tolist() == pytest.approx([0.15] * 3, rel=1e-8)
    d, discount = 0.03 / 0.15 + 0.15 / 2, math.exp(-0.03)
    rho = 100 * discount * norm.cdf(d - 0.15)
    expected = {
        "delta": norm.cdf(d),
        "gamma": norm.pdf(d) / 15,
        "theta": -7.5 * norm.pdf(d) - 0.03 * rho,
        "vega": 100 * norm.pdf(d),
        "rho": rho,
    }
    assert found.loc[1, list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_ranges_of_spots_and_maturities(frame):
    found = frame("--sigma 0.2*y --payoff forward --tau 0.1:0.3:0.1 --spot 1:2:1,1/2")
    assert found["tau"].unique().tolist() == [0.1, 0.2, 0.3]
    assert found["price"].tolist() == pytest.approx([1, 2, 0.5] * 3)


def test_a_call_below_its_intrinsic_value_has_no_implied_volatility(frame):
    found = frame(
        "--sigma 0.5*y^2.5 --payoff call(1) --payoff put(1) --tau 1 --spot 3 --implied-vol"
    )
    assert found["implied_vol"].isna().tolist() == [True, False]
    assert "below its intrinsic value" in found["note"][0]


def test_absorption_is_a_note_on_standard_error(run):
    done = run("price --sigma 0.01 --payoff call(0.005) --tau 5 --spot 0.005")
    assert done.returncode == 0 and "0.00412251" in done.stdout
    assert "\nnote: the price reaches 0 before maturity with probability 0.82" in done.stderr


@pytest.mark.parametrize(("wings", "price"), [("flat", 15.287541613), ("linear", 9.9050517006)])
def test_a_table_from_a_file(frame, wings, price):
    found = frame(f"{TABLE} --wings {wings} --payoff call(130) --tau 5 --spot 100")
    assert found["price"][0] == pytest.approx(price, rel=1e-7)


def test_contracts_as_text_with_the_exercise_boundary(run):
    line = (
        f"price {BS} --payoff american(put(100)) --payoff knockout(call(100),upper=125) --spot 100"
    )
    american, barrier = json.loads(run(f"{line} --format json").stdout)
    assert [american["price"], barrier["price"]] == pytest.approx([4.820644, 3.2940865], rel=1e-5)
    assert american["attained"] is True and barrier["attained"] is None
    assert american["boundary"][0] == {"from": 0, "ranges": [[0, pytest.approx(83.8, abs=0.1)]]}
    assert "american(put(100))  1    below 83.8" in run(line).stdout


def test_a_boundary_adds_a_panel_to_the_plot(run):
    run(f"price {BS} --payoff put(90:110:5) --spot 100 --implied-vol --plot smile.png")
    run(f"price {BS} --payoff american(put(100)) --spot 80:120:10 --plot boundary.png")
    assert imread("boundary.png").shape[0] > 1.5 * imread("smile.png").shape[0]


def test_a_plot_names_its_axes(run, tmp_path):
    run(f"price {BS} --payoff put(90:110:5) --spot 100 --implied-vol --plot smile.svg")
    picture = (tmp_path / "smile.svg").read_text("utf-8")
    assert "strike K" in picture and "implied volatility of put(K)" in picture


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{BS} --payoff digital(1) --implied-vol", "needs a European call or put"),
        (f"{BS} --payoff call(1) --greeks --method exact", "come from the entrance method"),
        (f"{BS},0 --payoff call(1) --greeks", "need a positive --tau"),
        (f"{BS}:2 --payoff call(1)", "first:last:step"),
        (f"{BS} --payoff call(1) --plot smile.jpg", "ending in .png, .svg, .pdf"),
        (f"{BS} --payoff call(1) --plot no/smile.png", "existing folder"),
        (f"{BS} --payoff call(1) --wings flat", "wings apply only to a table"),
        (f"{BS} --payoff call(1) --method tsuzuki", "does not take a rate"),
        (f"{BS} --payoff american(put(1)) --method exact", "does not take early exercise"),
        (f"{BS} --payoff knockout(call(1),lower=3,upper=2)", "must be below the upper"),
        (f"{TABLE} --tau 1 --payoff call(1)", "wings must be given"),
        (f"{TABLE} --wings flat --sigma y --tau 1 --payoff call(1)", "exactly one of"),
        ("--vol-table none.csv --wings flat --tau 1 --payoff call(1)", "cannot read none.csv"),
        ("--sigma y --rate 900 --tau 1 --payoff call(1)", "overflows"),
    ],
)
def test_bad_input_is_refused_before_any_price(run, options, message):
    done = run(f"price {options} --spot 1")
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_classify_measures_a_bubble(run):
    """The forward of the inverse Bessel process is 2Φ(1/√τ) − 1."""
    found = json.loads(run("classify --sigma y^2 --spot 1 --tau 1 --format json").stdout)
    assert found["bubble_share"] == pytest.approx(2 * norm.cdf(-1), rel=1e-7)
    assert found["one_basis_point_maturity"] == pytest.approx(norm.isf(5e-5) ** -2, rel=1e-3)
    assert "--spot needs --tau" in run("classify --sigma y^2 --spot 1").stderr


def test_classify_shows_both_wings(run):
    line = f"classify {TABLE} --wings flat --spot 100 --tau 5"
    found = json.loads(run(f"{line} --format json").stdout)
    assert "6 levels by 3 times" in found["model"] and found["strict_local_martingale"] is False
    bubbles = {name: wing["bubble"] for name, wing in found["wings"].items()}
    assert bubbles == pytest.approx({"flat": 0, "linear": 95.12294245 - 89.606706582})


def test_classify_says_why_a_wing_is_impossible(run, tmp_path):
    (tmp_path / "skew.csv").write_text("level,vol\n80,0.3\n120,0.2\n")
    done = run("classify --vol-table skew.csv --wings flat --spot 100 --tau 1")
    assert done.returncode == 0 and "A linear wing is impossible" in done.stdout


def test_classify_says_when_a_bubble_begins(run):
    found = json.loads(run("classify --sigma 0.5*y^(0.8+0.2*t) --tau 3 --format json").stdout)
    assert [[round(a, 2), round(b, 2), c] for a, b, c in found["times"]] == [
        [0, 1, False],
        [1, 3, True],
    ]


@pytest.mark.parametrize("style", ["table", "csv", "json"])
def test_the_model_is_shown_with_its_beta_apart_from_the_data(run, style):
    done = run(f"price --model cev(2,0.5) --payoff call(100) --tau 1 --spot 100 --format {style}")
    assert done.stderr == "model: cev(a=2, nu=0.5), that is σ = 2·y^β with β = 2\n"
    assert "cev" not in done.stdout


def test_repeated_lists_add_up(frame):
    found = frame(
        f"{BS} --tau 2 --payoff put(1) --spot 1,2 --spot 3 --method exact --method entrance"
    )
    assert [found[key].unique().tolist() for key in ("tau", "spot", "method")] == [
        [1, 2],
        [1, 2, 3],
        ["exact", "entrance"],
    ]


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ("--paths 1e4 --seed 2", "--paths, --seed"),
        ("--method exact --rtol 1e-3", "--rtol"),
        ("--method mc --paths 1e3 --rtol 1e-3", "--rtol"),
        ("--method mc --paths 1e3 --max-paths 1e4", "--max-paths"),
        ("--method mc,entrance --paths 1e3 --rtol 1e-3 --seed 0", None),
    ],
)
def test_an_option_that_no_method_uses_is_noted(run, options, unused):
    done = run(f"price --model cev(1,beta=2) --payoff put(1) --tau 1 --spot 1 {options}")
    assert done.returncode == 0
    assert re.findall("note: (.*) had no effect", done.stderr) == [unused] * bool(unused)


@pytest.mark.parametrize("method", ["entrance", "exact", "mc --paths 1e3"])
def test_a_rate_in_percent_is_noted_once(run, method):
    done = run(
        f"price --model bs(0.2) --rate 3 --payoff call(1) --tau 1 --spot 1 --method {method}"
    )
    assert done.stderr.count("note: the rate is 3, or 300% a year; if 3% was meant, give 0.03") == 1
