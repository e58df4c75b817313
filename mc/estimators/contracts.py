"""Prices of any contract under any model, from paths on a random clock.

    price = mean of  c + weight·(discounted payment − c) − gains of a hedge

The weight has mean 1 and the gains mean 0, so the constant c and the hedge may come from a pilot
that is thrown away. See docs/monte-carlo.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bubblecheck.contracts.barriers import Barrier, KnockIn
from bubblecheck.contracts.exercise import ExerciseRule
from bubblecheck.contracts.payoffs import Payoff, Power
from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp
from bubblecheck.mc.running.blocks import Task, block_draws
from bubblecheck.mc.running.run import Run
from bubblecheck.mc.statistics.estimate import Estimate, scaled
from bubblecheck.mc.walks.clock import Clock, clock_for
from bubblecheck.mc.walks.hedge import CELLS, empty_book, fitted
from bubblecheck.mc.walks.walk import Ends, Terms, walk
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import FAR
from bubblecheck.problem import absorption_notes, payoff_mass
from bubblecheck.specs import AnyContract

_TWIN = 4  # The twin takes this many times fewer steps.
_PILOT_STREAM = 2
_PILOT_STEPS = 24
_PILOT_ENTRIES = 64  # For each path. A longer record would teach the hedge little more.
_HUGE = 300  # Above this log y, a payoff and its weight are multiplied as logarithms.


def stopping_rule(contract: AnyContract) -> ExerciseRule | None:
    """A contract's barriers, as the ranges that a path is watched for."""
    if not isinstance(contract, Barrier):
        return None
    ranges = [(0, contract.lower)] * bool(contract.lower)
    return ExerciseRule([0], [ranges + [(contract.upper, np.inf)] * bool(contract.upper)])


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

    def estimate(self, run: Run) -> Estimate:
        """Flat, with an entry for each contract."""
        pilot = Pilot.of(self, run.seed, 2 ** min(max(run.paths.bit_length() - 5, 11), 15))
        # The bias falls as 1/steps², and the error as 1/√paths.
        steps = 32 if run.paths > 10**5 and run.rtol is None else 16
        found = run.estimate(lambda steps: Summands(self, pilot, steps), steps)
        found = scaled(found, pilot.units, pilot.typical)
        return replace(found, notes=absorption_notes(pilot.absorbed))

    @property
    def terms(self) -> Terms:
        return Terms(not self.plain, isinstance(self.contracts[0], KnockIn))

    @cached_property
    def excess_growth(self) -> float:
        """By how much payoffs outgrow y, if paths can end in a bubble's tail."""
        power = max(contract.payoff.growth for contract in self.contracts) - 1
        first = self.contracts[0]
        is_capped = isinstance(first, Barrier) and first.upper and not self.terms.knocks_in
        if power <= 0 or is_capped or self.plain or not self._last.conditions.is_bubble:
            return 0.0
        return power

    @cached_property
    def _last(self) -> Model:
        return self.model.at(self.model.sample_times(self.tau)[-1])

    def paths(self, steps: int) -> "Paths":
        """High in a bubble the law of the price is in proportion to the speed measure, so there a
        payoff that outgrows y is replaced by its mean. The level rises with the steps, and the
        twin measures what is lost."""
        level, means = math.inf, np.full(len(self.contracts), np.nan)
        if self.excess_growth:
            log_time = np.log(2 * self.tau / steps**1.5)
            level = float(np.clip(self._last.log_descent.inverse(log_time), -FAR / 4, FAR / 4))
            log_mass = math.log(payoff_mass(self._last, Power(0), level, -level)) - level
            for i, contract in enumerate(self.contracts):
                if contract.payoff.growth > 1 and abs(level) * contract.payoff.growth < _HUGE:
                    means[i] = payoff_mass(self._last, contract.payoff, level, log_mass)
        tail = (self.excess_growth, level) if self.excess_growth else (0.0, 0.0)
        clock = clock_for(self.model, self.tau, self.spot, steps, self.rule, tail)
        return Paths(self, clock, level, means)


@dataclass(frozen=True)
class Paths:
    """A chain with one length of step. Above `tail_level` payoffs take any `tail_means`."""

    chain: Chain
    clock: Clock
    tail_level: float
    tail_means: Array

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
        """weight·(payment − centre), by contract and path. A path that explodes has no weight."""
        u = ends["u"]
        weight = np.where(u < np.inf, 2 / (1 + exp(ends["lift"].copy())), 0.0)
        out = np.where(weight > 0, (self.payments(ends) - centres[:, None]) * weight, 0.0)
        far = np.flatnonzero((np.abs(u) > _HUGE) & np.isfinite(u))
        if len(far):
            log_weight = math.log(2) - np.logaddexp(0, ends["lift"][far])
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


@dataclass(frozen=True)
class Pilot:
    """What a few paths tell of each contract. All of it shifts and scales with the payoff."""

    typical: Array  # A payment. Summands are counted from it, so that equal payments are exactly 0.
    centres: Array  # About the price.
    units: Array
    holdings: Array  # In those units.
    absorbed: float

    @classmethod
    def of(cls, chain: Chain, seed: int, size: int) -> "Pilot":
        paths, count = chain.paths(_PILOT_STEPS), len(chain.contracts)
        book = empty_book(np.zeros((CELLS, 2, 0)), size, _PILOT_ENTRIES * size)
        ends = walk(paths.clock, chain.terms, book, block_draws(seed, _PILOT_STREAM, 0, size))
        with np.errstate(over="ignore", invalid="ignore"):  # The run refuses what is not finite.
            typical = np.quantile(paths.payments(ends[:256]), 0.25, axis=1, method="lower")
            typical = np.nan_to_num(typical, posinf=0, neginf=0)
            centres = typical + paths.weighted(ends, typical).mean(axis=1)
            summands = paths.weighted(ends, centres)
            units = np.abs(summands).max(axis=1)
            for i in np.flatnonzero(units == 0):
                units[i] = _unseen(chain.contracts[i], paths.clock.levels.centre, typical[i])
            holdings = np.zeros((CELLS, 2, count))
            if not chain.plain:
                holdings = fitted(book, np.ascontiguousarray(summands.T) / units)
        weights = 2 / (1 + np.exp(ends["lift"][ends["u"] == -np.inf]))
        return cls(typical, centres, units, holdings, float(weights.sum()) / size)


def _unseen(contract: AnyContract, centre: float, typical: float) -> float:
    """The size of a summand that the pilot never met."""
    payoff: Payoff = contract.payoff
    size = max((payoff - float(payoff(math.exp(centre)))).size(math.exp(centre)), 1e-300)
    return max(size, abs(contract.rebate), abs(typical)) if isinstance(contract, Barrier) else size


class Summands(Task):
    """The layers differ by the bias if it is of first order, and by more if of higher."""

    def __init__(self, chain: Chain, pilot: Pilot, steps: int) -> None:
        self.pilot, self.terms = pilot, chain.terms
        self.twins = chain.paths(steps), chain.paths(steps // _TWIN)
        self.block_size = 2 ** min(max(20 - len(chain.contracts).bit_length(), 8), 14)

    def __call__(self, draws: Draws) -> Array:
        fine, coarse = (self._summands(paths, draws) for paths in self.twins)
        return np.array([fine, fine + (coarse - fine) / (_TWIN - 1)])

    def _summands(self, paths: Paths, draws: Draws) -> Array:
        pilot, book = self.pilot, empty_book(self.pilot.holdings, draws.size)
        ends = walk(paths.clock, self.terms, book, draws)
        paid = paths.weighted(ends, pilot.centres) + (pilot.centres - pilot.typical)[:, None]
        return paid / pilot.units[:, None] - book.gains.T
