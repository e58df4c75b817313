"""Is it a bubble?"""

import itertools
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.function import FunctionLike
from bubblecheck.inputs import positive_maturity
from bubblecheck.models.localvol import LocalVol
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import LogIntegrand, TailIntegral, converges
from bubblecheck.problem import critical_power

_HORIZON = 30.0  # How far ahead a σ(t, y) is looked at, unless a maturity is given.
_INSTANT = 1e-5  # Of the horizon: how closely a bubble's beginning or end is placed.

Period = tuple[float, float, bool | None]


@dataclass(frozen=True)
class Classification:
    """What the tails of σ say about a model. None means that numerics cannot decide.

    `conditions` holds (a), (b) and (c) of the paper's Assumption 1, and `integrals` their values.
    `finite_at_infinity` is True where Proposition 3 shows v*(τ,∞) finite, False where it does not
    apply. In a bubble y^p has a finite price for 0 ≤ p < `critical_power`, and always for p ≤ 1.

    Rates change none of this. Where σ depends on time, `times` lists (from, until, bubble), the
    price is a strict local martingale if any of those has one, and the rest describes σ in the
    middle of the first that does.
    """

    model: str
    strict_local_martingale: bool | None
    assumption_1: bool | None
    conditions: dict[str, bool | None]
    integrals: dict[str, float | None]
    finite_at_infinity: bool | None
    critical_power: float | None
    finite_powers: str
    times: tuple[Period, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with an infinite number as the text "inf"."""

        def plain(item: Any) -> Any:
            if isinstance(item, dict):
                return {key: plain(value) for key, value in item.items()}
            return "inf" if item == math.inf else item

        return dict(plain(asdict(self)))

    def __str__(self) -> str:
        verdict = {
            True: "a bubble (strict local martingale)",
            False: "no bubble (true martingale)",
            None: "undecided: the tail of σ is too near the borderline for numerics",
        }[self.strict_local_martingale]
        holds = {True: "holds", False: "fails", None: "undecided"}
        values = [
            f"{name} = {'?' if value is None else '∞' if value == math.inf else f'{value:.6g}'}"
            for name, value in self.integrals.items()
        ]
        shown = {True: "finite", False: "not shown to be finite", None: "undecided"}
        both = ", ".join(values[:2])
        rows = {
            "(a) infinity is near, zero is far": f"{holds[self.conditions['a']]}: {both}",
            "(b) the price stays positive": f"{holds[self.conditions['b']]}: {values[2]}",
            "(c) strict local martingale": f"{holds[self.conditions['c']]}: {values[3]}",
            "Assumption 1": holds[self.assumption_1],
            "v*(τ,∞), by Proposition 3": shown[self.finite_at_infinity],
            "powers y^p with a finite price": self.finite_powers,
        }
        words = {True: "a bubble", False: "no bubble", None: "undecided"}
        periods = {f"from t = {a:g} to {b:g}": words[bubble] for a, b, bubble in self.times}
        rows = periods or rows
        lines = [f"  {name:<35}{text}" for name, text in rows.items()]
        return "\n".join([f"{self.model}: {verdict}", *lines])


def classify(model: Model | FunctionLike, *, tau: float | None = None) -> Classification:
    """Test a model, or a σ, for a bubble and for the paper's other conditions.

    A σ that depends on time is looked at up to `tau`, by default for 30 years.

    >>> classify("y*log(2+y)^0.75").strict_local_martingale
    True
    """
    if not isinstance(model, Model):
        model = LocalVol(model)
    horizon = _HORIZON if tau is None else positive_maturity(tau)
    if model.is_steady:
        return _classify_steady(model)
    times = _periods(model, horizon, strict=tau is not None)
    start, end, bubble = max(times, key=lambda period: {True: 2, None: 1, False: 0}[period[2]])
    return replace(
        _classify_steady(model.at((start + end) / 2)),
        model=str(model),
        strict_local_martingale=bubble,
        assumption_1=False,
        finite_at_infinity=False,
        times=times,
    )


def _periods(model: Model, horizon: float, strict: bool) -> tuple[Period, ...]:
    """Unless `strict`, they end early if σ stops being positive."""

    def verdict(t: float) -> bool | None:
        return model.at(t).conditions.is_bubble

    times: list[float] = []
    verdicts = []
    for t in np.union1d(np.geomspace(_INSTANT, 1, 24), np.linspace(0, 1, 25)[1:]) * horizon:
        try:
            verdicts.append(verdict(t))
        except InputError:
            if strict or not times:
                raise
            break
        times.append(float(t))
    end = times[-1]
    edges = model.time_edges(end)
    found = dict(zip(times, verdicts, strict=True))
    found |= {t: verdict(t) for t in model.sample_times(end).tolist()}
    changes = [(0.0, found[min(found)])]
    for low, last in itertools.pairwise(sorted(found)):
        while changes[-1][1] != found[last]:
            high = last
            while high - low > _INSTANT * horizon / 64:
                middle = (low + high) / 2
                low, high = (middle, high) if verdict(middle) == changes[-1][1] else (low, middle)
            near = edges[np.abs(edges - high) < _INSTANT * horizon]
            changes.append((float(near[0]) if len(near) else float(f"{high:.4g}"), verdict(high)))
            low = high
    stops = [start for start, _ in changes[1:]] + [end]
    lasting = [
        c for c, stop in zip(changes, stops, strict=True) if stop - c[0] > _INSTANT * horizon
    ]
    starts = [next(group) for _, group in itertools.groupby(lasting, lambda change: change[1])]
    cuts = [0.0, *(start for start, _ in starts[1:]), end]
    return tuple((a, b, c[1]) for (a, b), c in zip(itertools.pairwise(cuts), starts, strict=True))


def _classify_steady(model: Model) -> Classification:
    log_vol, mesh = model.log_vol, model.mesh
    zero_is_far, infinity_is_near, stays_positive, bubble = model.conditions

    def integral(log_g: LogIntegrand, side: int, holds: bool | None) -> float | None:
        """Over y > 1, where a condition wants it finite, or y < 1, where it wants it infinite."""
        if holds is None or holds == (side < 0):
            return None if holds is None else math.inf
        tail = TailIntegral(lambda u: log_g(side * u), np.sort(side * mesh))
        return float(np.exp(min(float(tail(0.0)), 709)))

    power = critical_power(model) if bubble else None
    if power is not None and power < 1 + 1e-4 and not _has_power_tail(model):
        power = 1.0
    a = _all(zero_is_far, infinity_is_near)
    assumption = _all(a, stays_positive, bubble, not len(model.jumps))
    return Classification(
        model=str(model),
        strict_local_martingale=bubble,
        assumption_1=assumption,
        conditions={"a": a, "b": stays_positive, "c": bubble},
        integrals={
            "∫_0^1 dy/σ": integral(lambda u: -log_vol(u), -1, zero_is_far),
            "∫_1^∞ dy/σ": integral(lambda u: -log_vol(u), 1, infinity_is_near),
            "∫_0^1 y/σ² dy": integral(lambda u: -2 * log_vol(u), -1, stays_positive),
            "∫_1^∞ y/σ² dy": integral(lambda u: -2 * log_vol(u), 1, bubble),
        },
        finite_at_infinity=_all(assumption, None if bubble is None else (power or 0) > 1),
        critical_power=power,
        finite_powers=_finite_powers(model, power),
    )


def _has_power_tail(model: Model) -> bool:
    """Whether σ(y)/y outgrows some power of y, as Proposition 3 asks, and not just logarithms."""
    rises = np.diff(model.log_vol(model.reach[1] * np.array([0.125, 0.25, 0.5, 1.0])))
    first, second = np.diff(rises)
    return bool(second > 1e-7 and abs(second - 2 * first) < 0.1 * second)


def _finite_powers(model: Model, power: float | None) -> str:
    if power == math.inf:
        return "all p ≥ 0"
    if power is not None:
        reach = model.reach[1]
        edge = power == 1 or converges(lambda u: (power - 1) * u + model.log_dwell(u), reach)
        return f"0 ≤ p {'≤' if edge else '<'} {power:.6g}"
    far = model.log_vol(model.reach[1] * np.array([0.25, 0.5, 1.0]))
    if far[2] <= far[:2].max() + 1e-6:  # σ(y)/y is bounded, so Black–Scholes dominates.
        return "all p ≥ 0"
    return "0 ≤ p ≤ 1; higher powers are undecided"


def _all(*facts: bool | None) -> bool | None:
    return False if False in facts else None if None in facts else True
