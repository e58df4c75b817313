"""The boundary values Θ_n of `tsuzuki-pitman` rise to the price at infinity."""

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.inputs import Array
from bubblecheck.pde import Grid
from bubblecheck.pde.published.methods.tsuzuki_pitman import TsuzukiPitman
from bubblecheck.validation.checks import Comparison, Finding, known
from bubblecheck.validation.claims.claim import Claim, Figure, Results
from bubblecheck.validation.claims.study import Study


def compare(study: Study) -> Results:
    model, tau = study.model, study.case.tau
    # Up to a cut-off that is far above the first, and from which the price falls in no time.
    first, last = (model.log_descent.inverse(np.log(tau * part)) for part in (0.25, 1e-6))
    u = np.linspace(min(first, 88), min(max(last, first + 10), 100), 10)
    fine, coarse = (np.array([_theta(study, top, size) for top in u]) for size in (2, 1))
    # Implicit steps have order 1, so the change from the coarser grid is about the error.
    n, errors = np.exp(u), 2 * np.abs(fine - coarse)
    limit = study.reference.price(Forward(), tau, np.inf)
    rises = np.diff(fine)
    rise_errors = 2 * np.abs(rises - np.diff(coarse)) + 1e-9 * limit.value
    sides = ("zero", known(0 * rises)), ("rise from the n before", known(rises, rise_errors))
    yield Comparison("Θ_n increases", *sides, "n", n[1:], limit.value, "≤")
    true = f"v*(τ,∞), {study.reference.name}", limit
    yield Comparison(
        "Θ_n stays below", ("Θ_n", known(fine, errors)), true, "n", n, relation="≤", coarseness=3
    )
    # The rest of the way is bounded by a geometric series with the last ratio of rises.
    ratio = np.clip(abs(rises[-1]) / max(abs(rises[-2]), 1e-300), 0.5, 0.999)
    final = known(fine[-1], errors[-1] + 2 * abs(rises[-1]) * ratio / (1 - ratio))
    yield Comparison("Θ_n converges", ("Θ_n", final), true, "n", n[-1], coarseness=3)
    yield Finding("theta", {"n": n, "theta": fine, "limit": np.full_like(n, limit.value)})


def _theta(study: Study, top: float, size: int) -> float:
    """On nodes that are evenly spaced in log y, so that n can be huge."""
    bottom = max(float(study.model.log_f(np.array(study.case.far_position))), top - 150)
    u: Array = np.append(np.arange(bottom, top - 0.02, 0.02), top)
    u = np.interp(np.arange((len(u) - 1) * size + 1) / size, np.arange(len(u)), u)
    grid = Grid(nodes=[0, *np.exp(u)], dt=study.case.tau / (1500 * size))
    return float(TsuzukiPitman(study.model, grid, study.case.tau).at_infinity([Forward()])[-1, 0])


CLAIM = Claim(
    "Θ_n",
    "The boundary value of the method of Tsuzuki (2023) is built from the forward v° that is "
    "knocked out at n. It rises with n and tends to the price at infinity. "
    "Shown for h(y) = y, at three times the suite's resolution.",
    [
        r"\Theta_n(\tau) = -\int_0^n \lambda_n''\,v^{\circ}\,dy \;\nearrow\; v^h(\tau,\infty),"
        r"\qquad \lambda_n = (1 - y/n)\,h"
    ],
    [compare],
    [Figure(("theta_n",), "Θ_n against the cut-off, and its limit.")],
    gist="The 2023 boundary value rises to the price at infinity",
)
