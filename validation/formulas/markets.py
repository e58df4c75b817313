"""Takes the rates and the maturity out of a model. See docs/methods.md.

With G(t) = ∫(r − q) and σ = a·y^β, the forward S_t·exp(G(τ) − G(t)) is a CEV process without
drift, whose a varies with time. So S_τ has the driftless law, from the forward, after the time

    τ′ = ∫_0^τ exp(−2(β − 1)(G(τ) − G(t))) dt.

This is exact for curves too. A law then runs for one unit of time, with a·√τ′ in the place of a.
"""

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.models.market import Market
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.validation.formulas.cev import Absorbed, Bubbling
from bubblecheck.validation.formulas.law import Law
from bubblecheck.validation.formulas.lognormal import Lognormal
from bubblecheck.validation.formulas.qnv import Quadratic

_SETTLED = 1e-14  # A change of log τ′ that is only rounding.
_PANELS = (8, 32, 128, 512, 2048)  # Between the bends of a curve, until τ′ has settled.


def laws(model: Model, tau: float, spots: Array) -> list[Law]:
    """The law of S_τ from each spot. A second follows if τ′ is in doubt, to show by how much."""
    forwards = spots * np.exp(model.market.log_growth(tau))
    if model.quadratic:
        b, l = model.quadratic
        return [Quadratic(b * np.sqrt(tau), l, forwards)]
    assert model.power_law
    a, beta, nu = model.power_law
    if beta == 1:
        return [Lognormal(a * np.sqrt(tau), forwards)]
    family, speed = (Bubbling, -1 / abs(nu)) if beta > 1 else (Absorbed, 1 / abs(nu))
    log_times = _log_times(model.market, speed, tau, model.time_edges(tau))
    return [family(np.log(a) + log_time / 2, abs(nu), forwards) for log_time in log_times]


def _log_times(market: Market, speed: float, tau: float, bends: Array) -> list[float]:
    """log ∫_0^τ exp(speed·(G(τ) − G(t))) dt, and a coarser value of it if that differs."""
    total = speed * float(market.log_growth(tau))
    if market.is_constant or market.is_driftless:
        return [np.log(tau) + max(total, 0) + np.log(special.exprel(-abs(total)))]
    found: list[float] = []
    for panels in _PANELS:
        # The grading toward t = 0 is for curves such as √t.
        edges = np.concatenate([np.linspace(0, tau, panels + 1), tau * 0.5 ** np.arange(40), bends])
        nodes, weights = gauss_panels(np.unique(edges), 12)
        found.insert(0, special.logsumexp(total - speed * market.log_growth(nodes), b=weights))
        if len(found) > 1 and abs(found[0] - found[1]) < _SETTLED * (1 + abs(found[0])):
            return found[:1]
    return found[:2]
