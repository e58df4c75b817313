"""Prices by Monte Carlo under both measures, by the PDE and in closed form."""

import dataclasses

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.mc.pricing import quiet_prices
from bubblecheck.validation.checks import Comparison, Finding
from bubblecheck.validation.claims.claim import Claim, Figure, Results
from bubblecheck.validation.claims.study import Study


def pricing_measure(study: Study) -> Results:
    return _simulated(study, "f", study.case.spots)


def dual_measure(study: Study) -> Results:
    return _simulated(study, "1/f", [spot for spot in study.case.spots if spot < np.inf])


def _simulated(study: Study, measure: str, spots: list[float]) -> Results:
    payoffs, source = study.case.payoffs, study.reference
    for tau in study.case.maturities if spots else []:
        for payoff, estimate in zip(
            payoffs, study.simulate(payoffs, tau, spots, measure), strict=True
        ):
            left = f"Monte Carlo, measure {measure}", estimate
            right = source.name, source.price(payoff, tau, spots)
            yield Comparison(f"{payoff}, τ={tau:g}", left, right, "spot", spots)


def closed_form(study: Study) -> Results:
    case = study.case
    for tau in case.maturities if len(study.sources) > 1 else []:
        for payoff in case.payoffs:
            left, right = ((s.name, s.price(payoff, tau, case.spots)) for s in study.sources)
            scale = max(np.abs(right[1].value).max(), 1e-6 * payoff.size(case.median))
            yield Comparison(f"{payoff}, τ={tau:g}", left, right, "spot", case.spots, scale)


def convergence(study: Study) -> Results:
    payoff, tau, run = study.case.superlinear or Forward(), study.case.tau, study.run()
    true = study.reference.price(payoff, tau, np.inf).value
    sizes = [size for size in 4 ** np.arange(4, 11) if size <= max(1.1 * run.paths, 256)]
    columns: dict[str, object] = {"paths": sizes, "payoff": [str(payoff)] * len(sizes)}
    for name in ("default", "plain"):
        runs = [dataclasses.replace(study.run(), paths=int(size)) for size in sizes]
        found = [
            quiet_prices(study.model, [payoff], tau, np.inf, r, plain=name == "plain")[0]
            for r in runs
        ]
        columns[name] = [estimate.value / true - 1 for estimate in found]
        columns[f"{name} band"] = [estimate.half_width() / abs(true) for estimate in found]
    yield Finding("convergence", columns)


CLAIM = Claim(
    "Prices",
    "The price is an expectation under the pricing measure, and also one under the dual measure, "
    "in which the bubble shows as paths that are killed. Both are simulated and compared with the "
    "closed form, or with the PDE where there is none. The PDE is compared with the closed form.",
    [
        r"v^h(\tau,y) = P_x^f\left[h(f(X_\tau))\right]",
        r"= y\,P_x^{1/f}\left[\,h(f(X_\tau))/f(X_\tau);\ \tau < T_0\right]",
    ],
    [pricing_measure, dual_measure, closed_form, convergence],
    [
        Figure(
            ("convergence",),
            "The price at infinity as paths are added, with 99% bands. Plain averaging is erratic "
            "where its variance is infinite. The axis is linear within ±1%, logarithmic beyond.",
        )
    ],
)
