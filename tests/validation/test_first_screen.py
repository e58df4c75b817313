"""What a reader sees first, and that it comes from the run."""

import dataclasses
import math
import re

import matplotlib.pyplot as plt
import pytest
from reference import DATA

from bubblecheck import CEV, Call
from bubblecheck.validation import Report, plots, validate
from bubblecheck.validation.pages.pictures import draw
from bubblecheck.validation.report.answers import answers, sizes
from bubblecheck.validation.report.wording import percent

PAPER = DATA.parents[1] / "reports" / "paper"
SMALL = {"claims": ["prices", "methods"], "paths": 20_000, "resolution": 0.1}


@pytest.fixture(scope="module")
def report():
    return validate(SMALL | {"models": [CEV(1, beta=2)]}, spot=[1, 2], tau=1, payoff=Call(1))


def test_spots_maturities_and_payoffs_are_the_users(cli):
    model = "--model", "cev(a=0.02, beta=1.5)"
    contracts = "--payoff", "call(95:105:10)", "--payoff", "put(100)"
    with open("s.toml", "w") as file:
        file.write(f'models = ["{model[1]}"]\nspots = [3]\nclaims = ["prices"]')
    done = cli("validate", "s.toml", "--spot", "90,110", "--tau", "1/2,2", *contracts, "--quick")
    assert done.returncode == 0, done  # False-alarm rate 1e-3.
    checks = Report.load("reports/latest").checks
    assert {tuple(check.at) for check in checks} == {(90, 110)}
    assert {check.quantity for check in checks} == {
        f"{payoff}, τ={tau}" for payoff in ("call(95)", "call(105)", "put(100)") for tau in (0.5, 2)
    }


def test_the_bubble_is_measured_at_each_spot(report):
    """Under σ = y², its share is 2·N(−1/(y√τ))."""
    shares = [size.share for size in sizes(report, report.cases[0])]
    assert shares == pytest.approx([math.erfc(1 / y / 2**0.5) for y in (1, 2)], rel=1e-8)
    assert answers(report)[1].answer == "Up to 62% of the asset's value, at spot 2 and τ = 1."


def test_the_method_recommended_is_the_one_that_did_best(report):
    assert re.match(r"entrance: an error of \de-1\d, in [\d.]+ m?s", answers(report)[2].answer)
    ranking = {"method": ["entrance", "cetin"], "forward: error": [0.5, 0.02]}
    findings = [
        dataclasses.replace(f, columns=ranking) if f.name == "ranking" else f
        for f in report.findings
    ]
    doctored = dataclasses.replace(report, findings=findings, timings=[])
    assert answers(doctored)[2].answer == "cetin: an error of 2%."


@pytest.mark.parametrize(
    ("verdict", "start"), [("disagree", "No. They disagree in 1 of"), ("inconclusive", "None dis")]
)
def test_one_bad_check_changes_the_first_answer(report, verdict, start):
    assert answers(report)[0].answer.startswith("Yes.")  # False-alarm rate 1e-3.
    first, *rest = report.checks
    bad = dataclasses.replace(first, verdicts=[verdict, *first.verdicts[1:]])
    answer = answers(dataclasses.replace(report, checks=[bad, *rest]))[0]
    assert answer.answer.startswith(start) and first.claim in answer.blocks[0]


def test_times_are_stored_apart_from_the_results(report, tmp_path):
    report.write(tmp_path)
    assert Report.load(tmp_path).timings == report.timings != []
    (tmp_path / "timings.json").write_text("[{")
    assert Report.load(tmp_path) == report


def test_each_row_of_the_summary_states_its_claim_and_links_to_it():
    text = (PAPER / "report.md").read_text("utf-8")
    rows = re.findall(r"^\| \[(.*?)\]\(#(.*?)\) \| (.*?) \|", text, re.M)
    assert len(rows) == len({check.claim for check in Report.load(PAPER).checks})
    assert all(len(gist.split()) > 3 and f'<a id="{key}">' in text for _, key, gist in rows)
    assert [claim for claim, _, _ in rows[:2]] == ["Theorem 1", "Proposition 2 (i)"]


@pytest.mark.parametrize("plot", [plots.proposition_2, plots.methods, plots.error_by_spot])
def test_a_legend_is_clear_of_the_data(plot):
    ax = plot(Report.load(PAPER))
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert not legend.overlaps(ax.bbox) and legend.y1 <= ax.figure.bbox.y1
    plt.close(ax.figure)


def test_a_picture_does_not_depend_on_the_one_before():
    report = Report.load(PAPER)

    def png(plot):
        return draw("name", "title", "", [lambda ax: plot(report, None, ax)]).png

    first = png(plots.last_passage)
    others = [png(plots.error_by_mesh), png(plots.convergence)]
    others.append(draw("name", "", "", [lambda ax: plots.differences(report.checks, ax)], 0.3).png)
    assert png(plots.last_passage) == first not in others


@pytest.mark.parametrize(
    ("part", "text"),
    [
        (0.999, "over 99%"),
        (1.0, "100%"),
        (0.00034, "0.034%"),
        (0, "under 0.0001%"),
        (1e31, "over 10,000%"),
    ],
)
def test_percentages(part, text):
    assert percent(part) == text
