"""American contracts: the price that a rule earns, and the American call's identity."""

import numpy as np

from bubblecheck.contracts.exercise import American
from bubblecheck.contracts.payoffs import Call, Put
from bubblecheck.mc.statistics.estimate import scaled
from bubblecheck.problem import Problem
from bubblecheck.results import Result
from bubblecheck.validation import american
from bubblecheck.validation.checks import Comparison, Finding, known
from bubblecheck.validation.claims import prices
from bubblecheck.validation.claims.claim import MC, Claim, Figure, Results, never, omitted
from bubblecheck.validation.claims.scales import on_scale
from bubblecheck.validation.claims.study import Study
from bubblecheck.validation.suites.case import Case

_IDENTITY = "American call"
_PATHS = 1 / 8  # Of the suite's. A path stops at each of the rule's hundred or more times.
_DRAWN = 4  # Boundaries in one figure.


def listed(case: Case) -> list[American]:
    return [contract for contract in case.contracts if isinstance(contract, American)]


def compare(study: Study) -> Results:
    case = study.case
    for tau in case.maturities:
        for i, contract in enumerate(listed(case)):
            problem = case.problem(contract, tau)
            solved = american.solved(problem)
            for comparison in american.comparisons(problem, solved, study.run(_PATHS)):
                yield on_scale(comparison, problem)
            if tau == case.tau and i < _DRAWN:
                yield Finding("exercise", american.boundary_columns(solved))
            if isinstance(contract.payoff, Call):
                yield from _identity(study, problem, contract.payoff.strike, solved)


def _identity(study: Study, problem: Problem, strike: float, solved: Result) -> Results:
    tau, spots, market = problem.tau, problem.spots, study.model.market
    times = np.union1d(np.linspace(0, tau, 1025), market.edges(tau))
    if market.dividend.constant != 0 or (market.rate(times) < 0).any():
        why = f"It needs no dividend and a rate that is never negative; got {market}."
        yield omitted(f"the identity for {problem.contract}", why)
        return
    stock = spots - strike * market.discount(tau)
    put = study.case.problem(Put(strike), tau, spots)
    name, true = prices.true_prices(study, [put])[0]
    sides = [(name, known(true.value + stock, true.error + 4e-16 * (spots + strike)))]
    if (yield from prices.accepted("mc", [put])):
        sides += [(MC, scaled(e, 1.0, stock)) for e in study.simulate([put.contract], tau, spots)]
    for source, side in sides:
        pair = ("PDE, American", solved), (f"put + spot − discounted strike, {source}", side)
        comparison = Comparison(prices.label(problem), *pair, "spot", spots, claim=_IDENTITY)
        yield on_scale(comparison, problem)


CLAIM = Claim(
    "Early exercise",
    "The solver says where to exercise, and simulated paths that follow that rule must earn its "
    "price. Where no optimal time exists, as for a call in a bubble, they also exercise on "
    "reaching a level, and must earn the price as that level rises. No rule earns more than the "
    "true price, so this is a lower bound: it would not see a better rule that the solver missed.",
    [],
    [compare],
    [Figure(("exercise_boundaries",), "Where to exercise (shaded), at the first maturity.")],
    by_default=False,
    gist={
        "Early exercise": "Following the solver's exercise rule earns its price",
        _IDENTITY: "It is a European put + spot − discounted strike",
    },
    asides={
        _IDENTITY: (
            "With no dividend and no negative rate, an American call is worth the European put "
            "plus the spot less the discounted strike, which in a bubble is more than the European "
            "call.",
            r"C_{\mathrm{American}} = P_{\mathrm{European}} + y - K\,e^{-\int r}",
        )
    },
    objection=never,
    called_for=lambda case: bool(listed(case)),
)
