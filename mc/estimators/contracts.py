"""Prices of any contract under any model, from paths on a random clock.

    price = mean of  c + weight·(discounted payment − c) − gains of a hedge

The weight has mean 1 and the gains mean 0, so the constant c and the hedge may come from a pilot
that is thrown away. See docs/monte-carlo.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from bubblecheck.contracts.barriers import KnockOut
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.running.blocks import Task, block_draws
from bubblecheck.mc.running.run import Run
from bubblecheck.mc.statistics.estimate import Estimate, joined, part, scaled
from bubblecheck.mc.walks.clock import MIXING_HEIGHT
from bubblecheck.mc.walks.guides import Aim, aims_at, thinned
from bubblecheck.mc.walks.hedge import CELLS, empty_book, fitted
from bubblecheck.mc.walks.lanes import END
from bubblecheck.mc.walks.levels import nodes, zoned
from bubblecheck.mc.walks.payments import Chain, Paths
from bubblecheck.mc.walks.walk import Ends, mixes_at_once

# The twin takes 4 times fewer steps. A bias of order 2 is then 1/15 of their difference, and is
# taken off. What is left of a bias of any order above 1.2 is within 1/6 of the difference.
_TWIN, _TAKEN_OFF, _LEFT = 4, 1 / 15, 1 / 6
_PILOT_STREAM = 2  # The run itself uses 0, and 1 to choose the steps.
_PILOT_STEPS = 24
_PILOT_ENTRIES = 64  # For each path. A longer record would teach the hedge little more.
# A full hedge leaves only the rare paths that it never saw. They cannot show an error, or a tail.
_HEDGED, _HEDGED_IF_UNBOUNDED = 0.99, 0.8
_RARE = 0.005  # If fewer paths pay, guiding them gains more than a hedge.
_GUIDED_PILOT = 2**11  # It has no hedge to learn.
_DEVIATIONS = 5.5  # A path goes further with probability 2e-8.
_LEAST_RANGE = 1e-50  # Of what is possible, so that the fourth power of a summand is a float.
_FAR, _HIGHEST_POWER = 200.0, 1e3  # A value of log y, and the growth that is allowed there.


def chain_estimate(chain: Chain, run: Run) -> tuple[Estimate, float]:
    """Flat, with an entry for each contract. Also the chance that a path is absorbed at 0."""
    _require_power_growth(chain)
    size = 2 ** min(max(run.paths.bit_length() - 5, 11), 15)
    pilot = Pilot.of(chain, run.seed, size)
    near = [k for k, aims in enumerate(pilot.aims) if not aims]
    far = [k for k, aims in enumerate(pilot.aims) if aims]
    parts = []
    if near:
        parts.append(_estimate(chain.of(near), pilot.part(near), run))
    if far:
        guided = replace(chain.of(far), aims=thinned([aim for aims in pilot.aims for aim in aims]))
        parts.append(_estimate(guided, Pilot.of(guided, run.seed, _GUIDED_PILOT), run))
    return part(joined(parts), np.argsort(near + far)), pilot.absorbed


def _require_power_growth(chain: Chain) -> None:
    """Otherwise the price may be infinite because of levels that no path will ever visit."""
    if chain.grows_linearly:
        return
    for contract in chain.contracts:
        far = np.clip(np.clip([-_FAR, _FAR], *contract.payoff.reach), *chain.corridor)
        if (contract.payoff.logs(far)[1] > _HIGHEST_POWER * _FAR).any():
            raise InfinitePriceError(
                f"the price of {contract} under {chain.model} is infinite, or rests on paths too "
                "rare to simulate: the payoff outgrows every power of the price, or of its inverse"
            )


def _estimate(chain: Chain, pilot: "Pilot", run: Run) -> Estimate:
    # The bias falls as 1/steps², and the error as 1/√paths.
    is_fine = run.paths > 10**5 if run.rtol is None else run.rtol < 0.005
    steps, shift = 32 if is_fine else 16, pilot.typical / pilot.units
    found = run.estimate(lambda steps: Summands(chain, pilot, steps), steps, shift)
    found = replace(found, trusted=found.trusted & (found.effective_size > 0))
    return scaled(found, pilot.units, pilot.typical)


@dataclass(frozen=True)
class Pilot:
    """What a few paths tell of each contract. All of it shifts and scales with the payoff."""

    typical: Array  # A payment. Summands are counted from it, so that equal payments are exactly 0.
    centres: Array  # About the price.
    units: Array  # The range of the summands.
    holdings: Array  # In those units.
    absorbed: float
    is_bounded: bool
    aims: list[list[Aim]]  # For those that too few paths reach.

    def part(self, kept: list[int]) -> "Pilot":
        typical, centres, units = self.typical[kept], self.centres[kept], self.units[kept]
        holdings = np.ascontiguousarray(self.holdings[..., kept])
        return replace(self, typical=typical, centres=centres, units=units, holdings=holdings)

    @classmethod
    def of(cls, chain: Chain, seed: int, size: int) -> "Pilot":
        paths = chain.paths(_PILOT_STEPS)
        book = empty_book(np.zeros((CELLS, 2, 0)), size, _PILOT_ENTRIES * size)
        ends = paths.walk(book, block_draws(seed, _PILOT_STREAM, 0, size))
        weight = chain.weights(ends)
        order = np.argsort(weight, kind="stable")
        middle = order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]
        is_hedged = not (chain.plain or chain.aims)
        is_bounded = is_hedged and chain.grows_linearly and mixes_at_once(paths.clock)
        with np.errstate(over="ignore", invalid="ignore"):
            typical = paths.payments(ends[[middle]])[:, 0]
            centres = typical + paths.weighted(ends, typical).mean(axis=1)
            summands = paths.weighted(ends, centres)
            units = _ranges(paths, centres, summands, is_bounded)
            holdings = np.zeros((CELLS, 2, len(units)))
            aims: list[list[Aim]] = [[]] * len(units)
            if is_hedged:
                aims = _aims(paths, ends, middle)
                holdings = fitted(book, np.ascontiguousarray(summands.T) / units)
                holdings *= _HEDGED if is_bounded else _HEDGED_IF_UNBOUNDED
        if not np.isfinite(units).all():
            raise InputError("the simulated payoffs are beyond the range of floats")
        absorbed = float(weight[ends["u"] == -np.inf].sum()) / size
        return cls(typical, centres, units, holdings, absorbed, is_bounded, aims)


def _aims(paths: Paths, ends: Ends, middle: int) -> list[list[Aim]]:
    """For each contract on which nearly every path pays the same as the one in the `middle`.

    A guide knows only where a path should end, so what pays at or after a touch gets none.
    """
    chain, payments = paths.chain, paths.payments(ends)
    shares = (payments != payments[:, [middle]]) @ chain.weights(ends) / len(ends)
    aims: list[list[Aim]] = [[] for _ in shares]
    for k in np.flatnonzero(shares < _RARE).tolist():
        contract = chain.contracts[k]
        is_worthless_out = isinstance(contract, KnockOut) and contract.rebate == 0
        if chain.rule and not (is_worthless_out and payments[k, middle] == 0):
            continue
        edges, levels = contract.payoff.edges, nodes(paths.clock.levels)
        u = np.unique(np.concatenate([levels, edges, (edges[1:] + edges[:-1]) / 2, [-np.inf]]))
        probes = np.zeros(len(u), END)
        probes["u"], probes["time"] = u, chain.tau
        probes["touched"] = bool(chain.rule) & ((u < chain.corridor[0]) | (u > chain.corridor[1]))
        alone = replace(paths, chain=chain.of([k]), tail_means=paths.tail_means[[k]])
        sizes = np.abs(alone.payments(probes)[0] - payments[k, middle])
        aims[k] = aims_at(paths.clock, u, sizes, float(ends["u"][middle]))
    return aims


def _ranges(paths: Paths, centres: Array, summands: Array, is_bounded: bool) -> Array:
    """Of the summands, with those that paths could meet and the pilot's did not.

    The hedge leaves so little noise that one such path, say one that explodes, can outweigh it.
    """
    chain, clock = paths.chain, paths.clock
    edges = np.unique(np.concatenate([contract.payoff.edges for contract in chain.contracts]))
    u = np.concatenate([edges - 0.5, (edges[1:] + edges[:-1]) / 2, edges + 0.5, [clock.start]])
    levels = nodes(clock.levels)
    if is_bounded:
        u = np.append(u, zoned(clock.levels, levels))
    elif not chain.grows_linearly:  # Further out, no path goes and the payoff may overflow.
        u = np.clip(u, levels[0], levels[-1])
    u = np.clip(u, *chain.corridor)
    probes = np.zeros(2 * len(u), END)
    probes["u"], probes["time"] = np.tile(u, 2), chain.tau
    if isinstance(chain.contracts[0], KnockOut):
        probes["touched"][len(u) :] = np.isin(u, chain.corridor)
    elif chain.rule:
        probes["touched"][len(u) :] = True
    growth = np.append(clock.pieces["growth"], 0)
    probes["lift"] = (
        probes["u"]
        - growth[clock.pieces.size - 1]
        - min(clock.start, clock.levels.centre + MIXING_HEIGHT)
    )
    values = paths.weighted(probes, centres)

    # How many standard deviations away each is, at the highest volatility of any time.
    scale = np.cumsum(np.sqrt(clock.paces.min(axis=0) / chain.tau) * np.gradient(levels))
    low, high = np.interp(clock.start + np.array([growth.min(), growth.max()]), levels, scale)
    place = np.interp(probes["u"], levels, scale)
    deviations = np.maximum(np.maximum(low - place, place - high), _DEVIATIONS)
    likely = values * np.exp((_DEVIATIONS**2 - deviations**2) / 2)
    seen = np.ptp(summands if chain.aims else np.hstack([summands, likely]), axis=1)
    possible = np.ptp(values, axis=1)
    ranges = np.where(np.ptp(summands, axis=1) > 0, seen, possible)
    level = chain.spot if chain.spot < np.inf else float(np.exp(clock.levels.centre))
    for k in np.flatnonzero(ranges + possible < 1e-250).tolist():  # Nothing was seen to pay.
        possible[k] = chain.contracts[k].payoff.size(level)
    return np.maximum(ranges, _LEAST_RANGE * possible + 1e-300)


class Summands(Task):
    def __init__(self, chain: Chain, pilot: Pilot, steps: int) -> None:
        self.pilot = pilot
        self.is_probability = pilot.is_bounded  # Their range is 1.
        self.has_light_tails = chain.grows_linearly and not (chain.plain or chain.aims)
        self.twins = chain.paths(steps), chain.paths(steps // _TWIN)
        self.block_size = 2 ** min(max(20 - len(chain.contracts).bit_length(), 8), 14)

    def __call__(self, draws: Draws) -> Array:
        fine, coarse = (self._summands(paths, draws) for paths in self.twins)
        value = fine - _TAKEN_OFF * (coarse - fine)
        return np.array([value, value + _LEFT * (coarse - fine)])

    def _summands(self, paths: Paths, draws: Draws) -> Array:
        pilot, book = self.pilot, empty_book(self.pilot.holdings, draws.size)
        ends = paths.walk(book, draws)
        paid = paths.weighted(ends, pilot.centres) + (pilot.centres - pilot.typical)[:, None]
        return paid / pilot.units[:, None] - book.gains.T
