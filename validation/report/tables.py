"""The tables of a validation report."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bubblecheck.validation.checks import AGREE, DISAGREE, Check, Finding, worst
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.pages.page import Block, Table
from bubblecheck.validation.report.answers import sizes
from bubblecheck.validation.report.wording import listing, percent
from bubblecheck.validation.verdicts.results import Results

_SHOWN_OPEN = 8  # A longer table of checks starts folded.
_MOST_LISTED = 12  # Spots or payoffs in one cell. results.json has them all.
_POINT = ["at", "left", "right", "band"]


def summary(report: Results, keys: list[str], caption: str) -> Iterator[Table]:
    """A row for each claim of these sections, linked to its own."""
    rows, links = [], []
    for key in keys:
        checks = [check for check in report.checks if check.section == key]
        for claim in dict.fromkeys(check.claim for check in checks):
            own = [check for check in checks if check.claim == claim]
            verdict, blunt = worst(c.verdict for c in own), max(c.detectable for c in own)
            rows.append([claim, CLAIMS[key].gist_of(claim), verdict, len(own), percent(blunt)])
            links.append(key)
    if rows:
        header = ["claim", "what it says", "verdict", "checks", "smallest detectable error"]
        yield Table(header, rows, caption, links=links)


def numbers(checks: list[Check]) -> Iterator[Table]:
    header = ["case", "verdict", "quantity", "left side", "right side", *_POINT]
    long = len(checks) > _SHOWN_OPEN
    if long:
        tightest = {c.case: c for c in sorted(checks, key=lambda c: np.abs(c.strain).max())}
        chosen = [c for c in checks if c.verdict != AGREE or c is tightest[c.case]]
        caption = "Each case's check that came closest to its band, and any that does not agree"
        yield Table(header, [_row(check) for check in chosen], caption)
    if checks:
        caption = f"All {len(checks)} checks, each" if len(checks) > 1 else "The check,"
        counts = Counter(check.claim for check in checks)
        if len(counts) > 1:
            parts = listing(f"{count} of {claim}" for claim, count in counts.items())
            caption = f"All {len(checks)} checks ({parts}), each"
        rows = [_row(check) for check in checks]
        yield Table(header, rows, f"{caption} at its worst point", folded=long)


def finding(found: Finding, folded: bool) -> Table:
    rows = [
        [f"{value:.1e}" if isinstance(value, float) else value for value in row]
        for row in zip(*found.columns.values(), strict=True)
    ]
    caption = ". ".join(filter(None, [found.case, found.caption]))
    return Table(list(found.columns), rows, caption, folded)


def bubbles(report: Results) -> Table:
    rows = [
        [case, size.tau, size.spot, size.precisely()]
        for case in report.cases
        for size in sizes(report, case)
    ]
    caption = "The bubble at each maturity and spot"
    return Table(["case", "τ", "spot", "bubble"], rows, caption, len(rows) > 2 * _SHOWN_OPEN)


def controls(checks: list[Check]) -> Table:
    rows = [
        [c.case, "caught" if c.verdict == DISAGREE else "missed", c.claim, c.verdict, *_worst(c)]
        for c in checks
    ]
    return Table(["fault", "verdict", "check", "which says", *_POINT], rows)


def cases(suite: dict[str, Any]) -> Table:
    rows = [
        [
            entry["name"],
            _model(entry),
            *(_some(entry[key]) for key in ("maturities", "spots", "payoffs")),
            ", ".join(f"{k}={v:g}" for k, v in entry.get("grid", {}).items() if k != "nodes"),
        ]
        for entry in suite["models"]
    ]
    return Table(["case", "model", "maturities", "spots", "payoffs", "grid"], rows)


def without_case(block: Block, name: str) -> Block:
    """Where there is one model, a table need not name it on every row."""
    if not isinstance(block, Table):
        return block
    if block.header[0] == "case" and all(row[0] == name for row in block.rows):
        return replace(block, header=block.header[1:], rows=[row[1:] for row in block.rows])
    return replace(block, caption=block.caption.removeprefix(f"{name}. "))


def _model(entry: dict[str, Any]) -> str:
    if table := entry.get("table"):
        size = f"{len(table['levels'])} × {len(table['times'])}"
        text = f"a {size} table of volatilities, held in results.json"
    else:
        text = entry.get("model") or f"σ = {entry['sigma']}"
    terms = (f"{key}={entry[key]}" for key in ("wings", "rate", "dividend") if key in entry)
    return ", ".join([text, *terms])


def _some(values: list[Any]) -> str:
    words = [f"{v:g}" if isinstance(v, float) else str(v) for v in values[:_MOST_LISTED]]
    return ", ".join(words + [f"… ({len(values)} in all)"] * (len(values) > _MOST_LISTED))


def _worst(check: Check) -> list[Any]:
    strain = np.where(np.array(check.verdicts) == check.verdict, np.abs(check.strain), -1)
    i = int(np.argmax(strain))
    at = check.at[i]
    place = f"{check.axis} = {at if isinstance(at, str) else f'{at:.4g}'}" if check.axis else ""
    return [place, check.left[i], check.right[i], f"{check.band[i]:.2g}"]


def _row(check: Check) -> list[Any]:
    right = check.right_source if check.relation == "=" else f"≤ {check.right_source}"
    return [check.case, check.verdict, check.quantity, check.left_source, right, *_worst(check)]
