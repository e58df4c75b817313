"""Runs one case, and says what became of each of its checks."""

import math
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from bubblecheck import AccuracyWarning, InputError
from sweep.cases import SEED, Case, draw_case
from sweep.identities import GENERAL, OF_THE_TERMS, Identity, Relation, Relations
from sweep.lines import SECONDS, Quantity, rounded, run
from sweep.readings import payoff_as_typed, sigma_as_typed
from sweep.slopes import greeks

SIMULATED_SHARE = 0.2
SHIFTED_SHARE = 0.1  # Of the simulated cases.
PATHS = 4096
CONFIDENCE = 0.99  # Of the bands whose misses are counted against what chance allows.
ALL_BUT_CERTAIN = 1 - 1e-7  # Outside this band, one simulation is a miss by itself.
# Restating a problem moves its strikes and its spot by a few units in the last place.
ROUNDING = 16 * sys.float_info.epsilon


@dataclass(frozen=True)
class Finding:
    """`status` is held, warned, missed, refused or crashed; or outside, of a band at CONFIDENCE.

    `ratio` is the difference over the stated errors, and `width` those errors over the price.
    """

    check: str
    status: str
    ratio: float = 0.0
    width: float = math.nan
    detail: str = ""


@dataclass(frozen=True)
class Outcome:
    """The first finding is of the case's own price."""

    number: int
    seconds: float
    findings: list[Finding]
    slowest: str = ""  # The line that cost most.


def judged(number: int, seed: int = SEED) -> Outcome:
    case, start = draw_case(number, seed), time.process_time()
    run.cache_clear()
    SECONDS.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", AccuracyWarning)
        findings = list(_findings(case, seed))
    line, seconds = max(SECONDS.items(), key=lambda item: item[1])
    return Outcome(number, time.process_time() - start, findings, f"{line}  # {seconds:.1f} s")


def _findings(case: Case, seed: int) -> Iterator[Finding]:
    (own,) = _guarded("price", case, lambda: [_own_price(case)])
    yield own
    if own.status in ("refused", "crashed", "missed"):
        return
    rng = np.random.default_rng([seed, case.number, 1])
    simulates, general = rng.random() < SIMULATED_SHARE, [*GENERAL, greeks]
    shuffled = (_held_to(general[i], case, rng) for i in rng.permutation(len(general)))
    yield from next(filter(None, shuffled), [])  # The first that applies.
    for identity in (closed_form, sigma_as_typed, payoff_as_typed, *OF_THE_TERMS):
        yield from _held_to(identity, case, rng)
    if simulates:
        rng = np.random.default_rng([seed, case.number, 2])
        yield from _guarded("simulation", case, lambda: [_simulation(case, rng)])
        if case.terms.kind == "european" and rng.random() < SHIFTED_SHARE:
            yield from _held_to(simulation_shifted, case, rng)


def closed_form(case: Case, rng: Generator) -> Relations:
    if case.volatility.kind in ("cev", "qnv", "bs"):
        try:
            formula = case.price("exact.price")
        except InputError:  # It has none for this contract or market.
            return
        yield Relation(case.price(), formula)


def simulation_shifted(case: Case, rng: Generator) -> Relations:
    """With one seed, scaling a payoff and adding a constant change an estimate by just that."""
    options = {"paths": PATHS, "rng": rng.integers(2**31), "threads": 1}
    factor, shift = rounded(10 * rng.normal()), rounded(100 * case.payoff.size * rng.normal())
    plain, moved = (
        case.price("mc.price", contract=repr(formula), **options)
        for formula in (case.payoff.formula, f"{factor}*({case.payoff.formula}) + {shift}")
    )
    expected = plain * factor + shift * case.rate.discount(case.tau)
    yield Relation(replace(moved, error=0.0), replace(expected, error=expected.error / 100))


def _own_price(case: Case) -> Finding:
    price = case.price()
    if not (math.isfinite(price.value) and price.error >= 0):
        return Finding("price", "missed", math.inf, detail=f"{price.code}  # is {price.value}")
    status = "warned" if price.caveat else "held"
    return Finding("price", status, 0.0, _width(price.error, price.value), price.caveat)


def _held_to(identity: Identity, case: Case, rng: Generator) -> list[Finding]:
    """The worst of the identity's relations, or nothing if it does not apply."""
    name = identity.__name__.replace("_", " ")
    found = _guarded(name, case, lambda: [_compared(name, case, r) for r in identity(case, rng)])
    return sorted(found, key=lambda f: (f.status == "missed", f.status == "warned", f.ratio))[-1:]


def _compared(name: str, case: Case, relation: Relation) -> Finding:
    left, right = relation.left, Quantity.exactly(relation.right)
    gap = left - right
    distance = max(-gap.value, 0) if relation.one_sided else abs(gap.value)
    band = gap.error + ROUNDING * (gap.size + case.payoff.size) / case.spread
    ratio = distance / band if math.isfinite(gap.value) and gap.error >= 0 else math.inf
    status = "missed" if ratio == math.inf else "warned" if gap.caveat else "held"
    status = "missed" if status == "held" and ratio > 1 else status
    detail = (
        f"{left.code}, {right.code}  # {left.value:.13g} ± {left.error:.2g} "
        f"{'is below' if relation.one_sided else 'against'} {right.value:.13g} ± {right.error:.2g}"
    )
    return Finding(
        name, status, ratio, _width(band, left.value), detail if ratio > 1 else gap.caveat
    )


def _simulation(case: Case, rng: Generator) -> Finding:
    """An American contract follows the solver's rule, which earns the price if any rule does."""
    options: dict[str, object] = {"paths": PATHS, "rng": rng.integers(2**31), "threads": 1}
    one_sided = False
    if case.terms.kind == "american":
        options["rule"] = f"{case.line()}.boundary"
        one_sided = not run(case.line()).attained
    elif rng.random() < 0.2:
        options["sampling"] = "'sobol'"
    elif rng.random() < 0.3 and case.terms.kind == "european" and case.has_usual_spot:
        options["measure"] = "'1/f'" if run(case.model).in_paper else None
    line, index = case.line("mc.price", **options), ()
    if "rule" not in options and rng.random() < 0.2:  # In a chain, and at the second of two spots.
        chain = f"[Put({case.level}), {case.contract}, KnockOut(Forward(), upper={2 * case.level})]"
        chain = f"{chain}[:2]" if options.get("measure") else chain
        spots = [rounded(case.level * math.exp(case.spread)), case.spot]
        line, index = f"{case.line('mc.prices', contract=chain, spot=spots, **options)}[1]", (1,)

    def at(confidence: float) -> Finding:
        width = float(np.asarray(run(line).half_width(confidence))[index])
        band = replace(Quantity.of(line, at=index), error=width)
        return _compared("simulation", case, Relation(case.price(), band, one_sided))

    usual, wide = at(CONFIDENCE), at(ALL_BUT_CERTAIN)
    by_chance = usual.status == "missed" and wide.status != "missed"
    return replace(usual, status="outside") if by_chance else usual


def _guarded(name: str, case: Case, work: Callable[[], list[Finding]]) -> list[Finding]:
    try:
        return work()
    except Exception as error:
        frames = list(traceback.walk_tb(error.__traceback__))
        asked = [f.f_locals["line"] for f, _ in frames if f.f_code is run.__wrapped__.__code__]
        frame, row = frames[-1]
        place = f"{Path(frame.f_code.co_filename).name}:{row}"
        detail = f"{(asked or [case.line()])[0]}  # {type(error).__name__} at {place}: {error}"
        return [
            Finding(name, "refused" if isinstance(error, InputError) else "crashed", detail=detail)
        ]


def _width(error: float, value: float) -> float:
    return error / abs(value) if value else math.nan
