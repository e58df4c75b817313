"""What contracts pay on a path, discounted and weighted. See "Weights" in docs/monte-carlo.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bubblecheck.contracts.barriers import Barrier, KnockIn, KnockOut
from bubblecheck.contracts.exercise import ExerciseRule
from bubblecheck.contracts.payoffs import Power
from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp
from bubblecheck.mc.walks.clock import Clock, clock_for
from bubblecheck.mc.walks.guides import Aim
from bubblecheck.mc.walks.hedge import Book
from bubblecheck.mc.walks.walk import Ends, Terms, walk
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import FAR
from bubblecheck.problem import payoff_mass
from bubblecheck.specs import AnyContract

_HUGE = 300  # Above this log y, a payoff and its weight are multiplied as logarithms.


def stopping_rule(contract: AnyContract) -> ExerciseRule | None:
    """A contract's barriers, as the ranges that a path is watched for."""
    if not isinstance(contract, Barrier):
        return None
    ranges = np.array([[0, contract.lower], [contract.upper, np.inf]], dtype=float)
    return ExerciseRule([0], [ranges[~np.isnan(ranges).any(axis=1)]])


def exercise_at_zero(rule: ExerciseRule, arrivals: Array, tau: float) -> Array:
    """When a path that was absorbed at these times is exercised."""
    starts = rule.times[(rule.times < tau) & rule.exercises(rule.times, 0.0)]
    later = np.append(starts, tau)[np.searchsorted(starts, arrivals)]
    return np.where(rule.exercises(arrivals, 0.0), arrivals, later)


@dataclass(frozen=True)
class Chain:
    """Contracts that can share their paths, because the same `rule` ends them all, or none does."""

    model: Model
    contracts: Sequence[AnyContract]
    tau: float
    spot: float
    rule: ExerciseRule | None = None
    plain: bool = False
    aims: tuple[Aim, ...] = ()

    def of(self, kept: Sequence[int]) -> "Chain":
        return replace(self, contracts=[self.contracts[k] for k in kept])

    @property
    def terms(self) -> Terms:
        return Terms(not self.plain, isinstance(self.contracts[0], KnockIn), bool(self.aims))

    @property
    def laws(self) -> int:
        """The pricing and the dual law have a share of 1/laws each, and any guides the rest."""
        return 4 if self.aims else 2

    def weights(self, ends: Ends) -> Array:
        """They lie between 0, for a path that explodes, and `laws`, and have mean 1."""
        odds = 1 + exp(ends["lift"].copy()) + 2 * ends["guided"]
        return np.where(ends["u"] < np.inf, self.laws / odds, 0.0)

    @property
    def corridor(self) -> tuple[float, float]:
        """The values of log y between which a contract lives."""
        first = self.contracts[0]
        return first.bounds_in_logs if isinstance(first, KnockOut) else (-math.inf, math.inf)

    @cached_property
    def excess_growth(self) -> float:
        """By how much payoffs outgrow y, if paths can end in a bubble's tail."""
        power = max(contract.payoff.growth for contract in self.contracts) - 1
        is_capped = self.corridor[1] < math.inf
        if power <= 0 or is_capped or self.plain or not self._last.conditions.is_bubble:
            return 0.0
        return power

    @property
    def grows_linearly(self) -> bool:
        """Whether every payoff is within a multiple of 1 + y in the corridor."""
        low, high = np.isfinite(self.corridor)
        payoffs = (contract.payoff for contract in self.contracts)
        return all((high or h.growth <= 1) and (low or np.isfinite(h(0.0))) for h in payoffs)

    @cached_property
    def _last(self) -> Model:
        return self.model.at(self.model.sample_times(self.tau)[-1])

    def paths(self, steps: int) -> "Paths":
        """High in a bubble the law of the price is in proportion to the speed measure, so there a
        payoff that outgrows y is replaced by its mean. The level rises with the steps, and the
        twin measures what is lost."""
        level, means = math.inf, np.full(len(self.contracts), np.nan)
        if self.excess_growth:
            whole = float(self._last.log_descent(np.array(-FAR / 4)))  # The fall may end at 0.
            log_time = min(math.log(self.tau), whole) + math.log(2 / steps**1.5)
            level = float(np.clip(self._last.log_descent.inverse(log_time), -FAR / 4, FAR / 4))
            log_mass = math.log(payoff_mass(self._last, Power(0), level, -level)) - level
            for i, contract in enumerate(self.contracts):
                if contract.payoff.growth > 1 and abs(level) * contract.payoff.growth < _HUGE:
                    means[i] = payoff_mass(self._last, contract.payoff, level, log_mass)
        tail = (self.excess_growth, level) if self.excess_growth else (0.0, 0.0)
        clock = clock_for(self.model, self.tau, self.spot, steps, self.rule, self.corridor, tail)
        return Paths(self, clock, level, means)


@dataclass(frozen=True)
class Paths:
    """A chain with one length of step. Above `tail_level` payoffs take any `tail_means`."""

    chain: Chain
    clock: Clock
    tail_level: float
    tail_means: Array

    def walk(self, book: Book, draws: Draws) -> Ends:
        return walk(self.clock, self.chain.terms, self.chain.aims, book, draws)

    def payments(self, ends: Ends) -> Array:
        """Discounted, by contract and path. Where log y > _HUGE they are those at _HUGE."""
        chain = self.chain
        u, touched = np.minimum(ends["u"], _HUGE), ends["touched"]
        y = np.maximum(exp(u), 1e-300 * (u > -np.inf))
        discount = chain.model.market.discount(self._paid_at(ends))
        out = np.empty((len(chain.contracts), len(ends)))
        for row, contract, mean in zip(out, chain.contracts, self.tail_means, strict=True):
            row[:] = contract.payoff(y)
            if not math.isnan(mean):
                row[u > self.tail_level] = mean
            if isinstance(contract, Barrier):
                row[touched != chain.terms.knocks_in] = contract.rebate
            row *= discount
        return out

    def weighted(self, ends: Ends, centres: Array) -> Array:
        """weight·(payment − centre), by contract and path."""
        u = ends["u"]
        weight = self.chain.weights(ends)
        out = np.where(weight > 0, (self.payments(ends) - centres[:, None]) * weight, 0.0)
        far = np.flatnonzero((np.abs(u) > _HUGE) & np.isfinite(u))
        if len(far):
            others = np.log1p(2 * ends["guided"][far])
            log_weight = math.log(self.chain.laws) - np.logaddexp(others, ends["lift"][far])
            log_weight += np.log(self.chain.model.market.discount(self._paid_at(ends[far])))
            for row, contract, centre in zip(out, self.chain.contracts, centres, strict=True):
                exact = contract.payoff.weighted(u[far], log_weight) - centre * weight[far]
                is_paid = ends["touched"][far] == self.chain.terms.knocks_in
                row[far] = np.where(is_paid | (not isinstance(contract, Barrier)), exact, row[far])
        return out

    def _paid_at(self, ends: Ends) -> Array | float:
        rule, tau = self.chain.rule, self.chain.tau
        if rule is None or self.chain.terms.knocks_in:
            return tau
        times = np.where(ends["touched"], ends["time"], tau)
        if (absorbed := ends["u"] == -np.inf).any():
            times[absorbed] = exercise_at_zero(rule, ends["time"][absorbed], tau)
        return times
