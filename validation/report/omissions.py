"""What a report did not check, and why: a line for each reason. Also its notes on the input."""

from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.claims.claim import NOTED, OMITTED, outside_paper
from bubblecheck.validation.verdicts.results import Results

_MOST_NAMED = 3  # Of the paper's claims, where one reason leaves them all out.
_PAPERS = {claim.title for claim in CLAIMS.values() if claim.objection is outside_paper}


def omissions(report: Results) -> list[str]:
    reasons: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for finding in (finding for finding in report.findings if finding.name == OMITTED):
        (what,), (why,) = finding.columns["what"], finding.columns["why"]
        names, cases = reasons.setdefault(why, ({}, {}))
        names[what or CLAIMS[finding.section].title] = cases[finding.case] = None
    lines = []
    for why, (names, cases) in reasons.items():
        where = f" for {', '.join(cases)}" if len(report.cases) > 1 and all(cases) else ""
        listed = list(names)
        if (count := len(names.keys() & _PAPERS)) > _MOST_NAMED:
            listed = [f"the paper's {count} claims", *(n for n in names if n not in _PAPERS)]
        lines.append(f"Not checked{where}: {', '.join(listed)}. {why[0].upper()}{why[1:]}")
    return [line.removesuffix(".") + "." for line in lines]


def notes(report: Results) -> list[str]:
    found = (text for f in report.findings if f.name == NOTED for text in f.columns["note"])
    return list(dict.fromkeys(found))


def unchecked_contracts(report: Results) -> list[str]:
    """The titles of claims that a case's own contracts call for, and that have no check on it."""
    checked = {(check.section, check.case) for check in report.checks}
    asked = [f for f in report.findings if f.name == OMITTED and f.columns["what"][0]]
    gaps = [f.section for f in asked if (f.section, f.case) not in checked]
    return [CLAIMS[key].title for key in dict.fromkeys(gaps) if CLAIMS[key].gist]
