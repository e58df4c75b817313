"""Results as the commands print them."""

from pathlib import Path
from typing import TYPE_CHECKING

from bubblecheck import validation
from bubblecheck.cli.terminal import STATUS, show, tell

if TYPE_CHECKING:
    from bubblecheck.results import Result


def summarise(report: "validation.Report", page: Path) -> int:
    from bubblecheck.validation.checks import worst

    rows = []
    for claim in dict.fromkeys(check.claim for check in report.checks):
        checks = [check for check in report.checks if check.claim == claim]
        advice = next((check.advice for check in checks if check.advice), "")
        rows.append([claim, len(checks), worst(check.verdict for check in checks), advice])
    show("table", ["claim", "checks", "verdict", ""], rows)
    if report.controls:
        caught = sum(check.verdict == "disagree" for check in report.controls)
        print(f"\nPlanted faults caught: {caught} of {len(report.controls)}", end="")
    print(f"\nVerdict: {report.verdict}\nReport: {page}")
    return STATUS[report.verdict]


def print_results(results: list["Result"], style: str, header: list[str]) -> int:
    rows = []
    for result in results:
        columns = result.flat_columns()
        columns["price"] = columns["survival"] = columns["value"]
        cells = [
            columns[name].tolist() if name in columns else [None] * len(result.value)
            for name in header
        ]
        rows += [[*row, "; ".join(result.caveats)] for row in zip(*cells, strict=True)]
    keep = len(header) + (style != "table")
    show(style, [*header, "caveat"][:keep], [row[:keep] for row in rows])
    for caveat in dict.fromkeys(
        f"{r.inputs.get('method', 'explosion')}: {c}" for r in results for c in r.caveats
    ):
        tell(f"warning: {caveat}")
    return 0
