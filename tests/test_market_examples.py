"""The examples from real markets give the numbers that are known from elsewhere."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_sabrs_martingale_defect():
    defect = runpy.run_path(str(EXAMPLES / "sabr_defect.py"))["defect"]
    assert defect(0.6, 1, 0.5, 2)[0] == pytest.approx(0.13506739, abs=1e-8)
    assert defect(0.8, 1.5, 0.3, 1)[0] == pytest.approx(0.05062567, abs=1e-8)


def test_the_minimal_market_models_bond():
    *solved, formula = runpy.run_path(str(EXAMPLES / "minimal_market.py"))["forwards"](40)
    assert formula < 0.5 and solved == pytest.approx([formula] * 2, rel=1e-8)


def test_a_tables_wings():
    prices = runpy.run_path(str(EXAMPLES / "vol_table.py"))["prices"].loc[5, "call(130)"]
    assert [prices["flat"], prices["linear"]] == pytest.approx([15.287541613, 9.9050517006])
