"""The question that every engine answers, checked once for all of them."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.barriers import Barrier, KnockOut
from bubblecheck.contracts.exercise import American
from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array, maturity, positives, shown
from bubblecheck.models.model import Model, as_model
from bubblecheck.numerics.quadrature import TailIntegral, converges
from bubblecheck.results import shaped
from bubblecheck.specs import AnyContract, ContractLike, as_contract

NOTED_ABSORPTION = 1e-3  # A smaller chance of reaching 0 hardly shows in a price.
_NOTED_VOL, _NOTED_RATE = 3.0, 0.5  # From here on, a number was more likely meant in percent.
_TODAY = 1e-9  # A σ(t, y) need not be defined at t = 0 itself.
_ALL_LEVELS = np.log(10) * np.arange(-3.0, 8)


@dataclass(frozen=True)
class Problem:
    """The price today of a contract that matures at τ, for each of `spots`."""

    model: Model
    contract: AnyContract
    tau: float
    spots: Array

    @classmethod
    def checked(
        cls, model: Model, contract: ContractLike, tau: float, spot: ArrayLike
    ) -> "Problem":
        return cls.several(model, [as_contract(contract)], tau, spot)[0]

    @classmethod
    def several(
        cls, model: Model, contracts: Iterable[AnyContract], tau: float, spot: ArrayLike
    ) -> list["Problem"]:
        """`checked` for each contract, with what they share checked once."""
        spots = positives("spot", spot, infinite=True, zero=True)
        if isinstance(tau, list | tuple | range) or getattr(tau, "ndim", 0) > 0:
            raise InputError(
                f"tau (the maturity) must be one number; got {shown(tau)}. For several, use "
                "pde.surface, or one call for each"
            )
        model, tau = as_model(model), maturity(tau)
        model.check_until(tau)
        problems = [cls(model, contract, tau, spots) for contract in contracts]
        at_infinity, at_zero = np.isinf(spots).any(), (spots == 0).any()
        for problem in problems:
            if at_infinity:
                cls._check_infinite_spot(problem)
            if tau > 0 and not problem.payoff.hinge:
                closed = problem.contract if isinstance(problem.contract, KnockOut) else None
                if not (closed and closed.upper):
                    _require_finite_tail(model, problem.payoff, tau)
                if not (closed and closed.lower):
                    _require_finite_at_zero(model, problem.payoff, tau)
            if at_zero and not np.isfinite(problem.settled()[1]).all():
                raise InfinitePriceError(f"the price of {problem.contract} at spot 0 is not finite")
        return problems

    @property
    def payoff(self) -> Payoff:
        """What the contract pays, whatever its terms."""
        return self.contract.payoff

    @property
    def features(self) -> frozenset[str]:
        """What an engine must have been taught, to price it."""
        return self.model.features | self.contract.features

    def inputs(self, method: str) -> dict[str, Any]:
        """The `inputs` of a result."""
        spot = shaped(self.spots, self.spots)
        return {"method": method, "payoff": str(self.contract), "tau": self.tau, "spot": spot}

    def settled(self) -> tuple[Array, Array]:
        """Which of the flat spots have a price that needs no σ, and those prices, or else 0.

        They are all at τ = 0, the absorbing spot 0, and those that have been knocked out.
        """
        contract, spots = self.contract, self.spots.ravel()
        frozen, values = (spots == 0) | (self.tau == 0), np.zeros(len(spots))
        if frozen.any():
            paid = self.payoff(spots[frozen])
            # A holder who may choose takes the best discount factor.
            times = np.linspace(0, 1, 4097) if isinstance(contract, American) else np.ones(1)
            discounts = self.model.market.discount(self.tau * times)
            if isinstance(contract, Barrier) and not isinstance(contract, KnockOut):
                paid = np.where(contract.is_past(spots[frozen]), paid, contract.rebate)
            values[frozen] = np.maximum(paid * discounts.min(), paid * discounts.max())
        if isinstance(contract, KnockOut):
            out = contract.is_past(spots)
            return frozen | out, np.where(out, contract.rebate, values)
        return frozen, values

    def bounds(self, spots: Array) -> tuple[float, Array | float]:
        """Limits on the price that hold for every σ."""
        market = self.model.market
        low, high = self.payoff.bounds(spots * np.exp(market.log_growth(self.tau)))
        if isinstance(self.contract, Payoff):
            discount = float(market.discount(self.tau))
            return low * discount, high * discount
        rebate = self.contract.rebate if isinstance(self.contract, Barrier) else 0.0
        return 0.0 if min(low, rebate) >= 0 else -np.inf, np.inf

    def _check_infinite_spot(self) -> None:
        if self.tau == 0:
            raise InputError("spot=inf needs a positive tau; got 0")
        if isinstance(self.contract, American) and self.payoff.growth > 0:
            raise InfinitePriceError(f"the price of {self.contract} at spot=inf is not finite")
        if not self.model.at(self.model.sample_times(self.tau)[0]).conditions.is_bubble:
            raise InputError(
                f"spot=inf needs a bubble, which comes down from infinity; {self.model} is not "
                "shown to be one today (condition (c), ∫_1^∞ y/σ² dy < ∞)"
            )


def absorption_notes(chance: Array | float) -> tuple[str, ...]:
    """What a result says of each engine's own chance that the price is at 0 by maturity."""
    if (largest := float(np.max(chance, initial=0))) < NOTED_ABSORPTION:
        return ()
    return (
        f"the price reaches 0 before maturity with probability {'up to ' * (np.size(chance) > 1)}"
        f"{largest:.2g}, and stays there. For a quantity that may go negative, shift the model: "
        "see 'Absorption at zero' in the manual",
    )


@functools.lru_cache(maxsize=32)
def unit_notes(model: Model) -> tuple[str, ...]:
    """What a result says of a volatility or a rate that looks as if it were in percent."""
    if model.table:
        vol = float(model.table.vols.min())
    else:
        log_vol = model.log_vol_at(_TODAY, _ALL_LEVELS).min()
        vol = float(np.exp(min(log_vol, 100)))
    found = [("the volatility σ/y is nowhere below", vol)] * (round(vol, 9) >= _NOTED_VOL)
    for curve in (model.market.rate, model.market.dividend):
        if abs(today := float(curve(0.0))) >= _NOTED_RATE:
            found.append((f"the {curve.name} is", today))
    return tuple(
        f"{what} {x:.6g}, or {100 * x:,.6g}% a year; if {x:.6g}% was meant, give {x / 100:.6g}"
        for what, x in found
    )


def require_finite_price(model: Model, payoff: Payoff, tau: float = 1.0) -> None:
    """Refuse a payoff that a bubble's heavy tail, or absorption at zero, makes infinite."""
    _require_finite_tail(model, payoff, tau)
    _require_finite_at_zero(model, payoff, tau)


def _require_finite_tail(model: Model, payoff: Payoff, tau: float) -> None:
    """Only the last time with a bubble counts: before it, the value is bounded or infinite."""
    if payoff.growth <= 1:
        return
    slices = (model.at(t) for t in model.sample_times(tau)[::-1])
    last = next((steady for steady in slices if steady.conditions.is_bubble), None)
    if last is None:
        return
    finite = converges(
        lambda u: payoff.logs(u)[1] - u + last.log_dwell(u), min(last.reach[1], payoff.reach[1])
    )
    if not finite:
        raise InfinitePriceError(
            f"the price of {payoff} under {model} "
            f"{'cannot be shown to be finite' if finite is None else 'is infinite'}: it needs "
            f"∫^∞ h/σ² dy < ∞, which holds for powers below {critical_power(last):.6g}"
        )


def _require_finite_at_zero(model: Model, payoff: Payoff, tau: float) -> None:
    if not np.isfinite(payoff(0.0)) and any(
        model.at(t).conditions.stays_positive is False for t in model.sample_times(tau)
    ):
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
    model = model.at(model.sample_times(tau)[0])
    if not model.conditions.is_bubble:
        return np.asarray(spot)
    # Below 1e-30 the mean is so far above the typical value that this would be no scale for it.
    return np.minimum(spot, np.exp(min(max(model.log_descent.inverse(np.log(tau)), -69), 600)))
