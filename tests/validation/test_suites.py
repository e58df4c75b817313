import json
import tomllib

import pytest
from reference import DATA

from bubblecheck import CEV, InputError, LocalVol
from bubblecheck.validation import Report, validate
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.suites.suite import Suite, paper_text, read_suite

STORED = DATA / "suite_format_1.toml"


def test_the_papers_suite_agrees_and_catches_every_planted_fault():
    """False-alarm rate 1e-3."""
    report = validate(quick=True)
    assert [check for check in report.checks if check.verdict != "agree"] == []
    assert {check.section for check in report.checks} == set(report.suite["claims"]) - {"controls"}
    assert [check.verdict for check in report.controls] == ["disagree"] * 6
    rejections = next(f.columns for f in report.findings if f.name == "rejections")
    assert [cell.split(":")[0] for cell in rejections["Proposition 5"]] == [
        "rejects",
        "passes",
        "rejects",
    ]
    assert "not integrable" in rejections["Proposition 6"][1]


def test_a_model_with_no_closed_form_gets_every_general_claim():
    """False-alarm rate 1e-3."""
    report = validate(LocalVol("0.3*y + 0.2*y^2.2"), quick=True)
    assert report.verdict == "agree"
    assert not any("closed form" in check.right_source for check in report.checks)
    assert {"theorem-1", "proposition-2", "last-passage", "theta-n"} < {
        c.section for c in report.checks
    }


def test_too_few_paths_are_inconclusive_with_advice():
    report = validate({"models": [CEV(0.5, 1)], "claims": "prices", "paths": 500})
    assert report.verdict == "inconclusive"
    assert all(check.advice for check in report.checks if check.verdict == "inconclusive")


def test_bands_widen_with_the_number_of_checks():
    def band(claims):
        return validate(tomllib.loads(STORED.read_text()) | {"claims": claims}).checks[0]

    alone, among = band(["theorem-1"]), band(["theorem-1", "proposition-2", "prices"])
    assert alone.left == among.left
    assert alone.band[0] < among.band[0]


def test_a_run_is_repeated_exactly_from_its_results(tmp_path):
    report = validate(STORED, seed=2**70, threads=1)
    (tmp_path / "results.json").write_text(report.json(), "utf-8")
    assert Report.load(tmp_path) == report == validate(tmp_path / "results.json", threads=3)
    assert report != validate(STORED)


def test_format_1_still_loads_renders_and_runs(tmp_path):
    stored = json.loads((DATA / "results_format_1.json").read_text("utf-8"))
    report = Report.load(DATA / "results_format_1.json")
    report.write(tmp_path)
    assert json.loads((tmp_path / "results.json").read_text("utf-8")) == stored
    assert Suite.of(read_suite(STORED), CLAIMS).to_dict() == stored["suite"]


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 2}', "upgrade"), ('{"format": 1', "not a complete"), ("[]", "not a complete")],
)
def test_damaged_or_newer_results_are_refused(tmp_path, text, message):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Report.load(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_suite_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(paper_text(), encoding, newline="\r\n")
    assert read_suite(tmp_path / "s.toml") == tomllib.loads(paper_text())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('pahts = 5\nmodels = ["y^2"]', "unknown key 'pahts' .did you mean 'paths'"),
        ('[[models]]\nmodel = "cev(1, 1)"\nspot = 3', "models, entry 1: .*did you mean 'spots'"),
        ('[[models]]\nmodel = "cev(1, 1)"\nseed = 3', "seed applies to the whole suite"),
        ('models = ["y^2"]\ngrid = {cut_off = 3}', "did you mean 'cutoff'"),
        ('models = ["y^2"]\nclaims = ["theorem1"]', "did you mean 'theorem-1'"),
        ('models = ["y^2"]\nmaturities = [1, -1]', "maturities, entry 2: tau"),
        ('models = ["y^2"]\npayoffs = ["power(3)"]', "is infinite"),
        ('models = ["y^2"]\npaths = "many"', "paths must be"),
        ('models = ["y^2", "y^2"]', "two models are named"),
        ("models = []", "from 1 to 1000 entries"),
        ("seed = 1", "needs models"),
        ("format = 2", "format 2 is unknown"),
        ("models = [“y^2”]", "line 1.*curly quotes"),
        ("#" * 2_000_000, "limit of 1 MB"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_suites_are_refused_with_the_place(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        validate(tmp_path / "study.toml")


def test_a_guessed_encoding_is_said(tmp_path):
    (tmp_path / "s.toml").write_text('title = "Café"', "cp1252")
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read_suite(tmp_path / "s.toml") == {"title": "Café"}


def test_a_report_without_checks_does_not_agree():
    assert Report({}, [], [], [], {}).verdict == "inconclusive"
