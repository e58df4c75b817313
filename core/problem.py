"""The question that every pricer answers, checked once for all of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Payoff, PayoffLike
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array, maturity, positives
from bubblecheck.models.model import Model, as_model
from bubblecheck.numerics.quadrature import TailIntegral, converges
from bubblecheck.results import shaped
from bubblecheck.specs import as_payoff


@dataclass(frozen=True)
class Problem:
    """E[h(Y_τ)] given Y_0 = spot, for each of `spots`."""

    model: Model
    payoff: Payoff
    tau: float
    spots: Array

    @classmethod
    def checked(cls, model: Model, payoff: PayoffLike, tau: float, spot: ArrayLike) -> "Problem":
        spots = positives("spot", spot, infinite=True)
        problem = cls(as_model(model), as_payoff(payoff), maturity(tau), spots)
        if np.isinf(spots).any():
            if problem.tau == 0:
                raise InputError("spot=inf needs a positive tau; got 0")
            if not model.conditions.is_bubble:
                raise InputError(
                    f"spot=inf needs a bubble, which comes down from infinity; {model} is not "
                    "shown to be one (condition (c), ∫_1^∞ y/σ² dy < ∞)"
                )
        if problem.tau > 0:
            require_finite_price(model, problem.payoff)
        return problem

    def inputs(self, method: str) -> dict[str, Any]:
        """The `inputs` of a result."""
        spot = shaped(self.spots, self.spots)
        return {"method": method, "payoff": str(self.payoff), "tau": self.tau, "spot": spot}


def require_finite_price(model: Model, payoff: Payoff) -> None:
    """Refuse a payoff that a bubble's heavy tail, or absorption at zero, makes infinite."""
    if payoff.growth > 1 and model.conditions.is_bubble:
        finite = converges(
            lambda u: payoff.logs(u)[1] - u + model.log_dwell(u),
            min(model.reach[1], payoff.reach[1]),
        )
        if not finite:
            raise InfinitePriceError(
                f"the price of {payoff} under {model} "
                f"{'cannot be shown to be finite' if finite is None else 'is infinite'}: it needs "
                f"∫^∞ h/σ² dy < ∞, which holds for powers below {critical_power(model):.6g}"
            )
    if model.conditions.stays_positive is False and not np.isfinite(payoff(0.0)):
        raise InfinitePriceError(
            f"the price of {payoff} is infinite: under {model} the price is absorbed at 0, "
            "where the payoff is not finite"
        )


def critical_power(model: Model) -> float:
    """The p at which ∫^∞ y^p/σ² dy starts to diverge."""
    starts = model.reach[1] * np.array([0.125, 0.25, 0.5])
    # Averages over doubling ranges of u remove oscillation, and their second difference removes
    # any power of log y.
    t = np.linspace(1, 2, 2049)
    window = np.sin(np.pi * t) ** 8
    log_vol = model.log_vol(starts[:, None] * t) @ window / window.sum()
    if log_vol[2] > 1e3 * starts[2] or log_vol[2] > 3 * log_vol[1] > 9:
        return np.inf
    return round(float(1 + 2 * np.diff(log_vol, 2)[0] / (1.5 * starts[0])), 9)


def payoff_mass(model: Model, payoff: Payoff, start: float, log_unit: float = 0.0) -> float:
    """∫ h dm over log y > start, in units of exp(log_unit); dm = 2dy/σ² is the speed measure."""
    mesh = np.union1d(model.mesh, payoff.edges)
    mesh = np.append(start, mesh[mesh > start])
    total = 0.0
    for side in (1, -1):

        def log_part(u: Array, side: int = side) -> Array:
            sign, log = payoff.logs(u)
            return np.where(sign == side, log - u + model.log_dwell(u), -np.inf)

        total += side * np.exp(TailIntegral(log_part, mesh).at_mesh[0] - log_unit)
    return float(total)


def typical_level(model: Model, tau: float, spot: Array | float) -> Array:
    """The spot, or the level to which a bubble falls within τ from anywhere above it."""
    if not model.conditions.is_bubble:
        return np.asarray(spot)
    # Below 1e-30 the mean is so far above the typical value that this would be no scale for it.
    return np.minimum(spot, np.exp(np.clip(model.log_descent.inverse(np.log(tau)), -69, 600)))
