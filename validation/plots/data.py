"""The numbers of one case of a report, as the plots need them."""

from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice
from bubblecheck.validation.checks import Check
from bubblecheck.validation.verdicts.results import Results

SPOT, FORWARD = "spot y", "forward v*"
NOWHERE_TO_EXERCISE = "Nothing is shaded:\nat every price, it pays to wait."


class NothingToPlotError(InputError):
    """The report has no data for this plot and case."""


def case_of(report: Results, case: str | None) -> str:
    return report.cases[0] if case is None else case and choice("case", case, report.cases)


def checks_of(report: Results, section: str, case: str | None) -> list[Check]:
    checks = [c for c in report.checks if c.section == section and c.case == case_of(report, case)]
    if not checks:
        raise NothingToPlotError(f"the report has no claim {section!r} to plot")
    return checks


def finding_of(report: Results, name: str, case: str | None) -> dict[str, Any]:
    return findings_of(report, name, case)[0]


def findings_of(report: Results, name: str, case: str | None) -> list[dict[str, Any]]:
    """The columns of each, as arrays unless they hold text."""
    found = [
        {
            key: column if isinstance(column[0], str) else np.array(column, dtype=float)
            for key, column in finding.columns.items()
        }
        for finding in report.findings
        if finding.name == name and finding.case in ("", case_of(report, case))
    ]
    if not found:
        raise NothingToPlotError(
            f"the report has no {name!r} data to plot; its claim was not run on this case"
        )
    return found
