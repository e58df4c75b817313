"""Measures bubblecheck beside its rivals, in one run, and prints a Markdown table a subject.

A subject is a file in `cases/` with a function `lines()` that yields `timing.Line`s. The first
line of its docstring is the table's title, and the rest states the method.
"""

import argparse
import importlib
import inspect
from pathlib import Path

import timing

SUBJECTS = sorted(path.stem for path in (Path(__file__).parent / "cases").glob("[a-z]*.py"))


def print_table(subject: str) -> None:
    case = importlib.import_module(f"cases.{subject}")
    title, _, method = (inspect.getdoc(case) or subject).partition("\n")
    print(f"### {title.rstrip('.')}\n\n| work | bubblecheck | beside | ratio |\n|---|---|---|---|")
    try:
        for line in case.lines():
            print(line, flush=True)
    except timing.NoRelease as reason:
        print(f"\nThe rest is left out: {reason}")
    print(f"\n{method.strip()}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subjects", nargs="*", help=f"of {', '.join(SUBJECTS)}; all by default")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    options = parser.parse_args()
    subjects = [Path(name).stem for name in options.subjects] or SUBJECTS
    if unknown := set(subjects) - set(SUBJECTS):
        parser.error(f"no subject {', '.join(sorted(unknown))}; there are {', '.join(SUBJECTS)}")
    timing.CLOCK.counts_cpu = options.cpu
    for subject in subjects:
        print_table(subject)


if __name__ == "__main__":
    main()
