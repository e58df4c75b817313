"""The files of a validation report."""

import functools
import itertools
from collections.abc import Iterator

from bubblecheck.validation import plots
from bubblecheck.validation.checks import Check, worst
from bubblecheck.validation.claims import CLAIMS, MAIN
from bubblecheck.validation.claims.claim import Figure
from bubblecheck.validation.files.spreadsheet import csv_file
from bubblecheck.validation.pages.page import Block, Command, Formula, Gallery, Page, Section
from bubblecheck.validation.pages.pictures import draw
from bubblecheck.validation.plots.data import NothingToPlotError
from bubblecheck.validation.report import tables
from bubblecheck.validation.report.answers import answers
from bubblecheck.validation.report.omissions import notes, omissions
from bubblecheck.validation.report.wording import percent
from bubblecheck.validation.verdicts.results import POINT_COLUMNS, TIMINGS, Results, points

_OPEN_FINDINGS = 4  # Where a section has more tables of findings, all but the first start folded.


def files(report: Results) -> dict[str, bytes]:
    sections = [section for key in CLAIMS if (section := _section(report, key))]
    sections.append(_how(report))
    lead = list(_lead(report))
    page = Page(report.suite["title"], report.verdict, "", lead, sections, answers(report))
    data = {"checks.csv": csv_file(POINT_COLUMNS, points(report.checks))}
    if report.controls:
        data["controls.csv"] = csv_file(POINT_COLUMNS, points(report.controls))
    if report.timings:
        data[TIMINGS] = report.timings_json().encode()
    return {**data, "results.json": report.json().encode(), **page.files()}


def _lead(report: Results) -> Iterator[Block]:
    yield from (f"Note: {note}." for note in notes(report))
    yield from tables.summary(report, list(MAIN), "The main claims")
    yield from tables.summary(report, [k for k in CLAIMS if k not in MAIN], "Further claims")
    if report.checks:
        yield (
            "A band is the statistical half-width plus each side's measured numerical error. A "
            "check agrees if the difference is inside a band narrower than "
            f"{percent(report.suite['resolution'])} of the quantity's scale. An error of the "
            "smallest detectable size, as a part of that scale, would be caught 99 times in 100 at "
            "any point."
        )
    yield from omissions(report)


def _section(report: Results, key: str) -> Section | None:
    claim, checks = CLAIMS[key], [check for check in report.checks if check.section == key]
    if key == "controls" and report.controls:
        return Section(key, claim.title, [claim.words, tables.controls(report.controls)])
    findings = [f for f in report.findings if f.section == key and f.caption]
    sized = key == "bubble" and any(f.name == "bubble" for f in report.findings)
    if not (checks or findings or sized):
        return None
    advice = (f"Inconclusive: {c.case}, {c.quantity}: {c.advice}." for c in checks if c.advice)
    galleries = [_gallery(report, figure, claim.per_model) for figure in claim.figures]
    many = len(findings) > _OPEN_FINDINGS
    asides = [text for row, text in claim.asides.items() if any(c.claim == row for c in checks)]
    blocks: list[Block] = [
        claim.words,
        *map(Formula, claim.formulas),
        *(block for words, tex in asides for block in (words, Formula(tex))),
        *dict.fromkeys(advice),
        *(gallery for gallery in galleries if gallery.pictures),
        *([tables.bubbles(report)] if sized else []),
        *(tables.finding(f, folded=many and i > 0) for i, f in enumerate(findings)),
    ]
    if checks and (not claim.figures or key in ("prices", "early-exercise")):
        blocks.append(_differences(key, checks))
    blocks += tables.numbers(checks)
    if len(report.cases) == 1:
        blocks = [tables.without_case(block, report.cases[0]) for block in blocks]
    verdict = worst(check.verdict for check in checks) if checks else ""
    return Section(key, claim.title, blocks, verdict)


def _gallery(report: Results, figure: Figure, per_model: bool) -> Gallery:
    """A picture for each case that has the data."""
    pictures = []
    for number, case in enumerate(report.cases if per_model else [""], 1):
        name = figure.panels[0].replace("_", "-") + f"-{number}" * per_model
        panels = [functools.partial(getattr(plots, panel), report, case) for panel in figure.panels]
        try:
            pictures.append(draw(name, case, figure.caption, panels))
        except NothingToPlotError:
            continue
    return Gallery(figure.caption, pictures)


def _differences(key: str, checks: list[Check]) -> Gallery:
    caption = "Every point of every check. Agreement is inside the shaded band."
    panel = functools.partial(plots.differences, checks)
    return Gallery(caption, [draw(f"{key}-differences", "", caption, [panel], left=0.34)])


def _how(report: Results) -> Section:
    suite = report.suite
    versions = ", ".join(itertools.starmap("{} {}".format, report.versions.items()))
    return Section(
        "reproduce",
        "How to reproduce this report",
        [
            "The file results.json, beside this page, holds the suite and the seed. The first "
            "command repeats the run, and the second draws the report again without computing.",
            Command(
                "bubblecheck validate results.json --out again\n"
                "bubblecheck render results.json --out again"
            ),
            f"Seed {suite['seed']}; a budget of {suite['paths']:,} paths for each estimate, of "
            f"which it takes a part where a path costs more, and more where a band was too wide; "
            f"{versions}. Every point of every check is in checks.csv. The paper's claims are from "
            "Y. Tsuzuki, “Boundary conditions at infinity for Black–Scholes equations”, "
            "arXiv:2401.05549.",
            tables.cases(suite),
        ],
    )
