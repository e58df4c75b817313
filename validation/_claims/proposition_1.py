"""Proposition 1: the double integral behind Theorem 1, with both sides simulated."""

from dataclasses import dataclass

import numpy as np

from bubblecheck._inputs import Array
from bubblecheck._model import Model
from bubblecheck.mc._functionals import TimeIntegral
from bubblecheck.mc._process import Process
from bubblecheck.validation._checks import Comparison
from bubblecheck.validation._claims._base import Claim, Results
from bubblecheck.validation._study import Study

_STEPS = 16


@dataclass(frozen=True)
class _Integrands:
    """ρ and λ are bumps on (0, horizon) and (low, high). h is y/(y + level)."""

    model: Model
    horizon: float
    low: float
    high: float
    table: Array  # Rows of x, λ·h, and λ·h/f times the density of m_{1/f}.

    def entering(self, t: float, x: Array, start: Array) -> Array:
        rho = np.sin(np.pi * t / self.horizon) ** 2 / self.horizon
        return rho * np.interp(x, self.table[0], self.table[1])

    def killed(self, t: float, x: Array, start: Array) -> Array:
        # ρ(T_0) is the integral of ρ′ while the path lives. The start is uniform on (low, high).
        rho_slope = np.pi * np.sin(2 * np.pi * t / self.horizon) / self.horizon**2
        return (
            rho_slope
            * (x > 0)
            * np.interp(start, self.table[0], self.table[2])
            * (self.high - self.low)
        )


def compare(study: Study) -> Results:
    model, horizon, (low, high) = study.model, 2 * study.case.tau, study.case.positions([0.05, 0.7])
    x = np.linspace(low, high, 1025)
    y = model.f(x)
    weight = np.sin(np.pi * (x - low) / (high - low)) ** 2 * y / (y + study.case.median)
    table = np.array([x, weight, weight / y * model.speed_density(x, "1/f")])
    both = _Integrands(model, horizon, low, high, table)
    left, right = (
        study.run(stepped=True).estimate(
            lambda steps, m=measure, s=starts, g=integrand: TimeIntegral(  # type: ignore[misc]
                Process.of(model, m, s, [horizon], steps), s, g
            ),
            _STEPS,
        )
        for measure, starts, integrand in (
            ("f", (0.0, 0.0), both.entering),
            ("1/f", (low, high), both.killed),
        )
    )
    yield Comparison(
        "double integral", ("entering paths", left), ("killed paths", right), coarseness=3
    )


CLAIM = Claim(
    "Proposition 1",
    "The time that paths from the entrance point spend in a region of time and space equals an "
    "integral over killing times under the dual measure. Both sides are simulated, with smooth "
    "bumps for ρ and λ. The resolution is three times the suite's.",
    [
        r"\int \rho(t)\,P_0^f[\lambda(X_t)\,h(f(X_t))]\,dt",
        r"= \int \lambda(x)\,P_x^{1/f}[\rho(T_0)]\,\frac{h(f(x))}{f(x)}\,m_{1/f}(dx)",
    ],
    [compare],
)
