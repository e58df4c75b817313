"""What a report did not check, and why: a line for each reason."""

from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.claims.claim import OMITTED
from bubblecheck.validation.verdicts.results import Results


def omissions(report: Results) -> list[str]:
    reasons: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for finding in (finding for finding in report.findings if finding.name == OMITTED):
        (what,), (why,) = finding.columns["what"], finding.columns["why"]
        names, cases = reasons.setdefault(why, ({}, {}))
        names[what or CLAIMS[finding.section].title] = cases[finding.case] = None
    lines = []
    for why, (names, cases) in reasons.items():
        where = f" for {', '.join(cases)}" if len(report.cases) > 1 and all(cases) else ""
        lines.append(f"Not checked{where}: {', '.join(names)}. {why[0].upper()}{why[1:]}")
    return [line.removesuffix(".") + "." for line in lines]


def unchecked_contracts(report: Results) -> list[str]:
    """The titles of claims that a case's own contracts call for, and that have no check on it."""
    checked = {(check.section, check.case) for check in report.checks}
    asked = [f for f in report.findings if f.name == OMITTED and f.columns["what"][0]]
    gaps = [f.section for f in asked if (f.section, f.case) not in checked]
    return [CLAIMS[key].title for key in dict.fromkeys(gaps) if CLAIMS[key].gist]
