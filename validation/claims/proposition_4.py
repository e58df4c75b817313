"""Proposition 4: how fast the forward approaches its limit."""

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.mc.statistics.estimate import joined
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.results import Result, short
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.claim import MC, Claim, Results
from bubblecheck.validation.claims.integrals import with_refinement
from bubblecheck.validation.claims.study import WHOLE_PATHS, Study


def compare(study: Study) -> Results:
    tau, y, source = study.case.tau, study.case.levels(5, margin=0.1), study.pde
    levels = [short(level) for level in y]
    payoffs = [f"y*(y > {k})" for k in levels] + [f"y*min(1, y/{k})/2" for k in levels]
    estimates = list(study.simulate(payoffs, tau, np.inf, part=WHOLE_PATHS))
    limit = source.price(Forward(), tau, np.inf)
    forward, slope, _ = source.forward(tau, y)

    def averages(fine: bool) -> list[Result]:
        """(1/y)·∫_0^y v* dη. Below the first edge v* is η, or too small to count."""
        bottom = max(float(study.model.log_f(np.array(study.case.far_position))), np.log(y[0]) - 15)
        edges = np.union1d(np.log(y), np.linspace(bottom, np.log(y[-1]), 60, endpoint=False))
        u, weights = gauss_panels(edges, 6 if fine else 4)
        curve, panels = (
            source.price(Forward(), tau, np.exp(u)),
            np.searchsorted(edges, np.log(y)) - 1,
        )
        value, error = (
            np.cumsum((row * np.exp(u) * weights).sum(axis=1))[panels]
            for row in (curve.value, curve.error)
        )
        return [known((value + np.exp(2 * bottom) / 2) / y, error / y + 1e-10 * y)]

    (mean,) = with_refinement(averages)
    errors = limit.error + forward.error
    sides = {
        "(i)": known(limit.value - forward.value + y * slope.value, errors + y * slope.error),
        "(ii)": known((limit.value + forward.value) / 2 - mean.value, errors + mean.error),
    }
    quantities = ("mean of the price above y", "mean of the price, tapered below y")
    for i, (number, side) in enumerate(sides.items()):
        left = MC, joined(estimates[i * len(y) : (i + 1) * len(y)])
        claim = f"Proposition 4 {number}"
        yield Comparison(quantities[i], left, (source.name, side), "y", y, limit.value, claim=claim)


CLAIM = Claim(
    "Proposition 4",
    "The distance of the forward from its value at infinity is governed by the tail of the price, "
    "Y = f(X_τ), for paths from the entrance point. The scale of both checks is v*(τ,∞).",
    [
        r"\mathrm{(i)}\;\; v^*(\infty) - v^*(y) + y\,v^*_y(y) = P_0^f[Y;\ Y > y]",
        r"\mathrm{(ii)}\;\; \dfrac{v^*(\infty) + v^*(y)}{2} - \dfrac{1}{y}\int_0^y v^* d\eta"
        r" = \dfrac{1}{2} P_0^f[Y \min(1, Y/y)]",
    ],
    [compare],
    gist={
        "Proposition 4 (i)": "The price's tail sets how fast the forward nears its limit",
        "Proposition 4 (ii)": "The same holds for the forward's average",
    },
)
