"""Reports outside the paper: markets, tables, barriers and early exercise.

Each run has a false-alarm rate of 1e-3.
"""

import dataclasses
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from reference import DATA, vol_table

from bubblecheck import CEV, American, BlackScholes, ExerciseRule, InputError, LocalVol, Put
from bubblecheck.validation import Report, american, check_american, plots, validate
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.claims.study import Pde
from bubblecheck.validation.report.answers import answers
from bubblecheck.validation.report.omissions import omissions
from bubblecheck.validation.suites.suite import Suite
from bubblecheck.validation.verdicts.runner import as_suite

SMALL = {"claims": ["theorem-1", "prices"], "paths": 60_000, "resolution": 0.05}
STOCK = BlackScholes(0.2, rate=0.05)


def run(model, **changes):
    return validate(SMALL | {"models": [model]}, threads=1, **changes)


def verdicts(report):
    found = {}
    for check in report.checks:
        found.setdefault(check.claim, set()).add(check.verdict)
    return found


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("bs(vol=0.2)", "condition"),
        ("cev(a=0.5, beta=1.5, rate=0.05, dividend=0.02)", "rate=0.05"),
        ("y*(0.2 + 0.15*exp(-2*t))", "time"),
    ],
)
def test_a_model_gets_the_claims_that_apply_and_a_line_on_the_rest(model, reason):
    report = run(model)
    assert verdicts(report) == {"Prices": {"agree"}}
    assert any("Monte Carlo" in check.left_source for check in report.checks)
    (line,) = omissions(report)
    assert "Theorem 1" in line and "dual measure" in line and reason in line


def test_default_strikes_are_reached_where_most_paths_are_absorbed():
    (case,) = as_suite(LocalVol("1 + y^2"), None).cases
    assert all(0.1 < payoff.strike < 1 for payoff in case.payoffs[1:])


def test_a_payoff_worth_nothing_net_can_agree():
    assert run("bs(vol=0.2)", spot=100, payoff="y - 100").verdict == "agree"


def test_the_nearer_a_rate_stands_to_a_model_the_more_it_counts():
    models = ["bs(vol=0.1)", "bs(vol=0.2, rate=0.02)", {"model": "bs(vol=0.3)", "rate": 0.03}]
    data = {"models": models, "rate": 0.01, "dividend": 0.04}
    for changes, rates in (({}, [0.01, 0.02, 0.03]), ({"rate": 0}, [0, 0, 0])):
        cases = Suite.of(data, CLAIMS, changes).cases
        assert [(c.model.rate, c.model.dividend) for c in cases] == [(r, 0.04) for r in rates]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"model": "bs(vol=0.2, rate=0.1)", "rate": 0.2}, "rate is given twice"),
        ({"model": "bs(vol=0.2)", "rate": float("nan")}, "rate"),
        ({"vol_table": DATA / "table_vols.csv"}, "wings"),
        ({"vol_table": "missing.csv", "wings": "flat"}, "cannot read"),
        ({"sigma": "y^2", "wings": "flat"}, "wings"),
        ({"sigma": "y^2", "spots": ["inf"], "payoffs": ["american(put(1))"]}, "finite spots"),
        ({"sigma": "y^2", "grid": {"dy": 1e-4, "dt": 1e-7}}, "node-steps|steps"),
    ],
)
def test_bad_models_are_refused(model, message):
    with pytest.raises(InputError, match=f"models, entry 1: .*({message})"):
        run(model)


def test_a_table_is_stored_drawn_and_repeated_without_its_file(tmp_path):
    shutil.copy(DATA / "table_vols.csv", tmp_path / "vols.csv")
    (tmp_path / "s.toml").write_text(
        'claims = ["prices"]\npaths = 60_000\nresolution = 0.05\nrate = "0.02 + 0.01*t"\n'
        '[[models]]\nvol_table = "vols.csv"\nwings = "linear"'
    )
    report = validate(tmp_path / "s.toml", spot=150, tau=2, payoff="call(130)", threads=1)
    assert report.verdict == "agree"
    assert "With a flat wing instead, there would be no bubble." in answers(report)[1].blocks
    report.write(tmp_path / "out")
    assert (tmp_path / "out" / "figures" / "volatility-1.png").exists()
    (tmp_path / "vols.csv").unlink()
    assert validate(tmp_path / "out" / "results.json", threads=1) == Report.load(tmp_path / "out")

    ax = plots.volatility(report)
    (level, linear), (_, flat) = (ax.lines[i].get_data() for i in (0, 3))
    plt.close(ax.figure)
    table = vol_table()
    assert np.interp(table["levels"], level, linear) == pytest.approx([50, 32, 20, 19, 33, 55])
    assert flat == pytest.approx(55) and linear[-1] == pytest.approx(55 + 0.44 * (level[-1] - 200))


BARRIERS = ["knockout(call(100), upper=130, rebate=1)", "knockin(put(100), lower=90)"]


def test_barriers_are_checked_when_listed():
    report = run(STOCK, payoff=BARRIERS, spot=[100, 135])
    assert verdicts(report) == {"Barriers": {"agree"}, "In + out": {"agree"}}
    assert len(report.checks) == 6


def test_a_misplaced_barrier_is_caught(monkeypatch):
    price = Pde.price

    def misplaced(self, contract, tau, spots):
        return price(self, str(contract).replace("upper=130", "upper=132"), tau, spots)

    monkeypatch.setattr(Pde, "price", misplaced)
    assert verdicts(run(STOCK, payoff=BARRIERS[0], spot=100))["In + out"] == {"disagree"}


def test_an_american_call_in_a_bubble_is_the_limit_of_rising_levels(tmp_path):
    suite = SMALL | {"models": [CEV(0.5, beta=2.5)], "claims": "early-exercise"}
    report = validate(suite, spot=3, payoff="american(call(3))", threads=1)
    assert verdicts(report) == {"Early exercise": {"agree"}, "American call": {"agree"}}
    low, _, high = (check for check in report.checks if check.claim == "Early exercise")
    assert low.left[0] + low.band[0] < high.right[0] == pytest.approx(1.9405, abs=1e-4)
    assert (
        report.write(tmp_path).with_name("figures").joinpath("exercise-boundaries-1.png").exists()
    )


def test_an_american_put_earns_its_price_on_both_sides_of_the_boundary():
    check = check_american(STOCK, "american(put(100))", 1, [60, 100], paths=50_000, rng=1)
    assert check.verdict == "agree" and check.earned.value[0] == 40
    assert "spot=100: price 6.090" in repr(check)


@pytest.mark.parametrize(
    "fault",
    [
        lambda price: {"value": 1.02 * price.value},
        lambda price: {"boundary": ExerciseRule([0], [[(0, 70)]])},
    ],
    ids=["a price 2% too high", "a poor rule"],
)
def test_a_wrong_american_answer_is_caught(monkeypatch, fault):
    solved = american.solved
    monkeypatch.setattr(
        american, "solved", lambda p: dataclasses.replace(r := solved(p), **fault(r))
    )
    assert (
        check_american(STOCK, American(Put(100)), 1, 100, paths=50_000, rng=1).verdict == "disagree"
    )


def test_check_american_takes_only_american_contracts():
    with pytest.raises(InputError, match="contract must be American"):
        check_american(STOCK, Put(100), 1, 100)
