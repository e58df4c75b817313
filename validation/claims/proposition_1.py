"""Proposition 1: the double integral behind Theorem 1, with both sides simulated."""

from dataclasses import dataclass

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.estimators.functionals import TimeIntegral, WhileAlive
from bubblecheck.mc.processes.process import Process
from bubblecheck.models.model import Model
from bubblecheck.validation.checks import Comparison
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.study import WHOLE_PATHS, Study

_STEPS = 24  # To start with. They double while their bias shows.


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

    def killed(self, t: float) -> float:
        """ρ(T_0) is the integral of ρ′ while the path lives."""
        return float(np.pi * np.sin(2 * np.pi * t / self.horizon) / self.horizon**2)

    def start_density(self, x: Array) -> Array:
        """The rest of the right side's integrand."""
        return self.bump(x) * self.model.speed_density(x, "1/f") / self.model.f(x)


def compare(study: Study) -> Results:
    model, horizon = study.model, 2 * study.case.tau
    low, high = study.case.positions([0.05, 0.8])
    sides = _Sides(model, horizon, low, high)

    def entering(steps: int) -> TimeIntegral:
        return TimeIntegral(Process.of(model, "f", (0.0, 0.0), [horizon], steps), sides.entering)

    def killed(steps: int) -> WhileAlive:
        times = list(horizon * np.arange(1, steps + 1) / steps)
        process = Process.of(model, "1/f", (low, high), times, steps)
        return WhileAlive(process, (low, high), sides.start_density, sides.killed)

    # The entering side is smooth in the path, and needs fewer.
    found = (
        study.run(WHOLE_PATHS * 0.5).estimate(entering, _STEPS),
        study.run(WHOLE_PATHS * 1.25).estimate(killed, _STEPS),
    )
    pair = ("entering paths", found[0]), ("killed paths", found[1])
    yield Comparison("double integral", *pair, coarseness=3)


CLAIM = Claim(
    "Proposition 1",
    "The time that paths from the entrance point spend in a region of time and space equals an "
    "integral over killing times under the dual measure. Both sides are simulated, with smooth "
    "bumps for ρ and for λ·h. The resolution is three times the suite's.",
    [
        r"\int \rho(t)\,P_0^f[\lambda(X_t)\,h(f(X_t))]\,dt",
        r"= \int \lambda(x)\,P_x^{1/f}[\rho(T_0)]\,\dfrac{h(f(x))}{f(x)}\,m_{1/f}(dx)",
    ],
    [compare],
    gist="Time spent in a region is an integral over killing times",
)
