"""Common slips get a message or a note that names their cause."""

import math

import pytest

from bubblecheck import CEV, BlackScholes, InputError, LocalVol, pde
from bubblecheck.problem import Problem
from bubblecheck.validation import engines, validate
from bubblecheck.validation.report.omissions import notes, omissions
from bubblecheck.validation.verdicts.runner import as_suite

STOCK = BlackScholes(0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pde.price(STOCK, "max(S-100,0)", 1, 100), "unknown name 'S'"),
        (lambda: pde.price(STOCK, "maximum(Y-100,0)", 1, 100), "unknown name 'Y'"),
        (lambda: pde.price(STOCK, "x-100", 1, 100), "unknown name 'x'"),
        (lambda: pde.price(STOCK, "min(call(100),10)", 1, 100), "only be added and scaled"),
        (lambda: pde.price(STOCK, "cal(100)", 1, 100), "did you mean 'call'"),
        (lambda: pde.price(STOCK, "digital put", 1, 100), r"1 - digital\(K\)"),
        (lambda: pde.price(STOCK, "call(100)", [1, 2], 100), r"pde\.surface"),
        (lambda: pde.price(STOCK, "call(100)", 1, 100, method="mc"), r"mc\.price"),
        (lambda: BlackScholes("0.2+0.1*t"), "LocalVol"),
    ],
)
def test_the_cause_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("model", "meant"),
    [
        (BlackScholes(20), "0.2"),
        (LocalVol("20*y"), "0.2"),
        (LocalVol.from_table([80, 100, 120], [30, 20, 25], wings="flat"), "0.2"),
        (BlackScholes(0.2, dividend=1.5), "0.015"),
        (BlackScholes(1.5, rate=0.2), None),
        (CEV(1, beta=2), None),
    ],
)
def test_a_number_that_looks_like_a_percentage_gets_a_note(model, meant):
    result = pde.price(model, "put(100)", 0.001, 100)
    assert [note.split()[-1] for note in result.notes] == [meant] * bool(meant)
    assert not result.caveats


def test_a_report_has_the_note_and_sums_up_the_claims_that_it_leaves_out():
    suite = {"models": ["bs(vol=0.2, rate=5)"], "paths": 128}
    suite["claims"] = ["theorem-1", "proposition-1", "proposition-2", "last-passage"]
    report = validate(suite, spot=100, threads=1)
    assert notes(report) == ["the rate is 5, or 500% a year; if 5% was meant, give 0.05"]
    assert omissions(report)[0].startswith("Not checked: the paper's 4 claims. ")


def test_default_spots_stay_near_the_middle_of_a_table():
    model = LocalVol.from_table([80, 100, 120], [0.2, 0.2, 0.4], wings="linear", rate=0.03)
    assert as_suite(model, None).cases[0].spots == pytest.approx([90, 100, 110], rel=0.01)


def test_only_engines_that_reach_infinity_are_listed_there():
    able = [engines.able(Problem.checked(CEV(0.5, 1), "forward", 1, y)) for y in (3, math.inf)]
    assert able == [list(engines.ENGINES), ["entrance", "mc", "exact"]]
