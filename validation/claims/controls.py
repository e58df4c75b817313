"""Negative controls: known faults, passed through the same code as the real checks."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Call, Forward, Payoff
from bubblecheck.inputs import Array
from bubblecheck.models.cev import CEV
from bubblecheck.pde.published.methods import GRID_METHODS
from bubblecheck.pde.published.methods.tsuzuki import Tsuzuki
from bubblecheck.results import Result
from bubblecheck.specs import AnyContract
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims import last_passage, prices, proposition_2, tables, theorem_1
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.non_uniqueness import EXCESSES
from bubblecheck.validation.claims.study import ClosedForm, ForwardCurve, Pde, Study
from bubblecheck.validation.suites.case import Case

_PATHS = 2**19  # Enough to see each fault, whatever the suite's own number.
_ALPHA = 0.05


class _NonMinimal(Pde):
    name = "v = y"

    def forward(self, tau: float, y: Array) -> ForwardCurve:
        return ForwardCurve(known(y), known(np.ones_like(y)), known(np.zeros_like(y)))


class _WithExcess(Pde):
    name = f"v* + {_ALPHA}·Δ⁽⁰⁾"

    def forward(self, tau: float, y: Array) -> ForwardCurve:
        true = super().forward(tau, y)
        shifted = true.value.value + _ALPHA * EXCESSES["v* + Δ⁽⁰⁾"](tau, y)
        return true._replace(value=known(shifted, true.value.error))


class _SlightlyHigh(ClosedForm):
    name = "closed form × 1.001"

    def price(self, payoff: AnyContract, tau: float, spots: ArrayLike) -> Result:
        true = super().price(payoff, tau, spots)
        return known(1.001 * true.value, true.error)


class PrintedTail(Tsuzuki):
    """The boundary value of §5 (6), with its tail term as printed."""

    def tail(self, payoff: Payoff) -> float:
        return self.grid.cutoff * self.epsilon()


def plant(study: Study) -> Results:
    cev, squared = CEV(0.5, 1), CEV(1, 0.5)

    def on(model: CEV, source: Pde, payoff: Payoff) -> Study:
        case = Case.fitted(str(model), model, spots=[3.0], payoffs=[payoff])
        return replace(study, case=case, sources=[source], paths=_PATHS)

    def planted(
        fault: str, check: str, results: Results, quantity: str = "", case: str = ""
    ) -> Comparison:
        found = (c for c in results if isinstance(c, Comparison))
        chosen = next(c for c in found if c.quantity.endswith(quantity) and c.case.endswith(case))
        return replace(chosen, claim=check, case=fault)

    ratio = proposition_2.ratio
    yield planted(
        "The non-minimal solution v = y",
        "Proposition 2 (ii)",
        ratio(on(cev, _NonMinimal(cev), Forward())),
    )
    yield planted(
        f"{_WithExcess.name}, for σ = y²",
        "Proposition 2 (ii)",
        ratio(on(squared, _WithExcess(squared), Forward())),
    )
    wrong_index = on(CEV(0.5, 1.001), ClosedForm(cev), Forward())
    yield planted(
        "A 0.1% error in the sampler's ν", "Theorem 1", theorem_1.compare(wrong_index), "forward"
    )
    unbridged = last_passage.compare(on(cev, Pde(cev), Forward()), bridge=False)
    yield planted("Monitoring with no bridge correction", "Last passage", unbridged)
    misprinted = tables.compare(study, {**GRID_METHODS, "tsuzuki": PrintedTail})
    yield planted("The tail term of §5 (6) as printed", "Tables 1–5", misprinted, "tsuzuki", "2")
    high = prices.pricing_measure(on(cev, _SlightlyHigh(cev), Call(1)))
    yield planted("A price that is 0.1% too high", "Prices", high)


CLAIM = Claim(
    "Planted faults",
    "A check is worth something only if it can fail. Each fault below was put through the real "
    "check, on one of the paper's models, and must be caught. They are no part of the verdict.",
    [],
    [plant],
    per_model=False,
)
