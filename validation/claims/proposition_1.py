"""Proposition 1: the double integral behind Theorem 1, with both sides simulated."""

from dataclasses import dataclass

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc import Estimate
from bubblecheck.mc.estimators.functionals import TimeIntegral
from bubblecheck.mc.processes.process import Process
from bubblecheck.models.model import Model
from bubblecheck.validation.checks import Comparison
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.study import Study

_STEPS = 12


@dataclass(frozen=True)
class _Sides:
    """ρ is a bump on (0, horizon), and λ·h is one on (low, high)."""

    model: Model
    horizon: float
    low: float
    high: float

    def bump(self, x: Array) -> Array:
        return (
            np.maximum((x - self.low) * (self.high - x), 0) ** 2 * (2 / (self.high - self.low)) ** 4
        )

    def entering(self, t: float, x: Array) -> Array:
        return self.bump(x) * (np.sin(np.pi * t / self.horizon) ** 2 / self.horizon)

    def killed(self, t: float, x: Array) -> Array:
        """ρ(T_0) is the integral of ρ′ while the path lives."""
        return (x > 0) * (np.pi * np.sin(2 * np.pi * t / self.horizon) / self.horizon**2)

    def start_weight(self, x: Array) -> Array:
        """The rest of the right side's integrand, over the density of a uniform start."""
        density = self.model.speed_density(x, "1/f") / self.model.f(x)
        return self.bump(x) * density * (self.high - self.low)


def compare(study: Study) -> Results:
    model, horizon = study.model, 2 * study.case.tau
    low, high = study.case.positions([0.05, 0.8])
    sides = _Sides(model, horizon, low, high)

    def entering(steps: int) -> TimeIntegral:
        process = Process.of(model, "f", (0.0, 0.0), [horizon], steps)
        return TimeIntegral(process, (0.0, 0.0), sides.entering, np.ones_like)

    def killed(steps: int) -> TimeIntegral:
        process = Process.of(model, "1/f", (low, high), [horizon], steps)
        return TimeIntegral(process, (low, high), sides.killed, sides.start_weight)

    found: list[Estimate] = [
        study.run(stepped=True).estimate(t, _STEPS) for t in (entering, killed)
    ]
    pair = ("entering paths", found[0]), ("killed paths", found[1])
    yield Comparison("double integral", *pair, coarseness=4)


CLAIM = Claim(
    "Proposition 1",
    "The time that paths from the entrance point spend in a region of time and space equals an "
    "integral over killing times under the dual measure. Both sides are simulated, with smooth "
    "bumps for ρ and for λ·h. The resolution is four times the suite's.",
    [
        r"\int \rho(t)\,P_0^f[\lambda(X_t)\,h(f(X_t))]\,dt",
        r"= \int \lambda(x)\,P_x^{1/f}[\rho(T_0)]\,\dfrac{h(f(x))}{f(x)}\,m_{1/f}(dx)",
    ],
    [compare],
    gist="Time spent in a region is an integral over killing times",
)
