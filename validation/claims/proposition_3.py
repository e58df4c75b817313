"""Proposition 3: the price at infinity is finite, by the bound in its proof."""

import numpy as np

from bubblecheck.contracts.payoff_text import as_payoff
from bubblecheck.contracts.payoffs import Call, Forward, Payoff, Power
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.results import Result, short
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.integrals import Quadrature, stacked, with_refinement
from bubblecheck.validation.claims.study import Study


def compare(study: Study) -> Results:
    case, strike = study.case, study.case.median
    payoffs: list[Payoff] = [Call(strike)]
    if isinstance(case.superlinear, Power):
        p = short(case.superlinear.p)
        payoffs.append(as_payoff(f"max(y^{p} - {short(strike)}^{p}, 0)"))
    for payoff in payoffs:

        def integrals(fine: bool, payoff: Payoff = payoff) -> list[Result]:
            nodes, weights = gauss(6 if fine else 4)
            taus = case.tau * (1 + nodes) / 2
            prices = stacked([study.reference.price(payoff, tau, np.inf) for tau in taus])
            rule = Quadrature.of(case, case.tau / 2, np.log([strike]), fine)
            early, late = (
                rule.against_speed(payoff, study.pde.price(Forward(), tau, rule.y))
                for tau in (case.tau / 2, case.tau)
            )
            total = known(*(weights @ row * case.tau / 2 for row in (prices.value, prices.error)))
            return [total, known(early.value - late.value, early.error + late.error), early]

        total, drop, bound = with_refinement(integrals)
        left = f"∫ v(u,∞) du, {study.reference.name}", total
        yield Comparison(f"identity for {payoff}", left, ("fall of v*, PDE", drop))
        yield Comparison(f"bound for {payoff}", left, ("integral of v*, PDE", bound), relation="≤")


CLAIM = Claim(
    "Proposition 3",
    "Integrating Theorem 1 over maturities from δ = τ/2 to τ bounds the price at infinity by an "
    "integral of the forward alone. That integral is finite for the payoffs shown, so their price "
    "at infinity is finite too.",
    [
        r"\int_\delta^\tau v^h(u,\infty)\,du"
        r" = 2\int (v^*(\delta,y) - v^*(\tau,y))\,\dfrac{h}{\sigma^2}\,dy",
        r"\leq 2\int v^*(\delta,y)\,\dfrac{h}{\sigma^2}\,dy",
    ],
    [compare],
    gist="The price at infinity is finite",
)
