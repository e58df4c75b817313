"""What a claim consists of."""

import time
import timeit
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bubblecheck.validation.checks import Comparison, Finding
from bubblecheck.validation.claims.study import Study
from bubblecheck.validation.suites.case import Case

Results = Iterable[Comparison | Finding]

MC = "Monte Carlo"
OMITTED, TIMED, NOTED = "omitted", "timed", "noted"


class Figure(NamedTuple):
    """Panels from top to bottom, each named by its function in `plots`."""

    panels: tuple[str, ...]
    caption: str


def outside_paper(case: Case) -> str | None:
    return case.objection


def never(case: Case) -> None:
    return None


@dataclass(frozen=True)
class Claim:
    """A section of the report. Its `parts` run apart from each other, perhaps on other machines.

    `gist` states it in a few words, for each of its rows in the summary. `objection` says why it
    does not apply to a case. With `called_for`, it runs on the cases that call for it and on no
    others, whether the suite lists it or not. `asides` are words and a formula for a row that not
    every run has.
    """

    title: str
    words: str
    formulas: Sequence[str]  # In the subset of TeX that Matplotlib sets.
    parts: Sequence[Callable[[Study], Results]]
    figures: Sequence[Figure] = ()
    per_model: bool = True
    by_default: bool = True  # Whether a suite that lists no claims runs it.
    gist: str | Mapping[str, str] = ""
    asides: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    objection: Callable[[Case], str | None] = outside_paper
    called_for: Callable[[Case], bool] | None = None

    def gist_of(self, row: str) -> str:
        return self.gist if isinstance(self.gist, str) else self.gist.get(row, "")


def omitted(what: str, why: str) -> Finding:
    """The line by which a report says what it has not checked."""
    return Finding(OMITTED, {"what": [what], "why": [why]})


def timed(method: str, work: Callable[[], object]) -> Finding:
    """What work costs that has been done once already, so that nothing is left to compile."""
    fine = time.get_clock_info("thread_time").implementation.startswith("clock_gettime")
    seconds = timeit.timeit(work, timer=time.thread_time if fine else time.perf_counter, number=1)
    return Finding(TIMED, {"method": [method], "seconds": [seconds]})
