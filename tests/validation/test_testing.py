"""The assertions for users' tests, in markets and on contracts beyond the paper's."""

import math

import pytest

from bubblecheck import CEV, American, BlackScholes, Call, InputError, KnockOut, LocalVol, Put, mc
from bubblecheck.validation import exact
from bubblecheck.validation.testing import assert_agrees, assert_pricer_agrees

MARKET = {"rate": 0.05, "dividend": -0.02}


def formula(model):
    return lambda contract, tau, spot: exact.price(model, contract, tau, spot)


@pytest.mark.parametrize("beta", [-0.5, 0.5, 1, 2.5])
def test_a_pricer_must_honour_both_rates(beta):
    payoffs = ["put(0.9:1.1:0.2)", Call(0.9) - 2 * Call(1) + Call(1.1)]
    question = (CEV(0.3, beta=beta, **MARKET), payoffs, [0.1, 2], [0, 1])
    assert_pricer_agrees(formula(question[0]), *question, rtol=1e-7)
    with pytest.raises(AssertionError, match="disagree at 1"):
        assert_pricer_agrees(formula(CEV(0.3, beta=beta, rate=0.05)), *question)


def test_a_pricer_under_a_surface():
    model = LocalVol("y*where(t < 0.5, 0.1, 0.3)", rate="0.02 + 0.02*t")
    assert_pricer_agrees(
        formula(BlackScholes(math.sqrt(0.05), rate=0.03)), model, ["call(1)"], 1, 1
    )
    with pytest.raises(AssertionError, match="disagree"):
        assert_pricer_agrees(formula(BlackScholes(0.2, rate=0.03)), model, ["call(1)"], 1, 1)


def test_a_pricer_that_ignores_a_barrier_fails():
    model = BlackScholes(0.2, **MARKET)
    contracts = [KnockOut(Call(100), upper=130, rebate=1), "knockin(put(100), lower=90)"]
    assert_pricer_agrees(formula(model), model, contracts, 1, [85, 100, 140], rtol=1e-7)
    with pytest.raises(AssertionError, match=r"knockout.*disagree at 100"):
        assert_pricer_agrees(lambda c, *at: formula(model)(c.payoff, *at), model, contracts, 1, 100)


def test_an_american_call_in_a_bubble_is_not_the_european_one():
    model, contracts = CEV(0.5, beta=2.5), [American(Call(3))]

    def by_the_put(contract, tau, spot):
        strike = contract.payoff.strike
        return exact.price(model, Put(strike), tau, spot).value + spot - strike

    assert_pricer_agrees(by_the_put, model, contracts, 1, [2, 3])
    with pytest.raises(AssertionError, match=r"american.*disagree at 3"):
        assert_pricer_agrees(lambda c, *at: formula(model)(c.payoff, *at), model, contracts, 1, 3)


def test_a_simulation_with_rates_is_held_to_its_band():
    """The false-alarm rate is 1 in 1,000."""
    model = CEV(0.3, beta=0.5, **MARKET)
    estimate = mc.price(model, Put(1), 1, 1, paths=50_000, rng=1, threads=1)
    price = exact.price(model, Put(1), 1, 1).value
    assert_agrees(price, estimate, resolution=0.05)
    with pytest.raises(AssertionError, match="disagree"):
        assert_agrees(price * math.exp(0.05), estimate, resolution=0.05)


@pytest.mark.parametrize("answer", [math.nan, (1.0, math.nan), (1.0, -1.0), None, "1.0x", (1.0,)])
def test_an_answer_that_is_no_price_never_passes(answer):
    with pytest.raises((AssertionError, InputError), match=r"price|standard_error"):
        assert_pricer_agrees(lambda *_: answer, CEV(0.5, 1), ["put(3)"], 1, 3)


@pytest.mark.parametrize("question", [([], 1, 3), (["put(3)"], [], 3), (["put(3)"], 1, [])])
def test_an_empty_question_never_passes(question):
    with pytest.raises(InputError):
        assert_pricer_agrees(lambda *_: 0.0, CEV(0.5, 1), *question)


def test_one_contract_needs_no_list():
    model = BlackScholes(0.2)
    with pytest.raises(AssertionError, match=r"call\(100\), tau=1: disagree"):
        assert_pricer_agrees(lambda *_: 8.0, model, Call(100), 1, 100)


def test_a_rounded_number_is_pointed_to_rtol():
    price = exact.price(BlackScholes(0.2, rate=0.05), Call(100), 1, 100)
    with pytest.raises(AssertionError, match=r"1\.6e-06 of it.*raise rtol"):
        assert_agrees(10.4506, price)
    assert_agrees(10.4506, price, rtol=1e-5)
