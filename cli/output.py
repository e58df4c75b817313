"""Results as the commands print them."""

import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bubblecheck import validation
from bubblecheck.cli.terminal import STATUS, printable, show, tell

if TYPE_CHECKING:
    from bubblecheck.results import Result

_MOST_CHECKS = 10  # That are named for not agreeing.
_MOST_REMARKS = 20  # Of one kind. A chain may have one for each of its strikes.


def summarise(report: "validation.Report", page: Path) -> int:
    from bubblecheck.validation.checks import AGREE, worst
    from bubblecheck.validation.report.answers import answers, settings_advice
    from bubblecheck.validation.report.omissions import notes, omissions

    rows = []
    for claim in dict.fromkeys(check.claim for check in report.checks):
        checks = [check for check in report.checks if check.claim == claim]
        rows.append([claim, len(checks), worst(check.verdict for check in checks)])
    show("table", ["claim", "checks", "verdict"], rows)
    unsettled = [check for check in report.checks if check.verdict != AGREE]
    unsettled.sort(key=lambda check: check.verdict == "inconclusive")
    lines = [
        f"{check.verdict.capitalize()}: {check.claim}, "
        + f"{check.case}, " * (len(report.cases) > 1 and bool(check.case))
        + ": ".join(filter(None, [check.quantity, check.advice]))
        for check in unsettled[:_MOST_CHECKS]
    ]
    if len(unsettled) > _MOST_CHECKS:
        lines.append(f"The report has {len(unsettled) - _MOST_CHECKS:,} more.")
    if lines:
        print("", *map(printable, dict.fromkeys(lines + settings_advice(report))), sep="\n")
    for line in omissions(report):
        print(f"\n{printable(line)}")
    print("", *(printable(f"{a.question} {a.answer}") for a in answers(report)), sep="\n")
    if report.controls:
        caught = sum(check.verdict == "disagree" for check in report.controls)
        print(f"\nPlanted faults caught: {caught} of {len(report.controls)}", end="")
    print(f"\nVerdict: {report.verdict}\nReport: {page}")
    sys.stdout.flush()
    _tell_some("note", notes(report))
    return STATUS[report.verdict]


def rows_of(result: "Result", name: str) -> list[dict[str, Any]]:
    """A row for each number, which is called `name`, and is None where there is none."""
    columns = {key: column.tolist() for key, column in result.flat_columns().items()}
    columns[name] = [None if math.isnan(x) else x for x in columns.pop("value")]
    columns["error"] = [None if math.isnan(x) else x for x in columns["error"]]
    remarks = {"caveat": result.caveats, "note": result.notes}
    cells = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) | remarks for row in cells]


def print_rows(rows: list[dict[str, Any]], style: str, header: list[str]) -> None:
    """Caveats and notes go to standard error, and in CSV and JSON to columns too."""
    remarks = [] if style == "table" else ["caveat", "note"]
    cells = [
        [*map(row.get, header), *("; ".join(dict.fromkeys(row[key])) for key in remarks)]
        for row in rows
    ]
    show(style, header + remarks, cells)
    sys.stdout.flush()
    warnings = (f"{r.get('method', 'explosion')}: {text}" for r in rows for text in r["caveat"])
    _tell_some("warning", warnings)
    _tell_some("note", (text for row in rows for text in row["note"]))


def _tell_some(kind: str, texts: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(texts))
    for text in distinct[:_MOST_REMARKS]:
        tell(f"{kind}: {text}")
    if len(distinct) > _MOST_REMARKS:
        tell(
            f"{kind}: and {len(distinct) - _MOST_REMARKS:,} more; --format csv has each in its row"
        )
