"""Prices by Monte Carlo under both measures, by the PDE and in closed form."""

import dataclasses
from collections.abc import Generator, Sequence
from itertools import compress

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.mc.pricing import quiet_prices
from bubblecheck.problem import Problem, typical_level
from bubblecheck.results import Result
from bubblecheck.specs import AnyContract
from bubblecheck.validation import engines
from bubblecheck.validation.checks import Comparison, Finding
from bubblecheck.validation.claims.claim import MC, Claim, Figure, Results, omitted
from bubblecheck.validation.claims.scales import on_scale
from bubblecheck.validation.claims.study import Pde, Study
from bubblecheck.validation.suites.case import Case

_SMALLEST_SCALE = 1e-6  # Of the payoff's size. The PDE's tolerance has an absolute floor.


def pricing_measure(study: Study) -> Results:
    return simulated(study, study.case.payoffs, "mc", study.case.spots)


def dual_measure(study: Study) -> Results:
    if study.case.objection:
        return [omitted("Prices under the dual measure", study.case.objection)]
    return simulated(study, study.case.payoffs, "mc-dual", study.case.finite_spots)


def closed_form(study: Study) -> Results:
    return against_formulas(study, study.case.payoffs)


def simulated(
    study: Study, contracts: Sequence[AnyContract], engine: str, spots: list[float]
) -> Results:
    """One engine's simulation against the best true values."""
    measure = engines.MEASURES[engine]
    for tau in study.case.maturities if spots else []:
        asked = [study.case.problem(contract, tau, spots) for contract in contracts]
        problems = yield from accepted(engine, asked)
        if not problems:
            continue
        estimates = study.simulate([problem.contract for problem in problems], tau, spots, measure)
        trues = true_prices(study, problems)
        for problem, estimate, true in zip(problems, estimates, trues, strict=True):
            sides = (f"{MC}, measure {measure}", estimate), true
            yield on_scale(Comparison(label(problem), *sides, "spot", spots), problem)


def against_formulas(study: Study, contracts: Sequence[AnyContract]) -> Results:
    case = study.case
    asked = [case.problem(contract, tau) for tau in case.maturities for contract in contracts]
    problems = yield from accepted("exact", asked)
    sides = (_prices(source, problems) for source in (study.pde, study.reference))
    for problem, left, right in zip(problems, *sides, strict=True):
        level = float(typical_level(study.model, problem.tau, problem.spots.max()))
        scale = max(np.abs(right[1].value).max(), _SMALLEST_SCALE * problem.payoff.size(level))
        yield Comparison(label(problem), left, right, "spot", problem.spots, scale)


def accepted(engine: str, problems: list[Problem]) -> Generator[Finding, None, list[Problem]]:
    """The problems that the engine takes. It says why it does not take the first of the others.

    Most models have no closed form, and that needs no saying.
    """
    refusals = [engines.ENGINES[engine].refusal(problem) for problem in problems]
    refused = {str(p.contract): why for p, why in zip(problems, refusals, strict=True) if why}
    if refused and engine != "exact":
        names = "prices" if all(refusals) else ", ".join(refused)
        yield omitted(f"{names} by {engine}", next(iter(refused.values())))
    return [problem for problem, why in zip(problems, refusals, strict=True) if not why]


def true_prices(study: Study, problems: list[Problem]) -> list[tuple[str, Result]]:
    """In closed form where there is one, and otherwise by the PDE."""
    refused = [bool(engines.ENGINES["exact"].refusal(problem)) for problem in problems]
    formulas = iter(_prices(study.reference, [*compress(problems, np.logical_not(refused))]))
    solved = iter(_prices(study.pde, [*compress(problems, refused)]))
    return [next(solved if has_none else formulas) for has_none in refused]


def label(problem: Problem) -> str:
    return f"{problem.contract}, τ={problem.tau:g}"


def _prices(source: Pde, problems: list[Problem]) -> list[tuple[str, Result]]:
    return [(source.name, result) for result in source.prices(problems)]


def convergence(study: Study) -> Results:
    if study.case.objection:
        return
    payoff, tau, run = study.case.superlinear or Forward(), study.case.tau, study.run()
    true = study.reference.price(payoff, tau, np.inf).value
    sizes = [size for size in 4 ** np.arange(4, 11) if size <= max(1.1 * run.paths, 256)]
    columns: dict[str, object] = {"paths": sizes, "payoff": [str(payoff)] * len(sizes)}
    for name in ("default", "plain"):
        runs = [dataclasses.replace(study.run(), paths=int(size), sobol=False) for size in sizes]
        found = [
            quiet_prices(study.model, [payoff], tau, np.inf, r, plain=name == "plain")[0]
            for r in runs
        ]
        columns[name] = [estimate.value / true - 1 for estimate in found]
        columns[f"{name} band"] = [estimate.half_width() / abs(true) for estimate in found]
    yield Finding("convergence", columns)


def _objection(case: Case) -> str | None:
    return None if case.payoffs else "The suite lists no European payoff."


CLAIM = Claim(
    "Prices",
    "The price is an expectation under the pricing measure, and also one under the dual measure, "
    "in which the bubble shows as paths that are killed. Each that the model has is simulated, "
    "and compared with the closed form, or with the PDE where there is none. The PDE is compared "
    "with the closed form.",
    [
        r"v^h(\tau,y) = e^{-\int r}\,E[\,h(S_\tau)\,]",
        r"= y\,e^{-\int q}\,E^{1/f}[\,h(S_\tau)/S_\tau;\ \mathrm{not\ killed\ by\ }\tau\,]",
    ],
    [pricing_measure, dual_measure, closed_form, convergence],
    [
        Figure(
            ("convergence",),
            "The price at infinity as paths are added, with 99% bands. Plain averaging is erratic "
            "where its variance is infinite. The axis is linear within ±1%, logarithmic beyond.",
        )
    ],
    gist="Simulation, the PDE and any closed form give the same price",
    objection=_objection,
)
