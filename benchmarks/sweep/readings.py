"""σ and the payoff as NumPy reads them. The engines share a reading, and so its faults."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from sweep.cases import Case
from sweep.contracts import Terms
from sweep.identities import Relation, Relations
from sweep.lines import Quantity, rounded, run
from sweep.models import Rate, Volatility

DEVIATIONS = 16  # The normal density, times any payoff drawn, has vanished by then.
SIGMA_ROUNDING = 1e-11  # σ is computed through logarithms.


def sigma_as_typed(case: Case, rng: Generator) -> Relations:
    for spread in (case.spread, case.spread, 3):
        y, t = case.level * math.exp(spread * rng.normal()), case.tau * rng.random()
        line = f"{case.model}.sigma({y}, {t})"
        ours = float(run(case.model).sigma(y, t))
        theirs = float(run(f"lambda t, y: y*({case.volatility.formula})")(t, y))
        yield Relation(Quantity(line, ours, SIGMA_ROUNDING * theirs), theirs)


def payoff_as_typed(case: Case, rng: Generator) -> Relations:
    """The payoff's price under Black–Scholes, against Gauss's rule on the normal density."""
    if case.payoff.kind in ("call", "put", "digital", "forward") and rng.random() < 0.9:
        return
    deviation, payoff = rounded(case.spread), run(f"lambda y: {case.payoff.formula}")
    kinks = np.log(np.array(case.payoff.kinks) / case.level) / deviation + deviation / 2
    # Panels shrink toward each kink, where the payoff may be narrow or have a root's singularity.
    offsets = np.outer([-1, 0, 1], 0.5 ** np.arange(45)).ravel()
    ends = np.union1d(np.arange(-DEVIATIONS, DEVIATIONS, 0.5), np.add.outer(kinks, offsets))
    ends = ends[np.abs(ends) <= DEVIATIONS]

    def integral(order: int) -> float:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(ends)[:, None] / 2
        z = ends[:-1, None] + half * (1 + nodes)
        paid = payoff(case.level * np.exp(deviation * (z - deviation / 2)))
        return float(np.sum(paid * np.exp(-(z**2) / 2) * half * weights)) / math.sqrt(2 * math.pi)

    fine, coarse = integral(20), integral(13)
    lognormal = Volatility("bs", "", opening=f"BlackScholes({deviation}")
    plain = replace(case, volatility=lognormal, rate=Rate(), dividend=Rate(), terms=Terms())
    theirs = Quantity(repr(fine), fine, abs(fine - coarse), abs(fine))
    yield Relation(plain.price(tau=1, spot=case.level), theirs)
