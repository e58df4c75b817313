"""What the manual shows comes from the program."""

import re
import runpy
from pathlib import Path

import pytest

from bubblecheck import CEV, QNV, BlackScholes, LocalVol
from bubblecheck.problem import Problem
from bubblecheck.validation import engines

DOCS = Path(__file__).parents[1] / "docs"
BUBBLE, LOGNORMAL = CEV(0.5, beta=1.5), BlackScholes(0.2)
TABLE = LocalVol.from_table([1, 2], [[0.2, 0.3], [0.3, 0.4]], [0, 1], "linear")

# The start of each row of the table of engines, and models and contracts that it speaks of.
ROWS = {
    "CEV with β > 1": ([BUBBLE, QNV(1, -1)], ["call(1)", "min(y, 2)"]),
    "your own σ": ([LocalVol("0.2*y + 0.3*y^1.75")], ["call(1)"]),
    "Black–Scholes": ([LOGNORMAL, CEV(1, beta=0.5)], ["call(1)"]),
    "any other σ(y)": ([LocalVol("1 + y^2"), LocalVol("y^2*(1 + (y > 1))")], ["call(1)"]),
    "σ(t, y)": ([LocalVol("y^2*(1 + t)"), TABLE], ["call(1)"]),
    "rates or curves, under CEV": (
        [BUBBLE.with_market(0.1), LOGNORMAL.with_market("t")],
        ["put(1)"],
    ),
    "rates or curves, under any": ([QNV(1, -1, rate=0.1), LocalVol("y^2", rate="t")], ["put(1)"]),
    "one barrier": ([LOGNORMAL], ["knockout(call(1), upper=2)", "knockin(put(1), lower=0.5)"]),
    "any other barriers": ([BUBBLE, LOGNORMAL], ["knockout(call(1), lower=0.5, upper=2)"]),
    "early exercise": ([BUBBLE, LOGNORMAL], ["american(put(1))"]),
}
COLUMNS = ["entrance"], ["mc"], ["mc-dual"], ["exact"], engines.PUBLISHED


@pytest.mark.parametrize(
    "row",
    re.findall(r"^\| (.*?(?: \| (?:yes|no))+) \|$", (DOCS / "methods.md").read_text("utf-8"), re.M),
)
def test_the_table_of_engines_is_what_the_engines_say(row):
    label, *cells = row.split(" | ")
    ((models, contracts),) = (cases for start, cases in ROWS.items() if label.startswith(start))
    able = {
        name for names, cell in zip(COLUMNS, cells, strict=True) if cell == "yes" for name in names
    }
    for model in models:
        for contract in contracts:
            assert set(engines.able(Problem.checked(model, contract, 1, 1))) == able


def test_the_script_draws_every_picture(tmp_path):
    runpy.run_path(str(DOCS / ".build" / "pictures.py"))["draw"](tmp_path)
    drawn, kept = (
        {path.name for path in folder.iterdir()} for folder in (tmp_path, DOCS / "pictures")
    )
    assert drawn == kept - {"work-precision.png"}  # `make bench` draws that one.
