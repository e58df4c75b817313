"""What the benchmarks share: a table's line, a fair stopwatch, and the last release as a rival."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

RELEASE_VARIABLE = "BUBBLECHECK_RELEASE_PYTHON"


class Line(NamedTuple):
    """A row of a table. `ratio` is how many times better we are, unless the method says else."""

    work: str
    ours: str
    peer: str
    ratio: float

    def __str__(self) -> str:
        return f"| {self.work} | {self.ours} | {self.peer} | {self.ratio:.3g} |"


@dataclass
class Clock:
    """Seconds on the wall, or the CPU seconds of this process and of those that work for it."""

    counts_cpu: bool = False
    workers_cpu: float = 0.0

    def __call__(self) -> float:
        if not self.counts_cpu:
            return time.perf_counter()
        ended = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + ended.ru_utime + ended.ru_stime + self.workers_cpu


CLOCK = Clock()


def best_times(*contenders: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The shortest time of each, after a round to warm up.

    They take turns, so a busy spell hurts them alike.
    """
    times = np.full((rounds + 1, len(contenders)), np.inf)
    for row in times:
        for i, contender in enumerate(contenders):
            start = CLOCK()
            contender()
            row[i] = CLOCK() - start
    return times[1:].min(axis=0).tolist()


class NoRelease(Exception):
    """The last release is not installed."""


def release_python() -> str:
    """The Python in which the last release is installed."""
    if not (python := os.environ.get(RELEASE_VARIABLE)):
        raise NoRelease(f"{RELEASE_VARIABLE} names no Python; `make bench` installs one.")
    return os.path.abspath(python)


_WORKER = """
import json, sys, time
answers, sys.stdout, names = sys.stdout, sys.stderr, {}
exec(sys.argv[1], names)
for question in sys.stdin:
    start = time.process_time()
    value = eval(json.loads(question), names)
    spent = time.process_time() - start
    plain = lambda x: x.tolist() if hasattr(x, "tolist") else repr(x)
    print(json.dumps([value, spent], default=plain), file=answers, flush=True)
"""


class Release:
    """The last release, kept warm in a process of its own.

    with Release("from bubblecheck import CEV, Call, mc; model = CEV(0.5, 1)") as old:
        error = old("mc.price(model, Call(3), 1, 3).error")  # comes back through JSON
        ours, theirs = best_times(new, lambda: old("mc.price(model, Call(3), 1, 3).value"))
    """

    def __init__(self, setup: str) -> None:
        self._process = subprocess.Popen(
            [release_python(), "-I", "-c", _WORKER, setup],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __call__(self, expression: str) -> Any:
        print(json.dumps(expression), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError(f"the last release failed on {expression}")
        value, spent = json.loads(answer)
        CLOCK.workers_cpu += spent
        return value

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()


# A small go-between keeps our own peak memory from being inherited.
_GO_BETWEEN = (
    "import os, sys; child = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]); "
    "_, status, usage = os.wait4(child, 0); "
    "print(os.waitstatus_to_exitcode(status), usage.ru_maxrss)"
)


def command(*arguments: str, python: str = sys.executable, status: int = 0) -> tuple[float, float]:
    """The seconds and peak megabytes of one run of `bubblecheck`, in an empty folder."""
    program = Path(python).with_name("bubblecheck")
    with tempfile.TemporaryDirectory() as folder:
        start = CLOCK()
        run = [sys.executable, "-S", "-c", _GO_BETWEEN, program, *arguments]
        output = subprocess.run(run, capture_output=True, check=True, text=True, cwd=folder)
        seconds = CLOCK() - start
    ended, kilobytes = map(int, output.stdout.split()[-2:])
    if ended != status:
        raise RuntimeError(f"{program} {' '.join(arguments)} ended with {ended}:\n{output.stderr}")
    return seconds, kilobytes / 1024
