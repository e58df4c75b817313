"""The first screen: three questions, answered from the run's own numbers."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from bubblecheck.validation.checks import AGREE, DISAGREE, INCONCLUSIVE
from bubblecheck.validation.claims.claim import OMITTED
from bubblecheck.validation.pages.page import Answer, Block, Table
from bubblecheck.validation.report.omissions import unchecked_contracts
from bubblecheck.validation.report.wording import duration, listing, percent, relative_error
from bubblecheck.validation.verdicts.results import Results

_MOST_CASES = 6  # On the first screen. The sections have them all.
_MOST_CLAIMS = 4


class Size(NamedTuple):
    """A bubble as a part of the forward. `exists` is "yes", "no" or "undecided"."""

    tau: float
    spot: float
    share: float
    error: float
    exists: str

    @property
    def visible(self) -> bool:
        return self.share > self.error

    def __str__(self) -> str:
        if self.visible:
            return percent(self.share)
        return "none" if self.exists == "no" else "too small to measure"

    def precisely(self) -> str:
        """To four digits, or to as many as the error allows."""
        if not self.visible:
            return str(self)
        digits = math.log10(self.share / max(self.error, 1e-4 * self.share / 2))
        return f"{100 * self.share:.{max(int(digits), 1)}g}%"


def answers(report: Results) -> list[Answer]:
    return [_agreement(report), _bubble(report), _method(report)]


def sizes(report: Results, case: str) -> list[Size]:
    """At each finite spot, if there is one. Release 0.1 stored only a curve of forwards."""
    found = [
        Size(row["tau"], float(row["spot"]), row["share"], row["error"], row["exists"])
        for row in report.rows("bubble", case)
    ]
    if not found:
        tau = report.suite["models"][report.cases.index(case)]["maturities"][0]
        curve = (list(row.values())[:2] for row in report.rows("forward", case))
        found = [Size(tau, spot, 1 - forward / spot, 1e-8, "yes") for spot, forward in curve]
    return [size for size in found if size.spot < math.inf] or found


def settings_advice(report: Results) -> list[str]:
    """How to act on the advice of checks that cannot tell, if there are any."""
    if not any(check.verdict == INCONCLUSIVE for check in report.checks):
        return []
    paths, resolution = report.suite["paths"], report.suite["resolution"]
    return [f"This run had --paths {paths} and --resolution {resolution:g}; either can be raised."]


def _agreement(report: Results) -> Answer:
    question, verdicts = "Do the methods agree?", [check.verdict for check in report.checks]
    if not verdicts:
        why = "No claim of this suite applies."
        return Answer(question, "Nothing was checked.", [why], report.verdict)
    total, wrong, open_ = len(verdicts), verdicts.count(DISAGREE), verdicts.count(INCONCLUSIVE)
    short = {
        AGREE: f"Yes. All {total} checks agree." if total > 1 else "Yes. The one check agrees.",
        INCONCLUSIVE: f"None disagrees, but {open_} of {total} checks cannot tell.",
        DISAGREE: f"No. They disagree in {wrong} of {total} checks.",
    }
    blocks: list[Block] = []
    for verdict in (DISAGREE, INCONCLUSIVE):
        if claims := list(dict.fromkeys(c.claim for c in report.checks if c.verdict == verdict)):
            blocks.append(f"{verdict.capitalize()}: {_some(claims)}.")
    blocks += settings_advice(report)
    if gaps := unchecked_contracts(report):
        blocks.append(f"Not checked, for the reason given below: {_some(gaps)}.")
    blocks.append(
        "Each check compares two independent computations: simulation, the PDE or a closed form. "
        "A correct program would raise a false alarm in at most 1 such report in "
        f"{1 / report.suite['false_alarm']:,.0f}."
    )
    prices = [check for check in report.checks if check.section == "prices"]
    if prices and all(check.verdict == AGREE for check in prices):
        blunt = percent(max(check.detectable for check in prices)).removeprefix("under ")
        blocks.append(
            f"A price that is off by {blunt} of its scale would be seen. That is the largest price "
            "on its curve, or about a tenth of the price at the money if that is more."
        )
    if report.controls:
        caught = sum(check.verdict == DISAGREE for check in report.controls)
        blocks.append(f"Of {len(report.controls)} faults planted as a test, {caught} were caught.")
    return Answer(question, short[report.verdict], blocks, report.verdict)


def _some(names: list[str]) -> str:
    more = [f"{len(names) - _MOST_CLAIMS} more"] * (len(names) > _MOST_CLAIMS)
    return listing(names[:_MOST_CLAIMS] + more)


def _bubble(report: Results) -> Answer:
    question = "How large is the bubble?"
    found = {case: own for case in report.cases if (own := sizes(report, case))}
    if not found:
        return Answer(question, "This run did not measure it.")
    every = [(size, case) for case, own in found.items() for size in own]
    largest, name = max(every, key=lambda pair: (pair[0].visible, pair[0].share))
    if largest.visible:
        is_top = len(every) > 1 and str(largest)[0].isdigit()
        amount = f"{'up to ' * is_top}{largest}".capitalize()
        where = f"spot {largest.spot:g} and τ = {largest.tau:g}" + f" ({name})" * (len(found) > 1)
        short = f"{amount} of the asset's value, at {where}."
    elif all(size.exists == "no" for size, _ in every):
        short = "There is none."
    else:
        short = "Too small to measure at these spots."
    rows = [[case, *_span(own)] for case, own in found.items()]
    header = ["case", "τ", "spots", "bubble"]
    first = len(report.cases) == 1  # The title names a lone model.
    blocks: list[Block] = [Table(header[first:], [row[first:] for row in rows[:_MOST_CASES]])]
    if len(rows) > _MOST_CASES:
        blocks.append(f"The section on the bubble has all {len(rows)} cases.")
    blocks.append("A bubble is what the asset is worth beyond a claim to it at maturity.")
    return Answer(question, short, [*blocks, *_other_wings(report)])


def _span(found: list[Size]) -> list[str]:
    """At the longest maturity, from the lowest spot to the highest."""
    tau = max(size.tau for size in found)
    low, *rest = (size for size in found if size.tau == tau)
    high = rest[-1] if rest else low
    ends = (f"{low.spot:g}", f"{high.spot:g}"), (str(low), str(high))
    return [f"{tau:g}", *(" to ".join(dict.fromkeys(pair)) for pair in ends)]


def _other_wings(report: Results) -> Iterator[str]:
    for case in report.cases[:_MOST_CASES]:
        for row in report.rows("other wing", case):
            size = Size(*(row[key] for key in Size._fields))
            name = f"{case}: with" if len(report.cases) > 1 else "With"
            there = f"at spot {size.spot:g} and τ = {size.tau:g} it would be {size}"
            outcome = "there would be no bubble" if str(size) == "none" else there
            yield f"{name} a {row['wing']} wing instead, {outcome}."


def _method(report: Results) -> Answer:
    """By the largest error on the forward, over all the cases in which a method was measured."""
    question = "Which boundary method should I use?"
    errors: dict[str, dict[str, Any]] = {}
    for case in report.cases:
        for row in report.rows("ranking", case):
            errors.setdefault(row["method"], {})[case] = row["forward: error"]
    compared = {case for own in errors.values() for case in own}
    estimated = False
    for case in report.cases:
        stated = [row["price error"] for row in report.rows("bubble", case)]
        if stated and case not in errors.get("entrance", {}):
            errors.setdefault("entrance", {})[case], estimated = max(stated), True
    worst = {
        name: max(math.inf if isinstance(e, str) else e for e in own.values())
        for name, own in errors.items()
    }
    if not worst:
        return Answer(question, "This run compared none.")

    def cost(name: str) -> str:
        times = [t.seconds for t in report.timings if t.method == name]
        return duration(max(times)) if times else ""

    def error(name: str) -> str:
        return relative_error(worst[name]) if worst[name] < math.inf else "off its grid"

    order = sorted(worst, key=lambda name: (-len(errors[name]), worst[name]))
    best = order[0]
    outcome = f"an error of {error(best)}{f', in {cost(best)}' if cost(best) else ''}"
    short = f"{best}: {outcome}."
    blocks: list[Block] = []
    if len(order) > 1:
        header = ["method", "error", "time"][: 2 + bool(report.timings)]
        blocks.append(Table(header, [[n, error(n), cost(n)][: len(header)] for n in order]))
    note = "The largest relative error on the forward"
    note += ", and the longest time for one curve." if report.timings else "."
    if estimated:
        note += " That of entrance is its own estimate where nothing finer checks it."
    if not compared:
        refused = any(f.name == OMITTED and f.section == "methods" for f in report.findings)
        if refused:
            short = f"Only {best} applies here. It has {outcome}."
        note += f" The five published methods {'do not apply' if refused else 'were not run'}."
    elif len(compared) < len(report.cases):
        note += f" The others were run on {len(compared)} of the {len(report.cases)} cases."
    return Answer(question, short, [*blocks, note])
