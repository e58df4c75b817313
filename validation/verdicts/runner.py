"""Runs a suite's claims and gives each comparison its share of the false-alarm rate."""

import dataclasses
import platform
import tomllib
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bubblecheck import __version__
from bubblecheck.errors import InputError
from bubblecheck.inputs import shown
from bubblecheck.mc.running.blocks import in_order
from bubblecheck.models.model import Model
from bubblecheck.validation.checks import (
    DISAGREE,
    INCONCLUSIVE,
    Check,
    Comparison,
    Finding,
    plain,
)
from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.claims.claim import TIMED, omitted
from bubblecheck.validation.claims.study import Study
from bubblecheck.validation.files.reading import FilePath
from bubblecheck.validation.suites.case import Case
from bubblecheck.validation.suites.suite import Suite, paper_text, read_suite, settings
from bubblecheck.validation.verdicts.results import Results, Timing

Progress = Callable[[int, int, str], None]
Outcome = list[Comparison | Finding]

_SPARE = 2  # Both attempts know their squared error only to a quarter, from 32 scramblings.
_MOST_EXTRA = 16  # A second attempt takes at most this many times the suite's paths.


def run_suite(
    plan: Suite, threads: int, executor: Executor | None, progress: Progress | None
) -> Results:
    """Every check of the suite, with its verdict."""
    parts, omissions = _planned(plan)

    def run(batch: list[_Part], done: int) -> list[Outcome]:
        share = max(threads // max(len(batch), 1), 1)
        batch = [dataclasses.replace(part, threads=share) for part in batch]
        outcomes = []
        for part, outcome in zip(batch, in_order(_Part.run, batch, threads, executor), strict=True):
            outcomes.append(outcome)
            if progress:
                progress(done + len(outcomes), done + len(batch), CLAIMS[part.key].title)
        return outcomes

    outcomes = run(parts, 0)
    points = sum(c.random_points for o in outcomes for c in o if isinstance(c, Comparison))
    # Bonferroni's bound over all points, and over the two attempts that each may get.
    false_alarm = plan.false_alarm / (2 * max(points, 1))
    checks = [
        p.judged(o, false_alarm, plan.resolution) for p, o in zip(parts, outcomes, strict=True)
    ]
    retries = {
        i: more
        for i, part in enumerate(parts)
        if (more := part.retry(outcomes[i], checks[i], false_alarm))
    }
    for i, outcome in zip(retries, run(list(retries.values()), len(parts)), strict=True):
        outcomes[i], checks[i] = outcome, parts[i].judged(outcome, false_alarm, plan.resolution)
    flat = [check for part in checks for check in part]
    findings = [f for p, o in zip(parts, outcomes, strict=True) for f in p.findings(o)]
    return Results(
        suite=plan.to_dict(),
        checks=[check for check in flat if check.section != "controls"],
        controls=[check for check in flat if check.section == "controls"],
        findings=[f for f in findings if f.name != TIMED] + omissions,
        versions={
            "bubblecheck": __version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in ("numpy", "scipy", "numba")},
        },
        timings=[
            Timing(f.case, *row)
            for f in findings
            if f.name == TIMED
            for row in zip(f.columns["method"], f.columns["seconds"], strict=True)
        ],
    )


def as_suite(
    source: FilePath | Mapping[str, Any] | Model | None, seed: int | None, **changes: Any
) -> Suite:
    """`changes` that are not None replace the settings of every model."""
    changes = {key: value for key, value in changes.items() if value is not None}
    settings(changes)  # So that a fault in them is not laid to the suite.
    seeded = {} if seed is None else {"seed": seed}
    if isinstance(source, str | PathLike):
        data = read_suite(source)
        try:
            return Suite.of(data | seeded, CLAIMS, changes, Path(source).parent)
        except InputError as error:
            raise type(error)(f"{source}: {error}") from None
    if isinstance(source, Model):
        try:
            return Suite.of({"models": [source]} | seeded, CLAIMS, changes)
        except InputError as error:
            raise type(error)(str(error).removeprefix("models, entry 1: ")) from None
    if not isinstance(source, Mapping | None):
        raise InputError(f"suite must be a file name, a dict or a model; got {shown(source)}")
    data = tomllib.loads(paper_text()) if source is None else dict(source)
    return Suite.of(data | seeded, CLAIMS, changes)


def _planned(plan: Suite) -> tuple[list["_Part"], list[Finding]]:
    """The parts to run, and a line for each claim that does not apply to a case."""
    parts, omissions = [], []
    for key, claim in CLAIMS.items():
        cases = plan.cases if claim.per_model else plan.cases[:1]
        wanted = [c for c in cases if claim.called_for(c)] if claim.called_for else []
        if key in plan.claims and claim.called_for and not wanted:
            line = omitted("", "The suite lists no contract of this kind.")
            omissions.append(dataclasses.replace(line, section=key))
        for case in cases if key in plan.claims and not claim.called_for else wanted:
            if claim.per_model and (objection := claim.objection(case)):
                line = omitted("", objection)
                omissions.append(dataclasses.replace(line, case=case.name, section=key))
                continue
            shared = case, plan.paths, plan.methods, plan.seed
            parts += [_Part(key, index, *shared) for index in range(len(claim.parts))]
    return parts, omissions


@dataclass(frozen=True)
class _Part:
    """One piece of one claim, for one case. It is what goes to a worker."""

    key: str
    index: int
    case: Case
    paths: int
    methods: list[str]
    seed: int
    attempt: int = 0
    threads: int = 1

    @property
    def case_name(self) -> str:
        return self.case.name if CLAIMS[self.key].per_model else ""

    def run(self) -> Outcome:
        # Streams are named, not numbered, so leaving out a claim or a model changes no other.
        name = zlib.crc32(f"{self.key}/{self.case_name}".encode())
        seeds = np.random.SeedSequence([self.seed, name, self.index, self.attempt])
        sources = Study.sources_of(self.case.model)
        study = Study(self.case, sources, self.paths, self.methods, self.threads, seeds)
        try:
            return list(CLAIMS[self.key].parts[self.index](study))
        except InputError as error:
            raise type(error)(f"{CLAIMS[self.key].title}, {self.case.name}: {error}") from None

    def judged(self, outcome: Outcome, false_alarm: float, resolution: float) -> list[Check]:
        labels = self.key, CLAIMS[self.key].title, self.case_name
        return [
            c.judged(false_alarm, resolution, *labels) for c in outcome if isinstance(c, Comparison)
        ]

    def findings(self, outcome: Outcome) -> list[Finding]:
        return [
            Finding(
                f.name,
                {k: plain(v) for k, v in f.columns.items()},
                f.caption,
                self.case_name,
                self.key,
            )
            for f in outcome
            if isinstance(f, Finding)
        ]

    def retry(self, outcome: Outcome, checks: list[Check], false_alarm: float) -> "_Part | None":
        """The part with more paths, if they may settle it. A disagreement is never retried."""
        comparisons = [c for c in outcome if isinstance(c, Comparison)]
        factors = [
            comparison.paths_needed(
                false_alarm, check.band, np.multiply(check.scale, check.resolution)
            )
            for check, comparison in zip(checks, comparisons, strict=True)
            if check.verdict == INCONCLUSIVE and comparison.estimates
        ]
        # An untrusted band says little about the paths that it needs.
        factors = [
            4 if factor <= 1 else _SPARE * factor for factor in factors if factor < _MOST_EXTRA
        ]
        if not factors or any(check.verdict == DISAGREE for check in checks):
            return None
        paths = int(self.paths * min(max(factors), _MOST_EXTRA))
        return dataclasses.replace(self, paths=paths, attempt=1)
