"""Random volatilities and rates. Each comes with a formula, however it is first handed over."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sweep.lines import rounded, run, substituted, uses_time


def between(rng: Generator, low: float, high: float) -> float:
    return rounded(rng.uniform(low, high))


def decades(rng: Generator, low: float, high: float) -> float:
    return rounded(math.exp(rng.uniform(math.log(low), math.log(high))))


def pick(rng: Generator, **weights: float) -> str:
    chances = np.array(list(weights.values()), dtype=float)
    return str(rng.choice(list(weights), p=chances / chances.sum()))


@dataclass(frozen=True)
class Rate:
    """A formula in t, and its integral from 0 to t."""

    formula: str = "0"
    integral: str = "0"
    lowest: float = 0.0

    @property
    def code(self) -> str:
        return repr(self.formula) if uses_time(self.formula) else self.formula

    def discount(self, tau: float) -> float:
        return math.exp(-run(substituted(self.integral, t=tau)))


def constant_rate(r: float) -> Rate:
    return Rate(repr(r), f"{r}*t", r)


def draw_rate(rng: Generator, tau: float, curved: bool) -> Rate:
    a, b = between(rng, -0.03, 0.12), between(rng, -0.03, 0.12)
    when = rounded(tau * rng.uniform(0.05, 0.95))
    if not curved:
        return constant_rate(a)
    if rng.random() < 0.5:
        integral = f"{a}*minimum(t, {when}) + {b}*maximum(t - {when}, 0)"
        return Rate(f"where(t < {when}, {a}, {b})", integral, min(a, b))
    integral = f"{a}*t + {b}*{when}*(1 - exp(-t/{when}))"
    return Rate(f"{a} + {b}*exp(-t/{when})", integral, min(a, a + b))


@dataclass(frozen=True)
class Volatility:
    """σ/y as a `formula`, which bends at `kinks`. `opening` starts the call that builds it."""

    kind: str
    formula: str
    kinks: tuple[float, ...] = ()
    opening: str | None = None
    is_narrow: bool = False  # Whether a callable must name its kinks, as the manual says.

    def as_expression(self) -> "Volatility":
        return Volatility(self.kind, self.formula, self.kinks, None, self.is_narrow)

    def as_callable(self, name_kinks: bool) -> "Volatility":
        arguments = "t, y" if uses_time(self.formula) else "y"
        hints = f", kinks={list(self.kinks)}" * bool(self.kinks and (name_kinks or self.is_narrow))
        opening = f"LocalVol(lambda {arguments}: y*({self.formula}){hints}"
        return Volatility("callable", self.formula, self.kinks, opening, self.is_narrow)

    def code(self, rate: Rate, dividend: Rate) -> str:
        given = {"rate": rate.code, "dividend": dividend.code}
        rates = "".join(f", {name}={code}" for name, code in given.items() if code != "0")
        return f"{self.opening or f'LocalVol({self._sigma!r}'}{rates})"

    @property
    def _sigma(self) -> str:
        return f"y*({self.formula})"


def draw_volatility(rng: Generator, scale: float, vol: float, tau: float) -> Volatility:
    """One of about `vol` at the level `scale`."""
    kind = pick(rng, cev=15, qnv=4, bs=9, smooth=24, kinked=28, callable=12, table=4, surface=4)
    spread = min(vol * math.sqrt(tau), 1.0)
    if kind == "bs":
        return Volatility(kind, f"{vol} + 0*y", opening=f"BlackScholes({vol}")
    if kind == "cev":
        beta = float(
            rng.choice([between(rng, 1, 3.5), between(rng, -1, 1), between(rng, 0.9, 1.1)])
        )
        a = rounded(vol * scale ** (1 - beta))
        return Volatility(kind, f"{a}*y**({beta} - 1)", opening=f"CEV({a}, beta={beta}")
    if kind == "qnv":
        b, l = rounded(vol / 2), rounded(scale * decades(rng, 0.2, 5))
        return Volatility(kind, f"{b}*(1 + y/{l})", opening=f"QNV({b}, -{l}")
    if kind == "table":
        return _table(rng, scale, vol, spread, tau)
    if kind == "surface":
        return _surface(rng, scale, vol, spread, tau)
    if kind == "smooth" or (kind == "callable" and rng.random() < 0.3):
        drawn = Volatility("smooth", f"{vol}*{_smooth(rng, scale)}")
    else:
        drawn = _kinked(rng, scale, vol, spread)
    return drawn.as_callable(rng.random() < 0.3) if kind == "callable" else drawn


def _smooth(rng: Generator, level: float, depth: int = 0) -> str:
    """A sum or product of powers and logarithms that is 1 at `level`."""
    x, deeper = f"(y/{level})", 2 * (depth < 2) / (1 + depth)
    match pick(rng, power=3, log=1, parabola=0.7, smile=0.7, sum=deeper, product=deeper / 2):
        case "power":
            return f"{x}**{between(rng, -0.8, 1.6)}"
        case "log":
            return f"(log(2 + {x})/log(3))**{between(rng, -1, 2)}"
        case "parabola":
            return f"(1 + {decades(rng, 0.1, 5)}*({x} - 1)**2)"
        case "smile":
            return f"(1 + {decades(rng, 0.1, 10)}*log({x})**2)**{between(rng, 0.1, 1)}"
        case "product":
            return f"{_smooth(rng, level, depth + 1)}*{_smooth(rng, level, depth + 1)}"
    share = between(rng, 0.02, 0.98)
    first, second = (_smooth(rng, level, depth + 1) for _ in range(2))
    return f"({share}*{first} + {rounded(1 - share)}*{second})"


def _near(rng: Generator, scale: float, spread: float) -> float:
    return rounded(scale * math.exp(spread * rng.normal()), 5)


def _kinked(rng: Generator, scale: float, vol: float, spread: float) -> Volatility:
    level, other = _near(rng, scale, spread), _near(rng, scale, spread)
    base = _smooth(rng, level, 1)
    kinks, narrow = (level,), False
    match pick(rng, cap=4, vee=2, jump=2, corridor=1.5, spike=0.7):
        case "cap":
            power = float(rng.choice([0, between(rng, -0.8, 1.6)]))
            ends = f"(y/{level})**{power}, (y/{level})**{between(rng, -0.8, 1.6)}"
            shape = f"{rng.choice(['minimum', 'maximum'])}({ends})"
        case "vee":
            inner = rng.choice([f"log(y/{level})", f"y/{level} - 1"])
            shape = f"{base}*(1 + {decades(rng, 0.01, 3)}*abs({inner}))"
        case "jump":
            shape = f"{base}*where(y < {level}, 1, {decades(rng, 0.4, 2.5)})"
        case "corridor":
            kinks = (min(level, other), rounded(1.03 * max(level, other), 5))
            clipped = f"minimum(maximum(y, {kinks[0]}), {kinks[1]})"
            shape = f"{base}*({clipped}/{level})**{between(rng, -1, 1)}"
        case _:
            half, narrow = rounded(level * decades(rng, 1e-4, 1e-2)), True
            kinks = (level - half, level + half)
            shape = f"{base}*(1 + {between(rng, -0.7, 2)}*(abs(y - {level}) < {half}))"
    return Volatility("kinked", f"{vol}*{shape}", kinks, is_narrow=narrow)


def _surface(rng: Generator, scale: float, vol: float, spread: float, tau: float) -> Volatility:
    when, size = rounded(tau * rng.uniform(0.1, 0.9)), between(rng, -0.6, 1.5)
    first, second = _smooth(rng, scale, 2), _smooth(rng, scale, 2)
    formula = rng.choice(
        [
            f"{first}*(1 + {size}*exp(-t/{when}))",
            f"where(t < {when}, {first}, {rounded(1 + size)}*{second})",
            f"({first}*exp(-t/{when}) + {second}*t/({when} + t))",
            f"(y/{scale})**({between(rng, -0.5, 1)} + {rounded(size / 2)}*t/{tau})",
            f"(1 + maximum(y/{scale} - exp({rounded(spread * size)}*t/{tau}), 0))",
        ],
        p=[0.3, 0.3, 0.2, 0.15, 0.05],
    )
    drawn = Volatility("surface", f"{vol}*{formula}")
    return drawn.as_callable(False) if rng.random() < 0.15 else drawn


def _table(rng: Generator, scale: float, vol: float, spread: float, tau: float) -> Volatility:
    steps = np.cumsum(rng.uniform(0.2, 1, rng.integers(2, 7))) * max(spread, 0.02)
    levels = [rounded(scale * math.exp(u - steps.mean()), 5) for u in steps]
    times = [rounded(tau * t) for t in np.cumsum(rng.uniform(0.1, 0.6, rng.choice([1, 1, 2, 3])))]
    vols = vol * np.exp(0.25 * rng.normal(size=(len(levels), len(times))))
    if (wings := pick(rng, flat=1, linear=1)) == "linear":
        vols[-1] = vols[-2] * rng.uniform(1.02, 1.3, len(times))
    rows = [[rounded(v) for v in row] for row in vols]
    columns = [_through(levels, column, "y", wings) for column in zip(*rows, strict=True)]
    weights = [_through(times, unit, "t", "flat") for unit in np.eye(len(times)).tolist()]
    formula = " + ".join(f"({w})*({column})" for w, column in zip(weights, columns, strict=True))
    opening = f"LocalVol.from_table({levels}, {rows}, {times}, {wings!r}"
    return Volatility("table", formula, tuple(levels), opening)


def _through(knots: list[float], values: list[float], variable: str, wings: str) -> str:
    """The broken line through the points, as a sum of ramps."""
    terms = [repr(values[0])]
    for i in range(1, len(knots)):
        ramp = f"maximum({variable} - {knots[i - 1]}, 0)/({knots[i]} - {knots[i - 1]})"
        ramp = ramp if wings == "linear" and i == len(knots) - 1 else f"minimum({ramp}, 1)"
        terms += [f"{rounded(values[i] - values[i - 1], 9)}*{ramp}"] * (values[i] != values[i - 1])
    return " + ".join(terms)
