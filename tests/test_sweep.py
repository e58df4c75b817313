"""A small fixed sweep. Its simulations raise a false alarm for at most 1 seed in 1,000."""

from dataclasses import replace

import pytest
from sweep import __main__ as command
from sweep.cases import draw_case
from sweep.judge import Finding, Outcome, judged
from sweep.tally import Tally

from bubblecheck import mc, pde

CASES = range(60)
PLANTED = 236  # A put under Black–Scholes, which has a closed form and is simulated.


def test_no_silent_miss():
    outcomes = [judged(number) for number in CASES]
    faults = [f for o in outcomes for f in o.findings if f.status in ("missed", "crashed")]
    assert not faults
    tally = Tally(outcomes)
    assert tally.passes and tally.statuses["held"] > 4 * len(CASES)


def test_the_small_sweep_has_every_feature():
    tags = set().union(*(draw_case(number).tags for number in CASES))
    assert tags >= {
        "kinked",
        "narrow",
        "rates",
        "curves",
        "surface",
        "table",
        "barrier",
        "american",
    }


@pytest.mark.parametrize(
    ("engine", "factor", "check"), [(pde, 1 + 1e-7, "closed form"), (mc, 1.5, "simulation")]
)
def test_a_planted_error_is_found(engine, factor, check, monkeypatch):
    def wrong(*arguments, right=engine.price, **options):
        result = right(*arguments, **options)
        return replace(result, value=result.value * factor)

    monkeypatch.setattr(engine, "price", wrong)
    outcome = judged(PLANTED)
    assert {f.check: f.status for f in outcome.findings}[check] == "missed"
    assert not Tally([outcome]).passes


@pytest.mark.parametrize(("outside", "passes"), [(21, True), (22, False)])
def test_simulations_may_lie_outside_only_as_often_as_chance_allows(outside, passes):
    statuses = ["outside"] * outside + ["held"] * (1000 - outside)
    assert Tally([Outcome(0, 0, [Finding("simulation", s) for s in statuses])]).passes == passes


def test_a_logged_case_is_not_run_again(tmp_path, capsys, monkeypatch):
    arguments = [str(PLANTED), "--log", str(tmp_path / "log")]
    assert command.main(arguments) == 0
    first = capsys.readouterr().out
    monkeypatch.setattr(pde, "price", None)
    assert command.main(arguments) == 0 and capsys.readouterr().out == first
