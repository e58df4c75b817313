"""What a claim works with: a case, fresh random streams, and the sources of true values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.inputs import Array
from bubblecheck.mc import Estimate
from bubblecheck.mc import pricing as simulation
from bubblecheck.mc.running.run import Run
from bubblecheck.models.model import Model
from bubblecheck.pde.pricing import entrance_prices, quiet_greeks, quiet_prices
from bubblecheck.problem import Problem
from bubblecheck.results import Result
from bubblecheck.specs import AnyContract, ContractLike
from bubblecheck.validation import exact
from bubblecheck.validation.checks import known
from bubblecheck.validation.exact import has_formulas
from bubblecheck.validation.suites.case import Case

# Parts of the suite's paths for one estimate.
SHARPEST = 1 / 2  # For the paper's main results, where one exact step makes a path.
PRICE = 5 / 16
WHOLE_PATHS = 1 / 16  # For a law that watches every step, or a check that needs no more.
_FEWEST_PATHS = 32  # One for each scrambling.


class ForwardCurve(NamedTuple):
    """v*, v*_y and v*_τ."""

    value: Result
    slope: Result
    decay: Result


@dataclass(frozen=True)
class Pde:
    """The entrance solver as a source of prices."""

    model: Model
    name = "PDE"

    def price(self, payoff: AnyContract, tau: float, spots: ArrayLike) -> Result:
        return quiet_prices(self.model, [payoff], tau, spots)[0]

    def prices(self, problems: Sequence[Problem]) -> list[Result]:
        """`price` for each, sharing the work of a chain."""
        return entrance_prices(problems)

    def forward(self, tau: float, y: Array) -> ForwardCurve:
        greeks = quiet_greeks(self.model, Forward(), tau, y, shifted=False)
        return ForwardCurve(greeks, greeks.delta, known(-greeks.theta.value, greeks.theta.error))


class ClosedForm(Pde):
    name = "closed form"

    def price(self, payoff: AnyContract, tau: float, spots: ArrayLike) -> Result:
        return exact.price(self.model, payoff, tau, spots)

    def prices(self, problems: Sequence[Problem]) -> list[Result]:
        return [self.price(problem.contract, problem.tau, problem.spots) for problem in problems]

    def forward(self, tau: float, y: Array) -> ForwardCurve:
        gamma, half_variance = exact.forward_gamma(self.model, tau, y), self.model.sigma(y) ** 2 / 2
        decay = known(gamma.value * half_variance, gamma.error * half_variance)
        return ForwardCurve(
            self.price(Forward(), tau, y), exact.forward_delta(self.model, tau, y), decay
        )


@dataclass(frozen=True)
class Study:
    case: Case
    sources: Sequence[Pde]  # The PDE, and then the closed form if there is one.
    paths: int
    methods: Sequence[str]
    threads: int
    seeds: np.random.SeedSequence

    @staticmethod
    def sources_of(model: Model) -> list[Pde]:
        return [Pde(model), *[ClosedForm(model)] * has_formulas(model)]

    @property
    def model(self) -> Model:
        return self.case.model

    @property
    def pde(self) -> Pde:
        return self.sources[0]

    @property
    def reference(self) -> Pde:
        return self.sources[-1]

    def run(self, part: float = PRICE) -> Run:
        """Settings for one estimate, with a random stream that no other estimate has.

        It takes this part of the suite's paths, rounded up to fill whole Sobol nets.
        """
        part = part if has_formulas(self.model) else min(part, PRICE)
        seed = int(self.seeds.spawn(1)[0].generate_state(1, np.uint64)[0])
        unit = 2 ** max(self.paths.bit_length() - 4, 0)
        paths = max(int(part * unit * math.ceil(self.paths / unit)), _FEWEST_PATHS)
        return Run(paths, seed, threads=self.threads, sobol=True)

    def simulate(
        self,
        payoffs: Sequence[ContractLike],
        tau: float,
        spots: ArrayLike,
        measure: str = "f",
        part: float = PRICE,
    ) -> Iterator[Estimate]:
        run = self.run(part)
        return iter(simulation.quiet_prices(self.model, payoffs, tau, spots, run, measure))
