"""Assertions with confidence bands, for your own pytest checks.

Each takes a `false_alarm` rate: the chance that it fails although both sides are right. Each also
fails if the band is wider than `resolution` times the scale, because then it could not tell.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import InputError
from bubblecheck.inputs import floats, number, positives, shown
from bubblecheck.mc import Estimate
from bubblecheck.mc.statistics.estimate import noise, normal_estimate
from bubblecheck.models.model import Model
from bubblecheck.problem import Problem
from bubblecheck.results import Result
from bubblecheck.specs import ContractLike, as_contracts
from bubblecheck.validation import engines
from bubblecheck.validation.checks import AGREE, Check, Comparison, known

__all__ = ["assert_agrees", "assert_follows", "assert_pricer_agrees"]

_SHOWN = 10
_ROUNDED = 1e-3  # A smaller relative difference may be no more than rounding.
_WORTHLESS = 1e-6  # Of its payoff: the scale on which a smaller price is judged.


def assert_agrees(
    value: ArrayLike | Result,
    reference: ArrayLike | Result,
    *,
    standard_error: ArrayLike = 0.0,
    rtol: float = 0.0,
    false_alarm: float = 1e-3,
    resolution: float = 0.01,
    scale: ArrayLike | None = None,
) -> None:
    """Assert that a number or a curve agrees with another. Either may be a result of ours.

    A result brings its own error; two estimates must come from different seeds. For a plain
    `value`, give its `standard_error` if it is simulated, and `rtol` for any numerical error.
    `scale` is by default the largest value. The band is simultaneous over a curve.

    >>> from bubblecheck import CEV, Forward, mc
    >>> assert_agrees(8.0, mc.price(CEV(a=0.5, nu=1), Forward(), 1, float("inf"), rng=1))
    """
    __tracebackhide__ = True
    right = _side("reference", reference)
    left = _side("value", value, standard_error)
    if np.shape(left.value) != np.shape(right.value) and np.size(left.value) > 1 < np.size(
        right.value
    ):
        raise InputError(
            f"value has shape {np.shape(left.value)}, and reference {np.shape(right.value)}"
        )
    _raise_for(_failures(left, right, rtol, _rate(false_alarm), resolution, scale), false_alarm)


def assert_follows(
    sample: ArrayLike,
    law: Callable[[Any], Any] | Estimate | Any,
    *,
    false_alarm: float = 1e-3,
    resolution: float = 0.01,
    seed: object = None,
) -> None:
    """Assert that independent draws follow a law, which may have atoms.

    `law` is a distribution function, a frozen `scipy.stats` distribution, or an estimate from one
    of the `mc.*_law` functions. The band is the Dvoretzky–Kiefer–Wolfowitz bound on the empirical
    distribution function: the defaults need 38,005 draws. `seed` is only printed.
    """
    __tracebackhide__ = True
    draws = np.sort(_side("sample", sample, finite=False).value.ravel())
    rate = _rate(false_alarm) / (2 if isinstance(law, Estimate) else 1)
    band = np.sqrt(np.log(2 / rate) / (2 * len(draws)))
    if isinstance(law, Estimate):
        points = np.ravel(law.inputs["t" if "t" in law.inputs else "x"])
        true, slack = np.ravel(law.value), np.ravel(noise(law, rate / len(points)) + law.bias)
    else:  # Just below each draw, and at it. That is where the distance peaks.
        points = np.concatenate([np.nextafter(draws, -np.inf), draws])
        true = floats("the law's values", getattr(law, "cdf", law)(points))
        slack = np.zeros_like(true)
    seen = np.searchsorted(draws, points, side="right") / len(draws)
    i = int(np.argmax(np.abs(seen - true) - slack))
    z = (seen[i] - true[i]) / np.sqrt(max(true[i] * (1 - true[i]), 1 / len(draws)) / len(draws))
    seed = law.seed if seed is None and isinstance(law, Estimate) else seed
    numbers = (
        f"at {points[i]:.6g} the sample has {seen[i]:.6g} and the law {true[i]:.6g}; "
        f"band ±{band + slack[i]:.3g}, z = {z:.2f}, seed {seed}"
    )
    if abs(seen[i] - true[i]) > band + slack[i]:
        _raise_for([f"disagree: {numbers}"], false_alarm)
    if band + slack.max() > number("resolution", resolution, above=0):
        needed = int(np.log(2 / rate) / (2 * resolution**2)) + 1
        advice = (
            f"the band is too wide for resolution {resolution:g}; it needs {needed:,} draws or more"
        )
        _raise_for([f"inconclusive: {numbers}; {advice}"], false_alarm)


def assert_pricer_agrees(
    pricer: Callable[[Any, float, float], Any],
    model: Model,
    payoffs: Sequence[ContractLike] | ContractLike,
    taus: ArrayLike,
    spots: ArrayLike,
    *,
    rtol: float = 1e-4,
    false_alarm: float = 1e-3,
    resolution: float = 0.01,
) -> None:
    """Assert that `pricer(payoff, tau, spot)` agrees with the entrance method everywhere.

    The pricer gets a `Payoff`, which it can call or ask for its `strike`, or else a `KnockOut`,
    `KnockIn` or `American`, which holds one as `.payoff`. It returns a price, discounted at the
    model's rate, or a pair (price, standard error) if it simulates.
    """
    __tracebackhide__ = True
    several = isinstance(payoffs, Iterable) and not isinstance(payoffs, str)
    listed: Any = payoffs if several else [payoffs]
    contracts, maturities = as_contracts(listed), floats("taus", taus).ravel().tolist()
    points = positives("spots", spots, infinite=True, zero=True).ravel()
    problems = [Problem.checked(model, h, tau, points) for tau in maturities for h in contracts]
    rate, failures = _rate(false_alarm) / len(problems), []
    for problem, true in zip(problems, engines.chain("entrance", problems), strict=True):
        contract, tau = problem.contract, problem.tau
        pairs = np.array([_pair(pricer(contract, tau, y)) for y in points.tolist()], dtype=float)
        theirs = _side(f"the price of {contract} at tau={tau:g}", pairs[:, 0], pairs[:, 1])
        scale = max(np.abs(true.value).max(), _WORTHLESS * _size(problem))
        found = _failures(theirs, true, rtol, rate, max(resolution, 2 * rtol), scale)
        failures += [f"{contract}, tau={tau:g}: {text}" for text in found]
    _raise_for(failures, false_alarm)


def _size(problem: Problem) -> float:
    """The discounted payoff's order of magnitude, at the lowest positive spot."""
    spot = float(problem.spots[problem.spots > 0].min(initial=1e100)) if problem.spots.any() else 1
    return problem.payoff.size(spot) * float(problem.model.market.discount(problem.tau))


def _pair(answer: Any) -> tuple[float, float]:
    if isinstance(answer, Result):
        return answer.value, answer.error if isinstance(answer, Estimate) else 0.0
    try:
        price, error = answer if isinstance(answer, tuple | list) else (answer, 0.0)
        return float(price), float(error)
    except (TypeError, ValueError):
        raise InputError(
            f"the pricer must return a price or a pair (price, standard error); got {shown(answer)}"
        ) from None


def _rate(false_alarm: float) -> float:
    return number("false_alarm", false_alarm, above=0, below=1)


def _side(name: str, value: Any, standard_error: ArrayLike = 0.0, finite: bool = True) -> Result:
    __tracebackhide__ = True
    if isinstance(value, Result):
        return value
    values = np.asarray(value, dtype=float)
    if not values.size:
        raise AssertionError(f"{name} is empty")
    if (bad := ~np.isfinite(values) if finite else np.isnan(values)).any():
        raise AssertionError(f"{name} is not finite at {bad.sum()} of {bad.size} places")
    errors = floats("standard_error", standard_error)
    if (errors < 0).any():
        raise InputError(f"standard_error must be at least 0; got {errors.min():g}")
    return normal_estimate(values, errors + 0 * values) if errors.any() else known(values)


def _failures(
    left: Result, right: Result, rtol: float, false_alarm: float, resolution: float, scale: Any
) -> list[str]:
    slack = number("rtol", rtol, at_least=0, below=1) * np.abs(np.ravel(right.value))
    where = next(
        (r.inputs[k] for r in (left, right) for k in ("spot", "t", "x") if k in r.inputs), None
    )
    size = max(np.size(left.value), np.size(right.value))
    at = np.ravel(where) if where is not None and np.size(where) == size else np.arange(size)
    scale = None if scale is None else positives("scale", scale).ravel()
    comparison = Comparison("", ("", left), ("", right), at=at, scale=scale, slack=slack)
    check = comparison.judged(false_alarm / size, number("resolution", resolution, above=0))
    spread = np.sqrt(np.zeros(size) + sum(np.ravel(e.error) ** 2 for e in comparison.estimates))
    seeds = [str(e.seed) for e in comparison.estimates if e.seed >= 0]
    return [
        _describe(check, i, spread[i], " and ".join(seeds) or "none")
        for i, verdict in enumerate(check.verdicts)
        if verdict != AGREE
    ]


def _describe(check: Check, i: int, spread: float, seeds: str) -> str:
    difference = check.left[i] - check.right[i]
    z = f"z = {difference / spread:.2f}" if spread else "no z-score (nothing is random)"
    advice = f"; {check.advice}" if check.verdicts[i] != "disagree" else ""
    if not advice and abs(difference) < _ROUNDED * abs(check.right[i]) and not spread:
        share = abs(difference / check.right[i])
        advice = f"; that is {share:.2g} of it, so if yours is rounded or approximate, raise rtol"
    return (
        f"{check.verdicts[i]} at {check.at[i]}: "
        f"{check.left[i]:.10g} against {check.right[i]:.10g}, "
        f"difference {difference:.3g}, band ±{check.band[i]:.3g}, {z}, seed {seeds}{advice}"
    )


def _raise_for(failures: list[str], false_alarm: float) -> None:
    __tracebackhide__ = True
    if failures:
        more = [f"and {len(failures) - _SHOWN} more"] * (len(failures) > _SHOWN)
        raise AssertionError(
            "\n".join([*failures[:_SHOWN], *more, f"false-alarm rate {false_alarm:g}"])
        )
