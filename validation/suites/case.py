"""One model of a suite, with the spots, payoffs and grid at which to look at it."""

from collections.abc import Sequence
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
from bubblecheck.problem import Problem
from bubblecheck.specs import AnyContract
from bubblecheck.validation.suites import defaults
from bubblecheck.validation.suites.defaults import rounded

FINEST = 8  # How many times the report refines a case's grid, in space and in time.

_NO_LAW = np.zeros(0), np.zeros(0)


@dataclass(frozen=True)
class Case:
    """`payoffs` are European, and `contracts` are those with barriers or early exercise.

    `objection` says why the paper's claims do not apply. If there is one, `grid`, `superlinear`
    and everything about X have no meaning.
    """

    name: str
    model: Model
    maturities: list[float]
    spots: list[float]
    payoffs: list[Payoff]
    contracts: list[AnyContract]
    grid: Grid
    objection: str | None
    superlinear: Payoff | None  # A payoff that outgrows y and has a finite price, if any does.
    _law: tuple[Array, Array]  # P[X_τ ≤ x] and x. It only decides where to look.

    @classmethod
    def fitted(
        cls,
        name: str,
        model: Model,
        maturities: list[float] | None = None,
        spots: list[float] | None = None,
        payoffs: Sequence[AnyContract] = (),
        grid: Grid | None = None,
    ) -> "Case":
        """What is not given follows what is, and otherwise the model's own scale."""
        maturities = maturities or defaults.maturities(model)
        tau = maturities[0]
        model.check_until(max(maturities))
        if spots:
            Problem.checked(model, Forward(), tau, spots)  # The bubble is measured at each.
        law, objection = _NO_LAW, model.objection("The paper's theory")
        objection = objection and objection.removesuffix(" The entrance method prices this model.")
        if not model.is_steady:
            objection = "The paper's theory needs a σ that does not depend on time."
        if not objection and (law := _position_law(model, tau)) is _NO_LAW:
            objection = (
                f"From y = ∞, the price under {model} is outside 1e-87 < y < 1e87 at tau={tau:g}; "
                "choose another maturity."
            )
        # The quartiles of where the price lands from ∞.
        landing = [rounded(model.f(np.interp(q, *law))) for q in (0.75, 0.5, 0.25) if not objection]
        contracts: list[AnyContract] = [c for c in payoffs if not isinstance(c, Payoff)]
        if not spots:
            near = landing if landing and not contracts else defaults.spots(model, tau, payoffs)
            spots = [*near, np.inf] if landing else near
        spots = sorted(set(spots))
        finite = [spot for spot in spots if spot < np.inf]
        if contracts and not finite:
            raise InputError(f"{contracts[0]} is checked at finite spots, and none is given")
        powers = _powers(model) if landing else []
        if not payoffs:
            low, middle, high = defaults.strikes(model, tau, finite, landing)
            payoffs = [Forward(), Call(low), Put(high), Digital(middle), *powers]
        european = [h for h in payoffs if isinstance(h, Payoff)]
        if grid is None and landing:
            finite = finite or [landing[1]]
            cutoff = rounded(8 * max(finite[-1], landing[1]))
            x_max = rounded(max(model.f_inverse(finite[0]), law[1][-1]) + np.sqrt(tau))
            grid = Grid(cutoff=cutoff, dy=cutoff / 800, dt=tau / 100, x_max=x_max, dx=x_max / 800)
        superlinear = next((h for h in (*european, *powers) if h.growth > 1), None)
        given = maturities, spots, european, contracts, grid or Grid()
        case = cls(name, model, *given, objection, superlinear, law)
        for contract in payoffs:
            case.problem(contract, max(maturities))
        return case

    @property
    def tau(self) -> float:
        return self.maturities[0]

    @property
    def finite_spots(self) -> list[float]:
        return [spot for spot in self.spots if spot < np.inf]

    def problem(self, contract: AnyContract, tau: float, spots: ArrayLike | None = None) -> Problem:
        """By default at all spots for a European payoff, and otherwise at the finite ones."""
        if spots is None:
            spots = self.spots if isinstance(contract, Payoff) else self.finite_spots
        return Problem.checked(self.model, contract, tau, spots)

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


def _powers(model: Model) -> list[Payoff]:
    """One that is well short of having an infinite price, if there is room for it."""
    critical = classify(model).critical_power or 1
    return [Power(round(min(1 + 0.25 * (critical - 1), 1.5), 2))] if critical > 1.05 else []


def _position_law(model: Model, tau: float) -> tuple[Array, Array]:
    """By Proposition 2 (i), from the PDE. The range of x doubles until it holds the whole law."""
    reach = 8 * np.sqrt(tau)
    while True:
        x = np.linspace(0, reach, 400)[1:]
        u = model.log_f(x)
        usable = np.abs(u) < 200
        if usable.any():
            law = quiet_greeks(model, Forward(), tau, np.exp(u[usable]), 1e-4, False).delta.value
            if law[0] < 0.01 and law[-1] > 1 - 1e-6:
                rising = (np.diff(np.maximum.accumulate(law), prepend=-1) > 1e-9) & (law < 1 - 1e-7)
                return law[rising], x[usable][rising]
        if u[-1] < -200 or reach > 1e6 * np.sqrt(tau):
            return _NO_LAW
        reach *= 2
