"""Prices of any contract under any model, from paths on a random clock.

    price = mean of  c + weight·(discounted payment − c) − gains of a hedge

The weight has mean 1 and the gains mean 0, so the constant c and the hedge may come from a pilot
that is thrown away. See docs/monte-carlo.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from bubblecheck.contracts.barriers import KnockOut
from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.running.blocks import Task, block_draws
from bubblecheck.mc.running.run import Run
from bubblecheck.mc.statistics.estimate import Estimate, scaled
from bubblecheck.mc.walks.clock import MIXING_HEIGHT
from bubblecheck.mc.walks.hedge import CELLS, empty_book, fitted
from bubblecheck.mc.walks.lanes import END
from bubblecheck.mc.walks.levels import nodes, zoned
from bubblecheck.mc.walks.payments import Chain, Paths, weights
from bubblecheck.mc.walks.walk import mixes_at_once, walk

# The twin takes 4 times fewer steps. A bias of order 2 is then 1/15 of their difference, and is
# taken off. What is left of a bias of any order above 1.2 is within 1/6 of the difference.
_TWIN, _TAKEN_OFF, _LEFT = 4, 1 / 15, 1 / 6
_PILOT_STREAM = 2  # The run itself uses 0, and 1 to choose the steps.
_PILOT_STEPS = 24
_PILOT_ENTRIES = 64  # For each path. A longer record would teach the hedge little more.
# A full hedge leaves only the rare paths that it never saw. They cannot show an error, or a tail.
_HEDGED, _HEDGED_IF_UNBOUNDED = 0.99, 0.8
_DEVIATIONS = 5.5  # A path goes further with probability 2e-8.


def chain_estimate(chain: Chain, run: Run) -> tuple[Estimate, float]:
    """Flat, with an entry for each contract. Also the chance that a path is absorbed at 0."""
    pilot = Pilot.of(chain, run.seed, 2 ** min(max(run.paths.bit_length() - 5, 11), 15))
    # The bias falls as 1/steps², and the error as 1/√paths.
    is_fine = run.paths > 10**5 if run.rtol is None else run.rtol < 0.005
    steps, shift = 32 if is_fine else 16, pilot.typical / pilot.units
    found = run.estimate(lambda steps: Summands(chain, pilot, steps), steps, shift)
    found = replace(found, trusted=found.trusted & (found.effective_size > 0))
    return scaled(found, pilot.units, pilot.typical), pilot.absorbed


@dataclass(frozen=True)
class Pilot:
    """What a few paths tell of each contract. All of it shifts and scales with the payoff."""

    typical: Array  # A payment. Summands are counted from it, so that equal payments are exactly 0.
    centres: Array  # About the price.
    units: Array  # The range of the summands.
    holdings: Array  # In those units.
    absorbed: float
    is_bounded: bool

    @classmethod
    def of(cls, chain: Chain, seed: int, size: int) -> "Pilot":
        paths = chain.paths(_PILOT_STEPS)
        book = empty_book(np.zeros((CELLS, 2, 0)), size, _PILOT_ENTRIES * size)
        ends = walk(paths.clock, chain.terms, book, block_draws(seed, _PILOT_STREAM, 0, size))
        weight = weights(ends)
        order = np.argsort(weight, kind="stable")
        middle = order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]
        is_bounded = not chain.plain and chain.grows_linearly and mixes_at_once(paths.clock)
        with np.errstate(over="ignore", invalid="ignore"):  # The run refuses what is not finite.
            typical = paths.payments(ends[[middle]])[:, 0]
            centres = typical + paths.weighted(ends, typical).mean(axis=1)
            summands = paths.weighted(ends, centres)
            units = _ranges(paths, centres, summands, is_bounded)
            holdings = np.zeros((CELLS, 2, len(units)))
            if not chain.plain:
                holdings = fitted(book, np.ascontiguousarray(summands.T) / units)
                holdings *= _HEDGED if is_bounded else _HEDGED_IF_UNBOUNDED
        absorbed = float(weight[ends["u"] == -np.inf].sum()) / size
        return cls(typical, centres, units, holdings, absorbed, is_bounded)


def _ranges(paths: Paths, centres: Array, summands: Array, is_bounded: bool) -> Array:
    """Of the summands, with those that paths could meet and the pilot's did not.

    The hedge leaves so little noise that one such path, say one that explodes, can outweigh it.
    """
    chain, clock = paths.chain, paths.clock
    edges = np.unique(np.concatenate([contract.payoff.edges for contract in chain.contracts]))
    u = np.concatenate([edges - 0.5, (edges[1:] + edges[:-1]) / 2, edges + 0.5, [clock.start]])
    levels = nodes(clock.levels)
    u = np.clip(np.append(u, zoned(clock.levels, levels)) if is_bounded else u, *chain.corridor)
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
    seen = np.ptp(np.hstack([summands, likely]), axis=1)
    return np.maximum(np.where(np.ptp(summands, axis=1) > 0, seen, np.ptp(values, axis=1)), 1e-300)


class Summands(Task):
    def __init__(self, chain: Chain, pilot: Pilot, steps: int) -> None:
        self.pilot, self.terms = pilot, chain.terms
        self.is_probability = pilot.is_bounded  # Their range is 1.
        self.twins = chain.paths(steps), chain.paths(steps // _TWIN)
        self.block_size = 2 ** min(max(20 - len(chain.contracts).bit_length(), 8), 14)

    def __call__(self, draws: Draws) -> Array:
        fine, coarse = (self._summands(paths, draws) for paths in self.twins)
        value = fine - _TAKEN_OFF * (coarse - fine)
        return np.array([value, value + _LEFT * (coarse - fine)])

    def _summands(self, paths: Paths, draws: Draws) -> Array:
        pilot, book = self.pilot, empty_book(self.pilot.holdings, draws.size)
        ends = walk(paths.clock, self.terms, book, draws)
        paid = paths.weighted(ends, pilot.centres) + (pilot.centres - pilot.typical)[:, None]
        return paid / pilot.units[:, None] - book.gains.T
