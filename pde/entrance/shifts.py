"""Vega and rho: the price's slope in a parallel shift of σ/y, and in one of the rate.

The differences are one-sided, since a lower σ/y may be negative somewhere. The error is the gap
between the formulas of orders 4 and 3, plus the prices' own errors.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bubblecheck.models.market import RateLike
from bubblecheck.models.model import Model
from bubblecheck.pde.entrance.equation import STILL, Equation
from bubblecheck.pde.entrance.solver import solve
from bubblecheck.pde.entrance.tasks import Answer
from bubblecheck.problem import Problem, typical_level

RTOL = 1e-5  # The best that is asked of a difference.

_SHIFT = 2e-3  # Of the volatility, or of the spread. Rounding and curvature then cost about 1e-8.
_FOURTH = np.array([-25 / 12, 4, -3, 4 / 3, -1 / 4])
_THIRD = np.array([-11 / 6, 3, -3 / 2, 1 / 3, 0])


def slopes(problem: Problem, rtol: float) -> Iterator[tuple[str, Answer]]:
    model, tau = problem.model, problem.tau
    equation, u = Equation(model, tau), np.log(typical_level(model, tau, problem.spots.ravel()))
    spread = np.sqrt(2) * np.exp(-equation.mean(equation.log_dwells(u)).max() / 2)
    spread = min(max(spread, STILL), 1)
    tight = rtol * _SHIFT / 20
    base = solve(problem, tight)

    def slope(shifted: Callable[[float], Model], unit: float) -> Answer:
        step = _SHIFT * unit
        moved = [solve(replace(problem, model=shifted(k * step)), tight) for k in range(1, 5)]
        value, error, floor = np.array([base, *moved])[:, :, 0].swapaxes(0, 1)
        value = (value - value[0]) / step
        error = np.abs((_FOURTH - _THIRD) @ value) + np.abs(_FOURTH) @ error / step
        floor = np.maximum(np.abs(_FOURTH) @ floor / step, rtol * np.abs(base.value[0]) / unit)
        return Answer(_FOURTH @ value, error, floor)

    yield "vega", slope(model.shifted, spread / np.sqrt(tau))
    yield (
        "rho",
        slope(lambda by: model.with_market(_raised(model, by), model.dividend), spread / tau),
    )


def _raised(model: Model, by: float) -> RateLike:
    curve = model.market.rate
    if curve.constant is not None:
        return curve.constant + by
    if isinstance(curve.given, str):
        return f"({curve.given}) + {float(by)!r}"
    return lambda t: curve(t) + by
