import numpy as np
import pandas as pd
import pytest
from reference import DATA

from bubblecheck import CEV, InputError, LocalVol, pde
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.validation import audit, exact, plots

MODEL = CEV(0.5, beta=2.5)


def table(pricer, payoffs=("call(3)", "put(3)", "forward"), spots=(1, 2, 3, 4, 5), taus=(0.5, 1)):
    frames = [pricer(payoff, tau, list(spots)).to_frame() for payoff in payoffs for tau in taus]
    return pd.concat(frames, ignore_index=True)[["payoff", "tau", "spot", "value"]].rename(
        columns={"value": "price"}
    )


@pytest.fixture(scope="module")
def true():
    return table(lambda *contract: exact.price(MODEL, *contract))


def test_quantlibs_analytic_prices_agree():
    rows = audit(DATA / "quantlib_analytic.csv", MODEL).to_frame()
    assert (set(rows.verdict), set(rows.diagnosis), set(rows.cross_check)) == (
        {"agree"},
        {""},
        {"agree"},
    )


@pytest.mark.parametrize("model", [MODEL, LocalVol("0.5*y^2.5")], ids=str)
def test_pyfengs_calls_are_non_minimal(model):
    rows = audit(DATA / "pyfeng.csv", model).to_frame()
    calls = rows.payoff.str.startswith("call")
    assert (rows.verdict == np.where(calls, "disagree", "agree")).all()
    assert (rows.diagnosis.str.contains("non-minimal") == calls).all()


def test_quantlibs_default_grid_is_wrong_for_no_known_reason():
    rows = audit(DATA / "quantlib_fd_default.csv", MODEL).to_frame()
    assert rows.query("payoff == 'call(3)' and spot == 3 and tau == 1").verdict.item() == "disagree"
    assert set(rows.diagnosis) == {""}


@pytest.mark.parametrize(("method", "kind"), [("song-yang", "knock-out"), ("ekstrom", "Neumann")])
@pytest.mark.parametrize("cutoff", [12, 40])
def test_cut_offs_are_recognised_and_located(method, kind, cutoff):
    model, grid = CEV(0.5, 1), pde.Grid(cutoff=cutoff, dy=0.02, dt=0.002)
    rows = audit(table(lambda *c: pde.price(model, *c, method=method, grid=grid)), model).to_frame()
    assert set(rows.query("payoff == 'forward' and spot > 2").diagnosis) == {
        f"looks like a {kind} cut-off near {cutoff}"
    }


@pytest.mark.parametrize(
    "spoil", [lambda p: 0.99 * p, lambda p: p - 0.002, lambda p: p * (1 + 0.02 * np.sin(97 * p))]
)
def test_no_pattern_no_diagnosis(true, spoil):
    result = audit(true.assign(price=spoil(true.price)), MODEL)
    assert (result.verdict, set(result.to_frame().diagnosis)) == ("disagree", {""})


def test_printed_digits_are_allowed_for_and_no_more(true):
    assert audit(true.round(3), MODEL).verdict == "agree"
    # Among prices with three decimals, 0.01 means 0.010, and the true 0.0085 is not that.
    rounded = true.round(3)
    rounded.loc[7, "price"] = 0.01
    assert audit(rounded, MODEL).to_frame().query("verdict != 'agree'").index.tolist() == [7]
    assert audit(true.iloc[[7]].assign(price=0), MODEL).verdict == "inconclusive"
    whole = pd.DataFrame({"payoff": "call(100)", "tau": [0.004, 0.9], "spot": 100, "price": [1, 8]})
    assert set(audit(whole, LocalVol("0.2*y")).to_frame().verdict) == {"inconclusive"}


@pytest.mark.parametrize(
    ("shift", "error", "verdict"),
    [(2e-3, 1e-3, "agree"), (1e-2, 1e-3, "disagree"), (0, 0.1, "inconclusive")],
)
def test_a_monte_carlo_pricers_error(true, shift, error, verdict):
    assert (
        audit(true.assign(price=true.price * (1 + shift), error=true.price * error), MODEL).verdict
        == verdict
    )


def test_a_wrong_reference_is_caught_by_monte_carlo(true, monkeypatch):
    solve = entrance.solve_all
    monkeypatch.setattr(
        entrance, "solve_all", lambda *a: [r._replace(value=1.2 * r.value) for r in solve(*a)]
    )
    assert set(audit(true, MODEL).to_frame().verdict) == {"inconclusive"}


def test_rows_share_solves_and_keep_their_order_index_and_columns(true, monkeypatch):
    calls, solve = [], entrance.solve_all
    monkeypatch.setattr(entrance, "solve_all", lambda *a: calls.append(a[0]) or solve(*a))
    given = true.sample(300, replace=True, random_state=1).assign(desk=range(300), verdict="theirs")
    rows = audit(given, MODEL).to_frame()
    assert [len(problems) for problems in calls] == [6]
    pd.testing.assert_frame_equal(
        rows[["payoff", "price", "desk"]], given[["payoff", "price", "desk"]], check_dtype=False
    )
    assert (set(rows["verdict (input)"]), set(rows.verdict)) == ({"theirs"}, {"agree"})


@pytest.mark.parametrize("form", ["absolute", "signed", "relative", "two digits"])
def test_a_distance_from_the_truth_is_no_standard_error(true, form):
    price = true.price * (1 + 1e-3 * np.sin(np.arange(1, len(true) + 1)))
    signed = price - true.price
    error = {
        "absolute": signed.abs(),
        "signed": signed,
        "relative": signed.abs() / true.price,
        "two digits": signed.abs().map("{:.1e}".format),
    }[form]
    result = audit(true.assign(price=price, error=error), MODEL)
    assert result.verdict == "disagree"
    assert "no standard error" in result.notes[0]


def test_the_page_takes_any_index_and_any_script(true, tmp_path):
    prices = true[:3].assign(price=true.price * 1.01)
    plain = audit(prices, MODEL).write(tmp_path / "plain").parent
    foreign = prices.rename(columns={"price": "価格"}).rename_axis("verdict").assign(**{"<b>": 1})
    page = audit(foreign, MODEL, columns={"price": "価格"}).write(tmp_path / "foreign")
    assert "column 4 (価格)" in (text := page.read_text("utf-8")) and "<b>" not in text
    for name in ("map", "map-vol", "errors", "relative-errors"):
        path = f"figures/{name}.png"
        assert (plain / path).read_bytes() == (page.parent / path).read_bytes()


def test_errors_in_volatility_points_and_their_map():
    prices = pd.DataFrame({"K": [100, 100, 120], "T": [1, 2, 1], "price": [8.3616, 11.2463, 0]})
    result = audit(prices, "bs(vol=0.2)", set={"payoff": "call", "spot": 100})
    assert result.to_frame().vol_points.tolist() == pytest.approx(
        [1, 0, np.nan], abs=3e-3, nan_ok=True
    )
    marks = {c.get_label(): c.get_offsets().tolist() for c in plots.audit_map(result).collections}
    assert marks == {"agrees": [[100, 2]], "0 to +1": [[100, 1]], "−2 to −5": [[120, 1]]}


def test_tiny_errors_need_no_multiplier_under_the_legend(true):
    ax = plots.audit_errors(audit(true[:5].assign(price=true.price + 1e-7 * true.spot), MODEL))
    ax.figure.draw_without_rendering()
    assert ax.yaxis.get_offset_text().get_text() == ""
    assert "3e−7" in [label.get_text() for label in ax.get_yticklabels()]


def test_an_index_gives_the_fields_that_the_columns_lack(true):
    indexed = true[:3].assign(S=9).set_index(["payoff", "tau", "S"])
    result = audit(indexed, MODEL)
    assert result.verdict == "agree" and result.to_frame().index.equals(indexed.index)
    assert list(indexed) == ["spot", "price"]


def test_a_row_with_no_price_names_its_place(true):
    with pytest.raises(InputError, match=r"row 3, column 4 \(price\): it is empty"):
        audit(true.assign(price=true.price.where(true.index != 3)), MODEL)
    with pytest.raises(InputError, match=r"row 0: the price of power\(4\).* is infinite"):
        audit(true.assign(payoff="power(4)"), MODEL)


def test_prices_under_a_table_of_volatilities(cli):
    known = pd.read_csv(DATA / "table_prices.csv").query("upper_wing == 'linear' and tau == 5")
    known.to_csv("prices.csv")
    command = "audit", "prices.csv", "--vol-table", DATA / "table_vols.csv", "--wings"
    assert [cli(*command, wings).returncode for wings in ("linear", "flat")] == [0, 1]


@pytest.mark.parametrize("name", ["market", "surface", "exotic"])
def test_every_kind_of_problem_has_a_second_opinion(name):
    known = pd.read_csv(DATA / f"{name}_prices.csv").query("sigma == sigma")
    sigma, prices = next(iter(known.groupby("sigma")))
    rows = audit(prices, LocalVol(sigma), threads=1).to_frame()
    assert (set(rows.verdict), set(rows.cross_check)) == ({"agree"}, {"agree"})
