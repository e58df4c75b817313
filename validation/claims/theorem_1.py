"""Theorem 1: the boundary condition at infinity."""

import functools

import numpy as np

from bubblecheck.contracts.payoff_text import as_payoff
from bubblecheck.contracts.payoffs import Forward, Payoff
from bubblecheck.mc.statistics.estimate import joined
from bubblecheck.results import Result, short
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.claim import MC, Claim, Figure, Results
from bubblecheck.validation.claims.integrals import Quadrature, stacked, with_refinement
from bubblecheck.validation.claims.study import SHARPEST, Pde, Study

_INTEGRALS = ("time integral", "convexity integral")


def compare(study: Study) -> Results:
    case = study.case
    payoffs = [as_payoff(f"y/({short(case.median)} + y)"), Forward()]
    payoffs += [case.superlinear] if case.superlinear else []
    extra = [case.tau / 2, 2 * case.tau] if len(case.maturities) < 3 else []
    taus = sorted({*case.maturities, *extra})
    simulated = [list(study.simulate(payoffs, tau, np.inf, part=SHARPEST)) for tau in taus]
    for source in study.sources:
        integrals = [
            with_refinement(functools.partial(_integrals, study, source, payoffs, tau))
            for tau in taus
        ]
        for i, payoff in enumerate(payoffs):
            estimate = joined([row[i] for row in simulated])
            for j, name in enumerate(_INTEGRALS):
                integral = stacked([row[2 * i + j] for row in integrals])
                yield Comparison(
                    f"v(τ,∞) of {payoff}",
                    (MC, estimate),
                    (f"{name}, {source.name}", integral),
                    "τ",
                    taus,
                    scale=np.abs(integral.value),
                )


def _integrals(
    study: Study, source: Pde, payoffs: list[Payoff], tau: float, fine: bool
) -> list[Result]:
    rule = Quadrature.of(study.case, tau, np.concatenate([h.edges for h in payoffs]), fine)
    _, slope, decay = source.forward(tau, rule.y)
    loss = known(-decay.value, decay.error)
    return [r for h in payoffs for r in (rule.against_speed(h, loss), rule.against_slope(h, slope))]


CLAIM = Claim(
    "Theorem 1",
    "A bubble comes down from infinity at once, so a contract has a price there. That price is an "
    "average over paths that start at the entrance point, and also either of two integrals of the "
    "forward price v*. We simulate the average, and take both integrals from the PDE's v* and, "
    "where there is one, from the closed form, for a bounded, a linear and a superlinear payoff.",
    [
        r"v^h(\tau,\infty) = P_0^f\left[h(f(X_\tau))\right]",
        r"= -2\int_0^\infty v^*_\tau\,\dfrac{h}{\sigma^2}\,dy = -\int_0^\infty h\,v^*_{yy}\,dy",
    ],
    [compare],
    [Figure(("theorem_1",), "The price at infinity: simulation (points) and integral (lines).")],
    gist="The price at an infinite spot is an integral of the forward",
)
