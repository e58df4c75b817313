"""The numbers of one case of a report, as the plots need them."""

from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice
from bubblecheck.validation.checks import Check
from bubblecheck.validation.verdicts.results import Results

SPOT, FORWARD = "spot y", "forward v*"


def case_of(report: Results, case: str | None) -> str:
    return report.cases[0] if case is None else case and choice("case", case, report.cases)


def checks_of(report: Results, section: str, case: str | None) -> list[Check]:
    checks = [c for c in report.checks if c.section == section and c.case == case_of(report, case)]
    if not checks:
        raise InputError(f"the report has no claim {section!r} to plot")
    return checks


def finding_of(report: Results, name: str, case: str | None) -> dict[str, Any]:
    for finding in report.findings:
        if finding.name == name and finding.case in ("", case_of(report, case)):
            return {
                key: column if isinstance(column[0], str) else np.array(column, dtype=float)
                for key, column in finding.columns.items()
            }
    raise InputError(f"the report has no {name!r} data to plot; its claim was not in the suite")
