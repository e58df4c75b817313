"""The default report.

`bubblecheck validate`, warm, with its figures and pages. It takes turns with the last release's,
and each time is the better of two runs. The ratio is our time as a part of the last release's.
"""

from collections.abc import Iterator

from timing import Line, best_times, command, release_python


def lines() -> Iterator[Line]:
    python, report = release_python(), ("validate", "--out=report")
    ours, theirs = best_times(
        lambda: command(*report), lambda: command(*report, python=python), rounds=2
    )
    beside = f"last release: {theirs:.1f} s"
    yield Line("`bubblecheck validate`", f"{ours:.1f} s", beside, ours / theirs)
