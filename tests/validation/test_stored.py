"""Files that release 0.1.0 wrote."""

import gzip
import json

import pytest
from reference import DATA

from bubblecheck.validation import Report, validate
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.suites.suite import Suite, read_suite

# What that release drew from these results.
FIGURES = """
convergence-1 discrete-differences error-by-cutoff-1 error-by-mesh-1 error-by-spot-1
explosion-differences last-passage-1 meander-sde-differences methods-1 monotonicity
prices-differences proposition-1-differences proposition-2-1 proposition-3-differences
proposition-4-differences sample-paths-1 solutions tables-differences theorem-1-1 theta-n-1
"""


@pytest.fixture
def stored(tmp_path):
    data = gzip.decompress((DATA / "results_all_claims_0.1.0.json.gz").read_bytes())
    (tmp_path / "results.json").write_bytes(data)
    return tmp_path / "results.json"


def test_a_report_opens_whole(stored, tmp_path):
    page = Report.load(stored).write(tmp_path / "again")
    assert page.with_name("results.json").read_bytes() == stored.read_bytes()
    assert sorted(p.stem for p in page.with_name("figures").iterdir()) == sorted(FIGURES.split())
    text, data = page.with_name("report.md").read_text("utf-8"), json.loads(stored.read_bytes())
    assert all(f'<a id="{key}">' in text for key in data["suite"]["claims"])
    assert all(f"[{check['claim']}](#" in text.replace("\\", "") for check in data["checks"])
    # That release measured no bubble, but its curve of forwards holds one: 1 − 0.39257/5.
    assert "Up to 92% of the asset's value" in text


def test_a_suite_means_what_it_meant(stored):
    then = json.loads(stored.read_bytes())["suite"]
    for path in (DATA / "suite_all_claims_0.1.0.toml", stored):
        assert Suite.of(read_suite(path), CLAIMS).to_dict() == then


def test_a_stored_run_is_repeated():
    """False-alarm rate 1e-3."""
    then, now = (f(DATA / "results_format_1.json") for f in (Report.load, validate))
    assert now.verdict == "agree" and now.suite == then.suite
    assert {check.claim for check in now.checks} >= {check.claim for check in then.checks}
