"""Three wrong solutions for σ = y², and the criteria of Propositions 5–7 that reject them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.results import Result
from bubblecheck.validation.checks import Comparison, Finding, known
from bubblecheck.validation.claims.claim import Claim, Figure, Results
from bubblecheck.validation.claims.integrals import with_refinement
from bubblecheck.validation.claims.study import Study

Excess = Callable[[Any, Any], Any]

# Each solution's excess Δ over v*. They accept complex arguments, for exact derivatives.
EXCESSES: dict[str, Excess] = {
    "y": lambda tau, y: y * special.erfc(1 / (y * np.sqrt(2 * tau))),
    "v* + Δ⁽⁰⁾": lambda tau, y: tau**-1.5 * np.exp(-1 / (2 * y**2 * tau)),
    "v* + Δ⁽¹⁾": lambda tau, y: y / np.sqrt(tau) * np.exp(-1 / (2 * y**2 * tau)),
}
# What the paper's analysis gives for the three, at τ = 1.
_EXPECTED: dict[str, list[float]] = {
    "slope of Δ at infinity": [1, 0, 1],
    "power of τ in ∫|Δ_τ|·y/σ² dy": [-0.5, -1.5, -1],
    "power of y in the supremum of Δ over τ": [1, 3, 2],
}


def compare(study: Study) -> Results:
    y = np.array([0.4, 0.7, 1.5, 3.0])
    for name, excess in EXCESSES.items():
        (diffusion,) = with_refinement(functools.partial(_diffusion, excess, y))
        change = _by_tau(excess, 1.0, y)
        sides = ("Δ_τ", known(change, 1e-13 * np.abs(change))), ("½σ²·Δ_yy", diffusion)
        yield Comparison(f"{name} solves the equation", *sides, "y", y, case="σ = y²")

    measured = with_refinement(_measure)
    for (quantity, expected), found in zip(_EXPECTED.items(), measured, strict=False):
        sides = ("measured", found), ("the paper", known(expected))
        yield Comparison(quantity, *sides, "solution", list(EXCESSES), case="σ = y²")
    rows = np.array([np.round(result.value, 2) for result in measured]).T
    columns = zip(*(_rejections(*row) for row in rows), strict=True)
    yield Finding(
        "rejections",
        {"solution": list(EXCESSES), **{f"Proposition {5 + i}": c for i, c in enumerate(columns)}},
        "Which criterion rejects each solution, from the measured quantities",
    )
    y = np.linspace(0.05, 4, 80)
    forward = y - EXCESSES["y"](1.0, y)
    curves = {name: forward + excess(1.0, y) for name, excess in EXCESSES.items()}
    yield Finding("solutions", {"spot": y, "v*": forward, **curves})


def _by_tau(excess: Excess, tau: float, y: Array) -> Array:
    return np.asarray(excess(tau * (1 + 1e-20j), y).imag / (1e-20 * tau))


def _by_y(excess: Excess, y: Array | float) -> Array:
    return np.asarray(excess(1.0, y * (1 + 1e-20j)).imag / (1e-20 * y))


def _diffusion(excess: Excess, y: Array, fine: bool) -> list[Result]:
    step = y * (1e-4 if fine else 3e-4)
    bend = (_by_y(excess, y + step) - _by_y(excess, y - step)) / (2 * step)
    return [known(y**4 * bend / 2, 1e-10 * y**3)]


def _measure(fine: bool) -> list[Result]:
    """The quantities of `_EXPECTED`, and then −∫Δ_τ·y/σ² dy."""
    far = 1e4 if fine else 1e3
    y, tau = np.geomspace(1e-2, 1e3 * far, 20_001 if fine else 4001), np.geomspace(1e-14, 1, 40_001)

    def integral(values: Array) -> float:
        return float(np.trapezoid(values / y**2, np.log(y)))

    def quantities(excess: Excess) -> list[float]:
        sizes = [integral(np.abs(_by_tau(excess, t, y))) for t in (0.1, 0.01)]
        peaks = [excess(tau, level).max() for level in (far / 10, far)]
        powers = np.log10([sizes[0] / sizes[1], peaks[1] / peaks[0]])
        return [float(_by_y(excess, far)), *powers, -integral(_by_tau(excess, 1.0, y))]

    # Both grids are 0.1% apart, which limits peaks and kinked integrals to about 1e-6.
    return [known(row, 1e-6) for row in np.array([quantities(f) for f in EXCESSES.values()]).T]


def _rejections(slope: float, tau_power: float, y_power: float, flux: float) -> list[str]:
    tests = [
        {"the boundary condition fails": slope > 0},
        {"Δ_τ is not integrable near τ = 0": tau_power <= -1, "the sign condition fails": flux < 0},
        {"the slope at infinity is not 0": slope > 0, "sup Δ/σ² is not integrable": y_power >= 3},
    ]
    return [next((f"rejects: {why}" for why, fails in t.items() if fails), "passes") for t in tests]


CLAIM = Claim(
    "Non-uniqueness",
    "For σ = y² the spot itself, and v* plus either function below, solve the same equation with "
    "the same payoff. We check that they do, measure the quantities in the paper's three "
    "uniqueness criteria, and show which criterion rejects which solution.",
    [
        r"\Delta^{(0)} = \tau^{-3/2}\,e^{-1/(2y^2\tau)},\qquad"
        r" \Delta^{(1)} = y\,\tau^{-1/2}\,e^{-1/(2y^2\tau)}"
    ],
    [compare],
    [Figure(("solutions",), "Four solutions at τ = 1. The price is the smallest.")],
    per_model=False,
    by_default=False,
    gist="The equation has wrong solutions, which can be told apart",
)
