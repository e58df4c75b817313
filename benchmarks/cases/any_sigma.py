"""Monte Carlo under a user's own σ.

Each line is a call at the money with τ = 1, by `mc.price` with 2²⁰ paths, one thread and otherwise
its defaults. The band is the half-width at 99%, with the step bias in it, as a part of the price.
Its square is averaged over three seeds, and so is the time. The ratio is of band² × time, against
the last release.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from timing import CLOCK, Line, Release

from bubblecheck import Call, LocalVol, mc

CASES = [
    ("0.2*y + 0.3*y^1.75", 3),
    ("0.2*y + 0.3*y^1.75", 1),
    ("0.5*y*sqrt(1 + y^2)", 1),
    ("max(0.3*y, 0.2*y^2)", 2),
    ("0.2*y + 0.3*y^1.75", 10),
]
SETUP = """
from bubblecheck import Call, LocalVol, mc
def band(sigma, spot, paths, seed):
    found = mc.price(LocalVol(sigma), Call(spot), 1, spot, paths=paths, rng=seed, threads=1)
    return found.half_width() / found.value
"""


def band(sigma: str, spot: float, paths: int, seed: int) -> Any:
    found = mc.price(LocalVol(sigma), Call(spot), 1, spot, paths=paths, rng=seed, threads=1)
    return found.half_width() / found.value


def lines() -> Iterator[Line]:
    with Release(SETUP) as release:
        contenders = band, lambda *arguments: release(f"band{arguments!r}")
        for contender in contenders:
            contender(*CASES[0], 2**15, 0)
        for sigma, spot in CASES:
            totals = np.zeros((2, 2))
            for seed in (1, 2, 3):
                for total, contender in zip(totals, contenders, strict=True):
                    start = CLOCK()
                    total += contender(sigma, spot, 2**20, seed) ** 2 / 3, (CLOCK() - start) / 3
            ours, old = (f"±{square**0.5:.3%} in {seconds:.2f} s" for square, seconds in totals)
            ratio = totals[1].prod() / totals[0].prod()
            yield Line(f"`{sigma}`, spot {spot}", ours, f"last release: {old}", ratio)
