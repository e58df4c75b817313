"""Random payoffs, and the terms that they are sold on."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from numpy.random import Generator

from sweep.lines import rounded
from sweep.models import between, decades, pick


@dataclass(frozen=True)
class Pays:
    """A payoff as `code`, and as a `formula` in y that bends at `kinks`.

    `size` is that of the terms that cancel in the formula, and `growth` its power at infinity.
    """

    kind: str
    code: str
    formula: str
    size: float
    growth: float = 0.0
    kinks: tuple[float, ...] = ()

    @classmethod
    def typed(cls, kind: str, formula: str, size: float, growth: float, *kinks: float) -> "Pays":
        return cls(kind, repr(formula), formula, size, growth, kinks)

    @property
    def as_object(self) -> str:
        return f"CustomPayoff({self.code})" if self.code[0] == "'" else f"({self.code})"

    def as_callable(self, name_kinks: bool) -> str:
        """A feature under 1% wide must be named, as the manual says."""
        ends = sorted(self.kinks)
        narrow = any(b < 1.02 * a for a, b in pairwise(ends))
        hints = f", kinks={ends}" * bool(ends and (name_kinks or narrow))
        return f"CustomPayoff(lambda y: {self.formula}{hints})"


def call(strike: float) -> Pays:
    return Pays("call", f"Call({strike})", f"maximum(y - {strike}, 0)", strike, 1, (strike,))


def put(strike: float) -> Pays:
    return Pays("put", f"Put({strike})", f"maximum({strike} - y, 0)", strike, 0, (strike,))


def digital(strike: float) -> Pays:
    return Pays("digital", f"Digital({strike})", f"1.0*(y > {strike})", 1, 0, (strike,))


def total(kind: str, constant: float, *legs: tuple[float, Pays]) -> Pays:
    return Pays(
        kind,
        " + ".join([f"{w}*{leg.as_object}" for w, leg in legs] + [str(constant)] * bool(constant)),
        " + ".join([f"{w}*({leg.formula})" for w, leg in legs] + [str(constant)] * bool(constant)),
        abs(constant) + sum(abs(w) * leg.size for w, leg in legs),
        max(leg.growth for _, leg in legs),
        tuple(sorted({kink for _, leg in legs for kink in leg.kinks})),
    )


def draw_payoff(rng: Generator, level: Callable[[], float], simple: bool = False) -> Pays:
    """`level` draws a price that may well be reached. A `simple` payoff is no sum."""
    k, rich = level(), not simple
    half = rounded(k * decades(rng, 1e-5, 0.3), 2)
    low, high = rounded(k - half, 12), rounded(k + half, 12)
    kind = pick(
        rng,
        call=5,
        put=5,
        digital=2,
        forward=1.5,
        power=1.5,
        curved=3,
        narrow=3 * rich,
        shifted=2 * rich,
        sum=2 * rich,
        survival=0.4 * rich,
    )
    if kind in ("call", "put", "digital"):
        return {"call": call, "put": put, "digital": digital}[kind](k)
    if kind == "forward":
        return Pays(kind, "Forward()", "y", k, 1)
    if kind == "survival":
        return Pays(kind, "Digital(0)", "1.0*(y > 0)", 1)
    if kind == "power":
        p = between(rng, 0.1, 2.2)
        return Pays(kind, f"Power({p})", f"y**{p}", k**p, p)
    if kind == "curved":
        p = between(rng, 1, 2)
        choices = [
            (f"abs(y - {k})", k, 1, k),
            (f"maximum(y - {k}, 0)**{p}", k**p, p, k),
            (f"maximum({k} - y, 0)**2", k**2, 0, k),
            (f"log(1 + y/{k})", 1, 0.01),
            (f"minimum(y, {k})", k, 0, k),
            (f"y*(y < {k})", k, 0, k),
            (f"sqrt(y)*(y > {k})", k**0.5, 0.5, k),
            (f"tanh(y/{k})", 1, 0),
        ]
        return Pays.typed(kind, *choices[rng.integers(len(choices))])
    if kind == "narrow":
        shapes = [
            total(kind, 0, (1, call(low)), (-2, call(k)), (1, call(high))),
            total(kind, 0, (1, put(high)), (-1, put(low))),
            total(kind, 0, (1, digital(low)), (-1, digital(high))),
            Pays.typed(kind, f"1.0*(abs(y - {k}) < {half})", 1, 0, low, high),
            Pays.typed(kind, f"maximum({half} - abs(y - {k}), 0)", k, 0, low, k, high),
            Pays.typed(kind, f"exp(-((y - {k})/{half})**2)", 1, 0, low, k, high),
        ]
        return shapes[rng.integers(len(shapes))]
    legs = [draw_payoff(rng, level, simple=True) for _ in range(1 if kind == "shifted" else 3)]
    if kind == "shifted":
        shift = rounded(rng.choice([-1, 1]) * legs[0].size * decades(rng, 0.3, 1000))
        both = total(kind, shift, (float(rng.choice([1, -1, decades(rng, 1e-3, 1e3)])), legs[0]))
    else:
        both = total(kind, 0, *((rounded(k * rng.normal() / leg.size), leg) for leg in legs))
    typed = Pays.typed(kind, both.formula, both.size, both.growth, *both.kinks)
    return both if rng.random() < 0.5 else typed


@dataclass(frozen=True)
class Terms:
    """`name` is the class that puts them on a payoff, or empty for a European one."""

    name: str = ""
    lower: float | None = None
    upper: float | None = None
    rebate: float = 0.0

    def on(self, payoff: str) -> str:
        given = {"lower": self.lower, "upper": self.upper, "rebate": self.rebate}
        keywords = "".join(f", {key}={value}" for key, value in given.items() if value)
        return f"{self.name}({payoff}{keywords})" if self.name else payoff

    @property
    def kind(self) -> str:
        return {"": "european", "American": "american"}.get(self.name, "barrier")


def draw_terms(rng: Generator, payoff: Pays, spot: float, spread: float) -> Terms:
    american = (payoff.growth <= 1) * (8 if payoff.kind in ("call", "put") else 3)
    name = pick(rng, European=76, KnockOut=11, KnockIn=5, American=american)
    if name in ("European", "American"):
        return Terms(name.removeprefix("European"))
    lower, upper = (
        rounded(spot * 2.718 ** (side * spread * decades(rng, 0.02, 3)), 7) for side in (-1, 1)
    )
    sides = pick(rng, lower=2, upper=2, both=1)
    rebate = rounded(payoff.size * spread * rng.random()) * (rng.random() < 0.3)
    return Terms(
        name, None if sides == "upper" else lower, None if sides == "lower" else upper, rebate
    )
