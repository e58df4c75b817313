"""Repeats every estimator over many seeds, and counts how often its 99% band holds the truth.

Usage: calibrate.py [SEEDS [SUITE_SEEDS]]. Exits with 1 if a coverage is too low, or if the quick
suite raises more than one false alarm.
"""

import functools
import math
import sys
import tomllib
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from bubblecheck import CEV, QNV, AccuracyWarning, Call, Digital, Forward, LocalVol, Power, mc, pde
from bubblecheck.validation import exact, validate
from bubblecheck.validation.suites.suite import paper_text

PATHS = 10_000
CONFIDENCE = 0.99
NU_1, NU_THIRD, QUADRATIC = CEV(0.5, 1), CEV(0.5, 1 / 3), QNV(1, -1)
MIXED = LocalVol("0.2*y + 0.3*y^1.75")
# The claims of the paper's suite that simulate. The check in `methods` repeats one in `prices`.
RANDOM_CLAIMS = [
    *("theorem-1", "proposition-2", "prices", "last-passage"),
    *("proposition-1", "proposition-4", "meander-sde", "explosion"),
]


class Trial(NamedTuple):
    estimate: Callable[..., mc.Estimate]
    truth: Callable[[], float]
    plain: bool = False  # Whether plain averaging stands beside it.


def price(model: Any, payoff: Any, spot: float, plain: bool = False, **options: Any) -> Trial:
    source = pde if isinstance(model, LocalVol) else exact
    options = options if "rtol" in options else {"paths": PATHS, **options}
    estimate = functools.partial(mc.price, model, payoff, 1, spot, **options)
    return Trial(estimate, lambda: source.price(model, payoff, 1, spot).value, plain)


def law(function: Any, model: Any, truth: Callable[[Any], float]) -> Trial:
    """At time 1 and at the position of the price 3."""
    x = float(model.f_inverse(3))
    in_time = function in (mc.last_passage_law, mc.hitting_time_law)
    estimate = functools.partial(function, model, *((x, 1.0) if in_time else (1, x)), paths=PATHS)
    return Trial(estimate, lambda: truth(pde.greeks(model, Forward(), 1, 3)))


def meander(model: Any) -> Trial:
    estimate = functools.partial(mc.meander, model, "min(1, 3/y)", 1, paths=PATHS)
    return Trial(estimate, lambda: np.divide(*pde.price(model, Forward(), 1, [3, math.inf]).value))


TRIALS = {
    "ν=1, forward at ∞": price(NU_1, Forward(), math.inf, plain=True),
    "ν=1, power(1.45) at ∞": price(NU_1, Power(1.45), math.inf, plain=True),
    "ν=1/3, forward at ∞": price(NU_THIRD, Forward(), math.inf, plain=True),
    "ν=1/3, power(2.35) at ∞": price(NU_THIRD, Power(2.35), math.inf, plain=True),
    "QNV, power(1.9) at 3": price(QUADRATIC, Power(1.9), 3, plain=True),
    "ν=1, call(300) at 3": price(NU_1, Call(300), 3, plain=True),
    "ν=1/3, digital(8) at 1": price(NU_THIRD, Digital(8), 1, plain=True),
    "ν=1, power(1.9) at 3, dual": price(NU_1, Power(1.9), 3, plain=True, measure="1/f"),
    "QNV, call(3) at 3, dual": price(QUADRATIC, Call(3), 3, measure="1/f"),
    "ν=1, power(1.45) at ∞, Sobol": price(
        NU_1, Power(1.45), math.inf, sampling="sobol", paths=2**13
    ),
    "ν=1/3, call(3) at 3, Sobol": price(NU_THIRD, Call(3), 3, sampling="sobol", paths=2**13),
    "ν=1, power(1.45) at ∞, to rtol=2%": price(NU_1, Power(1.45), math.inf, rtol=0.02),
    "σ, power(1.6) at ∞": price(MIXED, Power(1.6), math.inf, plain=True),
    "σ, call(3) at 1": price(MIXED, Call(3), 1),
    "σ, forward at 3, dual": price(MIXED, Forward(), 3, measure="1/f"),
    **{
        f"{name}, {quantity}": trial
        for name, model in (("ν=1", NU_1), ("σ", MIXED))
        for quantity, trial in {
            "law of X": law(mc.position_law, model, lambda g: g.delta.value),
            "future infimum": law(mc.future_infimum_law, model, lambda g: g.value / 3),
            "last passage": law(mc.last_passage_law, model, lambda g: 1 - g.value / 3),
            "hitting time": law(mc.hitting_time_law, model, lambda g: 1 - g.value / 3),
            "meander": meander(model),
        }.items()
    },
}


def coverage(name: str, seeds: int) -> dict[str, int]:
    """How many runs held the truth, and how many were flagged. Flagged runs count too."""
    trial, counts = TRIALS[name], dict.fromkeys(("covered", "flagged", "plain", "plain flagged"), 0)
    truth, z = trial.truth(), special.ndtri((1 + CONFIDENCE) / 2)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        for seed in range(seeds):
            found = trial.estimate(rng=seed, threads=1)
            counts["covered"] += bool(found.low <= truth <= found.high)
            counts["flagged"] += not found.trusted
            if trial.plain:  # With the textbook band, value ± z·error.
                found = trial.estimate(rng=seed, threads=1, plain=True)
                counts["plain"] += bool(abs(found.value - truth) <= z * found.error)
                counts["plain flagged"] += not found.trusted
    return counts


def interval(covered: int, seeds: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 99.9%."""
    low, high = stats.binomtest(covered, seeds).proportion_ci(0.999)
    return low, high


def quick_verdict(seed: int) -> str:
    suite = tomllib.loads(paper_text()) | {"claims": RANDOM_CLAIMS}
    return validate(suite, seed=seed, quick=True, threads=1).verdict


def main(seeds: int = 1000, suite_seeds: int = 200) -> int:
    print("| estimator | coverage | 99.9% interval | flagged | plain averaging | flagged |")
    print("|---|---|---|---|---|---|")
    failed = False
    with ProcessPoolExecutor() as pool:
        results = pool.map(functools.partial(coverage, seeds=seeds), TRIALS)
        for name, counts in zip(TRIALS, results, strict=True):
            low, high = interval(counts["covered"], seeds)
            failed |= high < CONFIDENCE
            shares = [f"{count / seeds:.1%}" for count in counts.values()]
            contrast = shares[2:] if TRIALS[name].plain else ["", ""]
            cells = name, shares[0], f"{low:.1%} to {high:.1%}", shares[1], *contrast
            print(f"| {' | '.join(cells)} |", flush=True)
        verdicts = list(pool.map(quick_verdict, range(suite_seeds)))
    alarms, open_ = verdicts.count("disagree"), verdicts.count("inconclusive")
    print(f"\nQuick suite over {suite_seeds} seeds: {alarms} false alarms, {open_} inconclusive.")
    return int(failed or alarms > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
