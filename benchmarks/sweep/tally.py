"""The counts of a run, and whether it passes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from sweep.judge import CONFIDENCE, Finding, Outcome

FALSE_ALARM = 1e-3  # Of the count of simulations outside their bands.


class Tally:
    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self.outcomes = outcomes
        self.by_check: dict[str, list[Finding]] = defaultdict(list)
        for outcome in outcomes:
            for finding in outcome.findings:
                self.by_check[finding.check].append(finding)
        self.statuses = Counter(f.status for found in self.by_check.values() for f in found)
        simulated = self.by_check.get("simulation", [])
        self.bands = sum(f.status in ("held", "outside", "missed") for f in simulated)
        self.outside = sum(f.status in ("outside", "missed") for f in simulated)
        self.allowed = int(stats.binom.isf(FALSE_ALARM, self.bands, 1 - CONFIDENCE))

    @property
    def passes(self) -> bool:
        faults = self.statuses["missed"] + self.statuses["crashed"]
        return not faults and self.outside <= self.allowed

    def lines(self) -> Iterator[str]:
        yield "| check | cases | silent misses | warned | refused | crashed | median band |"
        yield "|---|---|---|---|---|---|---|"
        for check, found in sorted(self.by_check.items(), key=lambda item: -len(item[1])):
            count = Counter(f.status for f in found)
            widths = [f.width for f in found if f.status == "held" and f.width >= 0]
            cells = [count[status] for status in ("missed", "warned", "refused", "crashed")]
            band = f"{np.median(widths):.0e}" if widths else ""
            yield f"| {' | '.join(map(str, [check, len(found), *cells, band]))} |"
        cases, own = len(self.outcomes), Counter(f.status for f in self.by_check["price"])
        slowest = max(self.outcomes, key=lambda outcome: outcome.seconds)
        yield (
            f"\n{cases:,} cases: {self.statuses['missed']} silent misses and "
            f"{self.statuses['crashed']} crashes. {own['warned'] / cases:.1%} of the prices came "
            f"with a warning, and {own['refused'] / cases:.1%} were refused."
        )
        yield (
            f"{self.outside} of {self.bands:,} trusted simulations lay outside their "
            f"{CONFIDENCE:.0%} bands; chance allows {self.allowed}."
        )
        yield (
            f"{sum(outcome.seconds for outcome in self.outcomes) / 60:.1f} CPU-minutes; "
            f"the slowest case, {slowest.number}, took {slowest.seconds:.1f} s."
        )
