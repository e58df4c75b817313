"""Contracts that are worth next to nothing. Each run has a false-alarm rate of 1e-3."""

import dataclasses

import numpy as np
import pytest

from bubblecheck import BlackScholes, Call, Digital
from bubblecheck.mc.statistics.estimate import normal_estimate
from bubblecheck.problem import Problem
from bubblecheck.validation import exact, validate
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.scales import on_scale
from bubblecheck.validation.claims.study import ClosedForm
from bubblecheck.validation.verdicts.runner import as_suite

STOCK = {"models": ["bs(vol=0.2, rate=0.05)"], "claims": ["prices"]}
BLANK = Comparison("", ("", known(0.0)), ("", known(0.0)))


@pytest.mark.parametrize("spot", [1e-3, 100, 4500])
def test_a_chain_at_one_spot_agrees_in_any_unit(spot):
    kinds = ("call", "put", "digital")
    payoffs = [f"{kind}({k * spot})" for kind in kinds for k in (0.5, 0.9, 1, 1.1, 1.4)]
    payoffs += [
        f"knockin(put({spot}), lower={0.85 * spot})",
        f"knockout(call({spot}), upper={3 * spot})",
    ]
    report = validate(STOCK, spot=spot, tau=0.02, payoff=payoffs, quick=True, threads=1)
    assert report.verdict == "agree" and max(c.detectable for c in report.checks) < 0.1


def test_a_price_for_a_worthless_contract_does_not_agree(monkeypatch):
    """The error is a hundredth of the price at the money."""
    price = ClosedForm.price

    def raised(*question):
        return dataclasses.replace(found := price(*question), value=found.value + 0.0113)

    monkeypatch.setattr(ClosedForm, "price", raised)
    report = validate(STOCK, spot=100, tau=0.02, payoff="call(140)", quick=True, threads=1)
    assert [check.verdict != "agree" for check in report.checks] == [True, True]


@pytest.mark.parametrize(
    ("payoff", "at_the_money"), [(Call(140), Call(100)), (Digital(60), Digital(100))]
)
@pytest.mark.parametrize("tau", [0.004, 1])
def test_the_least_scale_is_about_a_tenth_of_the_price_at_the_money(payoff, at_the_money, tau):
    model = BlackScholes(0.2)
    least = on_scale(BLANK, Problem.checked(model, payoff, tau, 100)).least_scale
    assert least / exact.price(model, at_the_money, tau, 100).value == pytest.approx(0.1, rel=0.25)


def test_the_papers_prices_keep_their_own_scales():
    for case in as_suite(None, None).cases:
        for payoff in case.payoffs:
            for spots in (case.spots, case.finite_spots):
                largest = exact.price(case.model, payoff, case.tau, spots).value.max()
                assert (
                    on_scale(BLANK, case.problem(payoff, case.tau, spots)).least_scale < largest / 2
                )


@pytest.mark.parametrize(
    ("true", "rare_path", "verdict"),
    [(1e-5, 2.0, "agree"), (1e-3, 2.0, "inconclusive"), (1e-5, 0.0, "inconclusive")],
)
def test_what_no_path_saw_can_agree_and_never_disagrees(true, rare_path, verdict):
    unseen = {
        "paths": np.array([10**5]),
        "effective_size": np.zeros(1),
        "trusted": np.array([False]),
    }
    estimate = dataclasses.replace(normal_estimate(np.zeros(1), 1e-5), **unseen)
    sides = ("", estimate), ("", known(true))
    check = Comparison("", *sides, least_scale=0.1, rare_path=rare_path).judged(0.05, 0.01)
    assert check.verdict == verdict and "entrance" not in check.advice
    assert check.band[0] == pytest.approx(1.96**2 * 2e-5 if rare_path else 1.96e-5, rel=1e-3)
