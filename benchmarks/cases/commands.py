"""The command line.

Each command runs warm, in a process of its own, and takes turns with the last release's. The
price is that of call(3) at spot 3 and τ = 1, under CEV with a = 0.5 and β = 2.5. The ratio for
memory is that of the two peaks.
"""

from collections.abc import Iterator

from timing import Line, best_times, command, release_python

PRICE = ["price", "--model=cev(a=0.5, beta=2.5)", "--payoff=call(3)", "--tau=1", "--spot=3"]


def memory() -> Line:
    *_, few, many = (command(*PRICE, "--method=mc", "--paths", n)[1] for n in ("1e6", "1e6", "1e9"))
    return Line("peak memory, 10⁹ paths", f"{many:.0f} MB", f"10⁶ paths: {few:.0f} MB", many / few)


def beside_the_release(*arguments: str, rounds: int) -> Line:
    python = release_python()
    ours, theirs = best_times(
        lambda: command(*arguments), lambda: command(*arguments, python=python), rounds=rounds
    )
    work = f"`bubblecheck {arguments[0]}`"
    return Line(work, f"{ours:.2f} s", f"last release: {theirs:.2f} s", theirs / ours)


def lines() -> Iterator[Line]:
    yield memory()
    yield beside_the_release("--help", rounds=5)
    yield beside_the_release(*PRICE, rounds=5)
