import numpy as np
import pandas as pd
import pytest
from reference import DATA

from bubblecheck import CEV, InputError, LocalVol, pde
from bubblecheck.pde.entrance import solver as entrance
from bubblecheck.validation import audit, exact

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
    solve = entrance.solve
    monkeypatch.setattr(
        entrance, "solve", lambda *a: (r := solve(*a))._replace(value=1.2 * r.value)
    )
    assert set(audit(true, MODEL).to_frame().verdict) == {"inconclusive"}


def test_rows_share_solves_and_keep_their_order_index_and_columns(true, monkeypatch):
    calls, solve = [], entrance.solve
    monkeypatch.setattr(entrance, "solve", lambda *a: calls.append(a) or solve(*a))
    given = true.sample(300, replace=True, random_state=1).assign(desk=range(300), verdict="theirs")
    rows = audit(given, MODEL).to_frame()
    assert len(calls) == 6
    pd.testing.assert_frame_equal(
        rows[["payoff", "price", "desk"]], given[["payoff", "price", "desk"]], check_dtype=False
    )
    assert (set(rows["verdict (input)"]), set(rows.verdict)) == ({"theirs"}, {"agree"})


def test_a_martingale_is_audited_without_monte_carlo():
    prices = pd.DataFrame(
        {"type": ["C"], "K": 100, "T": 1, "S0": 100, "price": 7.965567, "r": 0.05}
    )
    result = audit(prices, LocalVol("0.2*y"))
    assert (result.verdict, result.to_frame().cross_check[0]) == ("agree", "not available")
    assert "no rates" in result.notes[0]


def test_a_row_with_no_price_names_its_place(true):
    with pytest.raises(InputError, match=r"row 3, column 4 \(price\): it is empty"):
        audit(true.assign(price=true.price.where(true.index != 3)), MODEL)
    with pytest.raises(InputError, match=r"row 0: the price of power\(4\).* is infinite"):
        audit(true.assign(payoff="power(4)"), MODEL)
