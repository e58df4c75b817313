"""One model of a suite, with the spots, payoffs and grid at which to look at it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.classification import classify
from bubblecheck.contracts.payoffs import Call, Digital, Forward, Payoff, Power, Put
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.pde import Grid
from bubblecheck.pde.pricing import quiet_greeks
from bubblecheck.problem import require_finite_price


@dataclass(frozen=True)
class Case:
    name: str
    model: Model
    maturities: list[float]
    spots: list[float]
    payoffs: list[Payoff]
    grid: Grid
    superlinear: Payoff | None  # A payoff that outgrows y and has a finite price, if any does.
    _law: tuple[Array, Array]  # P[X_τ ≤ x] and x. It only decides where to look.

    @classmethod
    def fitted(
        cls,
        name: str,
        model: Model,
        maturities: list[float] | None = None,
        spots: list[float] | None = None,
        payoffs: list[Payoff] | None = None,
        grid: Grid | None = None,
    ) -> "Case":
        """What is not given is placed where the price lands at the first maturity, from ∞."""
        model.require_assumption("Validation")
        maturities = maturities or [1.0]
        tau = maturities[0]
        law = _position_law(model, tau)
        high, middle, low = (rounded(model.f(np.interp(q, *law))) for q in (0.25, 0.5, 0.75))
        critical = classify(model).critical_power or 1
        powers = [Power(round(min(1 + 0.25 * (critical - 1), 1.5), 2))] if critical > 1.05 else []
        payoffs = payoffs or [Forward(), Call(low), Put(high), Digital(middle), *powers]
        for payoff in payoffs:
            require_finite_price(model, payoff)
        superlinear = next((h for h in (*payoffs, *powers) if h.growth > 1), None)
        spots = sorted(set(spots or [low, middle, high, np.inf]))
        finite = [spot for spot in spots if spot < np.inf] or [middle]
        if grid is None:
            cutoff = rounded(8 * max(finite[-1], middle))
            x_max = rounded(max(model.f_inverse(finite[0]), law[1][-1]) + np.sqrt(tau))
            grid = Grid(cutoff=cutoff, dy=cutoff / 800, dt=tau / 100, x_max=x_max, dx=x_max / 800)
        return cls(name, model, maturities, spots, payoffs, grid, superlinear, law)

    @property
    def tau(self) -> float:
        return self.maturities[0]

    @property
    def far_position(self) -> float:
        """An x that X, started from 0, does not reach by τ."""
        return float(self._law[1][-1] + 4 * np.sqrt(self.tau))

    def positions(self, probabilities: ArrayLike) -> Array:
        """Roughly the quantiles of X_τ, started from 0."""
        return np.asarray(np.interp(np.asarray(probabilities, dtype=float), *self._law))

    def levels(self, count: int, margin: float = 0.03) -> Array:
        """Increasing prices that span the law of Y_τ, started from ∞."""
        y = self.model.f(self.positions(np.linspace(1 - margin, margin, count)))
        return np.unique([rounded(level, 4) for level in y])

    @property
    def median(self) -> float:
        return rounded(self.model.f(self.positions(0.5)))


def rounded(x: ArrayLike, digits: int = 2) -> float:
    return float(f"{float(np.asarray(x)):.{digits}g}")


def _position_law(model: Model, tau: float) -> tuple[Array, Array]:
    """By Proposition 2 (i), from the PDE. The range of x doubles until it holds the whole law."""
    reach = 8 * np.sqrt(tau)
    while True:
        x = np.linspace(0, reach, 400)[1:]
        u = model.log_f(x)
        usable = np.abs(u) < 200
        if usable.any():
            law = quiet_greeks(model, Forward(), tau, np.exp(u[usable]), 1e-4).delta.value
            if law[0] < 0.01 and law[-1] > 1 - 1e-6:
                rising = (np.diff(np.maximum.accumulate(law), prepend=-1) > 1e-9) & (law < 1 - 1e-7)
                return law[rising], x[usable][rising]
        if u[-1] < -200 or reach > 1e6 * np.sqrt(tau):
            raise InputError(
                f"from y = ∞, {model} is outside 1e-87 < y < 1e87 at tau={tau:g}, so Theorem 1 "
                "cannot be checked there; choose another maturity in a suite file"
            )
        reach *= 2
