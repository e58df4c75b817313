"""bubblecheck render"""

from pathlib import Path
from typing import Annotated

import typer

from bubblecheck import validation
from bubblecheck.cli.options import LATEST, Out
from bubblecheck.cli.output import summarise


def render(
    results: Annotated[Path, typer.Argument(metavar="results.json")], out: Out = LATEST
) -> int:
    """Write a report again from its results, without recomputing."""
    report = validation.Report.load(results)
    return summarise(report, report.write(out))
