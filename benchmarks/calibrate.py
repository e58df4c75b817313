"""Repeats every kind of estimator over many seeds, and counts how often its band misses the truth.

Usage: calibrate.py [bands] [tails] [reports] [--part P] [--jobs N]. Exits with 1 if a band misses
more often than it says, or if a quick report raises a false alarm. See docs/verdicts.md.
"""

import argparse
import functools
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import special, stats
from trials import BANDS as PAPER_BANDS
from trials import TAILS, Trial
from walk_trials import WALKS

from bubblecheck import AccuracyWarning
from bubblecheck.validation import validate
from bubblecheck.validation.suites.suite import paper_text

RATES = (1e-2, 1e-3, 1e-4, 5e-7)  # The last is about that of one point in the default report.
UNLIKELY = 1e-5  # A count of misses fails if a true band gives as many with a smaller chance.
REPORTS = 200
SEEDS_A_JOB = 100
# The claims of the paper's suite that simulate. The check in `methods` repeats one in `prices`.
RANDOM_CLAIMS = [
    *("theorem-1", "proposition-2", "prices", "last-passage"),
    *("proposition-1", "proposition-4", "meander-sde", "explosion"),
]
BANDS = PAPER_BANDS | WALKS
TRIALS = BANDS | TAILS

Map = Callable[..., Iterator]


class Runs(NamedTuple):
    """An entry a seed. A strain is the distance from the truth in units of the band."""

    strains: np.ndarray  # A column for each of the RATES.
    flagged: np.ndarray
    plain_missed: np.ndarray  # By the textbook band, value ± z·error, at the first rate.
    plain_flagged: np.ndarray

    @property
    def misses(self) -> np.ndarray:
        """Flagged runs count too."""
        return (self.strains > 1).sum(axis=0)

    @property
    def holds(self) -> bool:
        return not any(map(too_many, self.misses, [len(self.strains)] * len(RATES), RATES))


def too_many(misses: int, seeds: int, rate: float) -> bool:
    return bool(stats.binom.sf(misses - 1, seeds, rate) < UNLIKELY)


def repeat(name: str, seeds: range) -> Runs:
    trial, rows = TRIALS[name], []
    truth, z = trial.truth(), -special.ndtri(RATES[0] / 2)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        for seed in seeds:
            found, contrast = trial.estimate(rng=seed, threads=1), (False, False)
            strains = [abs(found.value - truth) / found.half_width(1 - rate) for rate in RATES]
            if trial.plain:
                plain = trial.estimate(rng=seed, threads=1, plain=True)
                contrast = abs(plain.value - truth) > z * plain.error, not plain.trusted
            rows.append((np.ravel(strains), not np.all(found.trusted), *contrast))
    return Runs(*map(np.array, zip(*rows, strict=True)))


def _repeated(trials: dict[str, Trial], part: float, spread: Map) -> Iterator[tuple[str, Runs]]:
    jobs = {}
    for name, trial in trials.items():
        seeds = range(max(round(trial.seeds * part), 1))
        shares = [seeds[i : i + SEEDS_A_JOB] for i in seeds[::SEEDS_A_JOB]]
        jobs[name] = spread(functools.partial(repeat, name), shares)
    for name, results in jobs.items():
        yield name, Runs(*map(np.concatenate, zip(*results, strict=True)))


def bands(part: float, spread: Map) -> bool:
    _head("estimator", "seeds", "coverage", "flagged", "plain averaging", "flagged")
    holds = True
    for name, runs in _repeated(BANDS, part, spread):
        seeds, holds = len(runs.strains), holds and runs.holds
        shares = [1 - runs.misses[0] / seeds, runs.flagged.mean()]
        shares += [1 - runs.plain_missed.mean(), runs.plain_flagged.mean()] * BANDS[name].plain
        _row(name, f"{seeds:,}", *[*(f"{share:.1%}" for share in shares), "", ""][:4])
    return holds


def tails(part: float, spread: Map) -> bool:
    _head("estimator", "seeds", *(f"misses at {rate:g}" for rate in RATES), "largest strain")
    holds = True
    for name, runs in _repeated(TAILS, part, spread):
        holds &= runs.holds
        _row(name, f"{len(runs.strains):,}", *runs.misses, f"{runs.strains[:, -1].max():.2f}")
    return holds


def quick_report(seed: int) -> tuple[str, float]:
    """Its verdict, and the largest strain of a simulated point."""
    suite = tomllib.loads(paper_text()) | {"claims": RANDOM_CLAIMS}
    report = validate(suite, seed=seed, quick=True, threads=1)
    return report.verdict, max(float(np.abs(check.strain).max()) for check in report.checks)


def reports(part: float, spread: Map) -> bool:
    seeds = range(max(round(REPORTS * part), 1))
    verdicts, strains = zip(*spread(quick_report, seeds), strict=True)
    print(
        f"\n{len(seeds)} quick reports: {verdicts.count('disagree')} false alarms, "
        f"{verdicts.count('inconclusive')} inconclusive, largest strain {max(strains):.2f}."
    )
    return "disagree" not in verdicts


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    print("|---" * len(cells) + "|")


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> int:
    stages = {stage.__name__: stage for stage in (bands, tails, reports)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stages", nargs="*", help=f"any of {', '.join(stages)}; by default all")
    parser.add_argument("--part", type=float, default=1.0, help="run this part of the seeds")
    parser.add_argument("--jobs", type=int, help="processes; by default one a core")
    options = parser.parse_args()
    if unknown := set(options.stages) - set(stages):
        parser.error(f"unknown stage {unknown.pop()}")
    with ProcessPoolExecutor(options.jobs) as pool:
        held = [stages[name](options.part, pool.map) for name in options.stages or stages]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
