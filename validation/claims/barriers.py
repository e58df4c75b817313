"""Barrier contracts: the PDE against simulation, and in + out = plain."""

from bubblecheck.contracts.barriers import KnockIn, KnockOut
from bubblecheck.errors import InfinitePriceError
from bubblecheck.mc.statistics.estimate import scaled
from bubblecheck.validation.checks import Comparison
from bubblecheck.validation.claims import prices
from bubblecheck.validation.claims.claim import MC, Claim, Results, never, omitted
from bubblecheck.validation.claims.scales import on_scale
from bubblecheck.validation.claims.study import Study
from bubblecheck.validation.suites.case import Case

_PARITY = "In + out"


def listed(case: Case) -> list[KnockOut | KnockIn]:
    return [contract for contract in case.contracts if isinstance(contract, KnockOut | KnockIn)]


def simulation(study: Study) -> Results:
    return prices.simulated(study, listed(study.case), "mc", study.case.finite_spots)


def closed_form(study: Study) -> Results:
    return prices.against_formulas(study, listed(study.case))


def parity(study: Study) -> Results:
    """An engine may get one of the pair as the plain price less the other, so each has its own."""
    case = study.case
    for contract, tau in ((contract, tau) for tau in case.maturities for contract in listed(case)):
        terms = contract.payoff, contract.lower, contract.upper
        kinds = (KnockOut, KnockIn) if isinstance(contract, KnockOut) else (KnockIn, KnockOut)
        try:
            own, twin = (case.problem(kind(*terms), tau) for kind in kinds)
            plain = case.problem(contract.payoff, tau, case.finite_spots)
        except InfinitePriceError as error:
            yield omitted(f"{_PARITY} for {contract}", str(error))
            continue
        if not (yield from prices.accepted("mc", [twin])):
            continue
        (estimate,) = study.simulate([twin.contract], tau, twin.spots)
        solved = study.pde.price(own.contract, tau, own.spots)
        source = f"{kinds[0].__name__} by PDE + {kinds[1].__name__} by {MC}"
        sides = (source, scaled(estimate, 1.0, solved.value)), prices.true_prices(study, [plain])[0]
        comparison = Comparison(
            prices.label(own), *sides, "spot", own.spots, claim=_PARITY, slack=solved.error
        )
        yield on_scale(comparison, twin)


CLAIM = Claim(
    "Barriers",
    "Each barrier contract is simulated, with its barriers watched continuously, and compared with "
    "the PDE, or with the closed form where there is one. Without their rebates, a knock-in and a "
    "knock-out add up to the plain contract: the listed one comes from the PDE, and its twin from "
    "paths of its own. Only finite spots are used.",
    [r"v_{\mathrm{in}} + v_{\mathrm{out}} = v^h"],
    [simulation, closed_form, parity],
    by_default=False,
    gist={
        "Barriers": "Simulation and the PDE give the same barrier price",
        _PARITY: "A knock-in and a knock-out add up to the plain price",
    },
    objection=never,
    called_for=lambda case: bool(listed(case)),
)
