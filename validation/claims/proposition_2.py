"""Proposition 2: the forward price as three probabilities."""

import numpy as np

from bubblecheck.contracts.payoff_text import as_payoff
from bubblecheck.contracts.payoffs import Forward
from bubblecheck.mc.estimators.laws import at_or_below, comes_back
from bubblecheck.mc.estimators.meander import meander_means
from bubblecheck.mc.statistics.estimate import part, scaled
from bubblecheck.results import short
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.claim import MC, Claim, Figure, Results
from bubblecheck.validation.claims.study import WHOLE_PATHS, Study

_LEVELS = 12
_SMOOTH = 1 / 4  # The part of the suite's paths for a law whose summands have no jump.


def slope(study: Study) -> Results:
    tau, y = study.case.tau, study.case.levels(_LEVELS)
    law = at_or_below(study.model, 0.0, tau, study.model.f_inverse(y), study.run(_SMOOTH))
    curve = study.pde.name, study.pde.forward(tau, y).slope
    quantity = "v*_y = P[X_τ ≤ x]"
    yield Comparison(quantity, (MC, law), curve, "y", y, scale=1, claim="Proposition 2 (i)")


def ratio(study: Study) -> Results:
    tau, y = study.case.tau, study.case.levels(_LEVELS)
    x, run = study.model.f_inverse(y), study.run(WHOLE_PATHS)
    law = comes_back(study.model, 0.0, np.array([tau]), x, run)
    forward = study.pde.forward(tau, y).value
    curve = study.pde.name, known(forward.value / y, forward.error / y)
    quantity = "v*/y = P[future infimum ≤ x]"
    yield Comparison(quantity, (MC, law), curve, "y", y, scale=1, claim="Proposition 2 (ii)")


def share(study: Study) -> Results:
    tau, y = study.case.tau, study.case.levels(_LEVELS, margin=0.05)
    # From X_τ, the dual process reaches x before 0 with probability min(1, f(x)/f(X_τ)).
    chances = [as_payoff(f"min(1, {short(level)}/y)") for level in y]
    means = meander_means(study.model, chances, tau, tau, study.run(_SMOOTH))
    forward = study.pde.price(Forward(), tau, np.append(y, np.inf))
    value = forward.value[:-1] / forward.value[-1]
    curve = (
        study.pde.name,
        known(value, (forward.error[:-1] + forward.error[-1]) / forward.value[-1]),
    )
    quantity = "v*/v*(τ,∞) under the meander"
    yield Comparison(quantity, (MC, means), curve, "y", y, scale=1, claim="Proposition 2 (iii)")


def sublinearity(study: Study) -> Results:
    """A concave v* with a finite limit has v*_y ≤ v*/y ≤ v*(τ,∞)/y."""
    tau = study.case.tau
    (limit,) = study.simulate([Forward()], tau, [np.inf], part=WHOLE_PATHS)
    y = float(study.pde.price(Forward(), tau, np.inf).value) * np.array([1e1, 1e2, 1e4, 1e8])
    bound = "v*(τ,∞)/y, Monte Carlo", scaled(part(limit, np.zeros(len(y), int)), 1 / y)
    value, gradient, _ = study.pde.forward(tau, y)
    for name, curve in (("v*/y", known(value.value / y, value.error / y)), ("v*_y", gradient)):
        yield Comparison(
            f"{name} falls to 0",
            (study.pde.name, curve),
            bound,
            "y",
            y,
            scale=1,
            relation="≤",
            claim="Proposition 2 (sublinearity)",
        )


CLAIM = Claim(
    "Proposition 2",
    "With y = f(x), the forward's slope, its ratio to the spot, and its ratio to its own limit are "
    "three probabilities for paths from the entrance point. The second is the chance of ever being "
    "at or below x after τ, which we take from paths that run on past τ. The third is under the "
    "meander measure, which weights each path by its price. It follows that v* is sublinear.",
    [
        r"\mathrm{(i)}\;\; v^*_y(\tau,y) = P_0^f[X_\tau \leq x]",
        r"\mathrm{(ii)}\;\; v^*(\tau,y)/y = P_0^f[\,\inf_{u>\tau} X_u \leq x]",
        r"\mathrm{(iii)}\;\; v^*(\tau,y)/v^*(\tau,\infty) = M_\tau[\,\min(1,\,y/f(X_\tau))]",
    ],
    [slope, ratio, share, sublinearity],
    [
        Figure(
            ("proposition_2", "proposition_2_residuals"),
            "Simulation (points) against the PDE (lines). Below, their difference inside its band.",
        )
    ],
    gist={
        "Proposition 2 (i)": "The forward's slope is the chance of ending above the spot",
        "Proposition 2 (ii)": "Forward ÷ spot is the chance of being above the spot later",
        "Proposition 2 (iii)": "The forward over its limit is a mean under the meander",
        "Proposition 2 (sublinearity)": "The forward grows more slowly than the spot",
    },
)
