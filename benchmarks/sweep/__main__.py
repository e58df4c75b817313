"""Runs a range of cases, prints each fault as it is found, and then the counts."""

import argparse
import contextlib
import dataclasses
import json
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from sweep.cases import SEED, draw_case
from sweep.judge import Finding, Outcome, judged
from sweep.tally import Tally


def numbers(text: str) -> list[int]:
    """From text such as 7 or 0:100,250. A range leaves out its end."""
    ends = [[int(end) for end in part.split(":", 1)] for part in text.split(",")]
    return sorted({n for e in ends for n in (range(*e) if len(e) == 2 else e) if n >= 0})


def logged(log: Path | None, seed: int) -> Iterator[Outcome]:
    for line in log.read_text("utf-8").splitlines() if log and log.exists() else ():
        with contextlib.suppress(json.JSONDecodeError):  # A run was stopped as it wrote this.
            entry = json.loads(line)
            if entry.pop("seed") == seed:
                yield Outcome(**entry | {"findings": [Finding(**f) for f in entry["findings"]]})


def outcomes(wanted: list[int], seed: int, jobs: int, log: Path | None) -> Iterator[Outcome]:
    """Those in the log, and then the rest, which are added to it."""
    done = {outcome.number: outcome for outcome in logged(log, seed)}
    yield from (done[number] for number in wanted if number in done)
    with contextlib.ExitStack() as stack:
        rest = sorted({*wanted} - {*done})
        fresh = (judged(number, seed) for number in rest)
        if jobs > 1:  # As they end, so that a slow case holds no other back from the log.
            pool = ProcessPoolExecutor(jobs)
            stack.callback(pool.shutdown, cancel_futures=True)
            futures = [pool.submit(judged, number, seed) for number in rest]
            fresh = (future.result() for future in as_completed(futures))
        file = log and stack.enter_context(log.open("a", encoding="utf-8"))
        for outcome in fresh:
            if file:
                file.write("\n" + json.dumps({"seed": seed} | dataclasses.asdict(outcome)))
                file.flush()
            yield outcome


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="sweep", description=__doc__)
    parser.add_argument("cases", type=numbers, help="such as 0:10000, or 17,204")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--seed", type=int, default=SEED, help="another seed draws other cases")
    parser.add_argument("--log", type=Path, help="keeps outcomes; cases in it are not run again")
    parser.add_argument("--only", nargs="+", default=[], help="tags, such as barrier table")
    parser.add_argument("--without", nargs="+", default=[], help="tags to leave out")
    parser.add_argument("--show", nargs="+", default=[], help="also warned, refused or outside")
    parser.add_argument("--slow", type=float, help="also print cases that take so many seconds")
    options = parser.parse_args(arguments)
    tags = {number: draw_case(number, options.seed).tags for number in options.cases}
    wanted = [
        n for n, has in tags.items() if has >= {*options.only} and has.isdisjoint(options.without)
    ]
    if not wanted:
        parser.error("there is no such case")
    found = []
    for outcome in outcomes(wanted, options.seed, options.jobs, options.log):
        found.append(outcome)
        if options.slow and outcome.seconds > options.slow:
            print(
                f"case {outcome.number} took {outcome.seconds:.1f} s: {outcome.slowest}", flush=True
            )
        for f in outcome.findings:
            if f.status in ("missed", "crashed", *options.show) and f.detail:
                size = f" by {f.ratio:.3g} times" * bool(f.ratio)
                print(f"case {outcome.number}, {f.check}: {f.status}{size}: {f.detail}", flush=True)
    tally = Tally(found)
    print("", *tally.lines(), sep="\n")
    return 0 if tally.passes else 1


if __name__ == "__main__":
    sys.exit(main())
