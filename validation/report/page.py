"""The files of a validation report."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bubblecheck.validation import plots
from bubblecheck.validation.checks import AGREE, DISAGREE, INCONCLUSIVE, Check, Finding, worst
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.claims.claim import Figure
from bubblecheck.validation.files.spreadsheet import csv_file
from bubblecheck.validation.pages.page import (
    Block,
    Command,
    Formula,
    Gallery,
    Page,
    Section,
    Table,
    draw,
)
from bubblecheck.validation.verdicts.results import POINT_COLUMNS, Results, points

_SHOWN_OPEN = 8  # A longer table of checks starts folded.


def files(report: Results) -> dict[str, bytes]:
    keys = [key for key in CLAIMS if key in report.suite["claims"]]
    sections = [_controls(report) if key == "controls" else _section(report, key) for key in keys]
    lead: list[Block] = [_summary(report, keys), *_notes(report)]
    page = Page(
        report.suite["title"], report.verdict, _headline(report), lead, [*sections, _how(report)]
    )
    data = {"checks.csv": csv_file(POINT_COLUMNS, points(report.checks))}
    if report.controls:
        data["controls.csv"] = csv_file(POINT_COLUMNS, points(report.controls))
    return {**data, "results.json": report.json().encode(), **page.files()}


def _headline(report: Results) -> str:
    verdicts = [check.verdict for check in report.checks]
    if not verdicts:
        return "This suite has no claims, so nothing was checked."
    failing = [f"{n} {word}" for word in (DISAGREE, INCONCLUSIVE) if (n := verdicts.count(word))]
    counts = f"Of {len(verdicts)} checks, {verdicts.count(AGREE)} agree, {', '.join(failing)}."
    return (
        f"{counts if failing else f'All {len(verdicts)} checks agree.'} Each compares two "
        "independently computed numbers or curves. A correct program would raise a false alarm in "
        f"at most 1 such report in {1 / report.suite['false_alarm']:,.0f}."
    )


def _summary(report: Results, keys: list[str]) -> Table:
    rows, links = [], []
    for key in keys:
        checks = [check for check in report.checks if check.section == key]
        for claim in dict.fromkeys(check.claim for check in checks):
            own = [check for check in checks if check.claim == claim]
            rows.append([
                claim,
                worst(check.verdict for check in own),
                len(own),
                f"{max(np.abs(check.strain).max() for check in own):.2f}",
                _percent(max(check.detectable for check in own)),
            ])  # fmt: skip
            links.append(key)
    header = [
        "claim",
        "verdict",
        "checks",
        "largest difference ÷ band",
        "smallest detectable error",
    ]
    return Table(header, rows, links=links)


def _notes(report: Results) -> Iterator[str]:
    yield (
        "A band is the statistical half-width plus each side's measured numerical error. A check "
        "agrees if the difference is inside a band narrower than "
        f"{_percent(report.suite['resolution'])} of the quantity's scale. An error of the smallest "
        "detectable size, as a part of that scale, would be caught 99 times in 100 at any point."
    )
    if report.controls:
        caught = sum(check.verdict == DISAGREE for check in report.controls)
        total = len(report.controls)
        yield f"Apart from the verdict: {caught} of {total} planted faults were caught."


def _section(report: Results, key: str) -> Section:
    claim, checks = CLAIMS[key], [check for check in report.checks if check.section == key]
    advice = (f"Inconclusive: {c.case}, {c.quantity}: {c.advice}." for c in checks if c.advice)
    findings = [
        finding for finding in report.findings if finding.section == key and finding.caption
    ]
    blocks: list[Block] = [
        claim.words,
        *map(Formula, claim.formulas),
        *dict.fromkeys(advice),
        *(_gallery(report, figure, claim.per_model) for figure in claim.figures),
        *(_finding(f, folded=len(findings) > 4 and i > 0) for i, f in enumerate(findings)),
    ]
    if not claim.figures or key == "prices":
        caption = "Every point of every check. Agreement is inside the shaded band."
        panel = functools.partial(plots.differences, checks)
        blocks.append(
            Gallery(caption, [draw(f"{key}-differences", "", caption, [panel], left=0.33)])
        )
    return Section(key, claim.title, [*blocks, *_numbers(checks)], worst(c.verdict for c in checks))


def _gallery(report: Results, figure: Figure, per_model: bool) -> Gallery:
    pictures = []
    for number, case in enumerate(report.cases if per_model else [""], 1):
        name = figure.panels[0].replace("_", "-") + f"-{number}" * per_model
        panels = [functools.partial(getattr(plots, panel), report, case) for panel in figure.panels]
        pictures.append(draw(name, case, figure.caption, panels))
    return Gallery(figure.caption, pictures)


def _numbers(checks: list[Check]) -> Iterator[Table]:
    header = [
        "case",
        "verdict",
        "quantity",
        "left side",
        "right side",
        "at",
        "left",
        "right",
        "band",
    ]
    long = len(checks) > _SHOWN_OPEN
    if long:
        tightest = {c.case: c for c in sorted(checks, key=lambda c: np.abs(c.strain).max())}
        chosen = [c for c in checks if c.verdict != AGREE or c is tightest[c.case]]
        caption = "Each case's check that came closest to its band, and any that does not agree"
        yield Table(header, [_row(check) for check in chosen], caption)
    caption = f"All {len(checks)} checks, each at its worst point"
    yield Table(header, [_row(check) for check in checks], caption, folded=long)


def _finding(finding: Finding, folded: bool) -> Table:
    rows = [
        [f"{value:.1e}" if isinstance(value, float) else value for value in row]
        for row in zip(*finding.columns.values(), strict=True)
    ]
    return Table(
        list(finding.columns),
        rows,
        ". ".join(filter(None, [finding.case, finding.caption])),
        folded,
    )


def _worst_point(check: Check) -> list[Any]:
    i = int(
        np.argmax(np.where(np.array(check.verdicts) == check.verdict, np.abs(check.strain), -1))
    )
    at = check.at[i]
    place = f"{check.axis} = {at if isinstance(at, str) else f'{at:.4g}'}" if check.axis else ""
    return [place, check.left[i], check.right[i], f"{check.band[i]:.2g}"]


def _row(check: Check) -> list[Any]:
    right = check.right_source if check.relation == "=" else f"≤ {check.right_source}"
    return [
        check.case,
        check.verdict,
        check.quantity,
        check.left_source,
        right,
        *_worst_point(check),
    ]


def _controls(report: Results) -> Section:
    claim = CLAIMS["controls"]
    rows = [
        [
            c.case,
            "caught" if c.verdict == DISAGREE else "missed",
            c.claim,
            c.verdict,
            *_worst_point(c),
        ]
        for c in report.controls
    ]
    header = ["fault", "verdict", "check", "which says", "at", "left", "right", "band"]
    return Section("controls", claim.title, [claim.words, Table(header, rows)])


def _how(report: Results) -> Section:
    suite = report.suite
    rows = [
        [
            entry["name"],
            entry.get("model") or f"σ = {entry['sigma']}",
            *(
                ", ".join(f"{v:g}" if isinstance(v, float) else v for v in entry[key])
                for key in ("maturities", "spots", "payoffs")
            ),
            ", ".join(f"{k}={v:g}" for k, v in entry["grid"].items() if k != "nodes"),
        ]
        for entry in suite["models"]
    ]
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
            f"Seed {suite['seed']}; {suite['paths']:,} paths for each estimate, a quarter of that "
            f"where time is stepped, and more where a band was too wide; {versions}. "
            "Every point of every check is in checks.csv. The results tested are from "
            "Y. Tsuzuki, “Boundary conditions at infinity for Black–Scholes equations”, "
            "arXiv:2401.05549.",
            Table(["case", "model", "maturities", "spots", "payoffs", "grid"], rows),
        ],
    )


def _percent(part: float) -> str:
    return f"{float(f'{100 * part:.2g}'):g}%" if part >= 1e-6 else "under 0.0001%"
