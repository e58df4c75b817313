"""Sums of payoffs, barriers and early exercise: as objects, as text and in lists."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bubblecheck import (
    CEV,
    American,
    BlackScholes,
    Call,
    Digital,
    ExerciseRule,
    Forward,
    InfinitePriceError,
    InputError,
    KnockIn,
    KnockOut,
    Power,
    Put,
)
from bubblecheck.problem import Problem
from bubblecheck.specs import as_contract, as_contracts

STRIKES = st.sampled_from([0, 0.1, 1 / 3, 1, 95, 1e-7, 2.5e20])
LEGS = st.one_of(
    st.just(Forward()),
    st.builds(Power, st.sampled_from([0.5, 2])),
    *(st.builds(kind, STRIKES) for kind in (Call, Put, Digital)),
)
WEIGHTS = st.sampled_from([1, -1, 0.1, -2, 1 / 3, 1e-9, 3e17])
Y = np.array([0, 1e-8, 0.05, 0.1, 0.7, 1, 40, 96, 1e22])


@given(st.lists(st.tuples(WEIGHTS, LEGS), min_size=1, max_size=5), WEIGHTS | st.just(0))
def test_a_sum_pays_its_legs_and_reads_back_from_its_text(terms, constant):
    total = sum(weight * leg for weight, leg in terms) + constant
    parts = np.array([weight * leg(Y) for weight, leg in terms] + [np.full(len(Y), constant)])
    rounding = 1e-13 * np.abs(parts).sum(axis=0) + 1e-15 * np.abs(parts[:, 0]).sum() * (Y < 96)
    assert (np.abs(total(Y) - parts.sum(axis=0)) <= rounding).all()
    assert (np.abs(as_contract(str(total))(Y) - total(Y)) <= rounding).all()


def test_a_butterfly_is_exactly_zero_beyond_its_wings():
    fly = Call(0.1) - 2 * Call(0.2) + Call(0.3)
    assert fly([0.05, 0.31, 7, 1e30, math.inf]).tolist() == [0] * 5
    assert (fly.growth, fly.bounds(np.ones(1))) == (0, (0, 0.1))


@pytest.mark.parametrize(
    ("text", "contract"),
    [
        ("call(95) - 2*call(100) + call(105)", Call(95) - 2 * Call(100) + Call(105)),
        ("call(3) - put(3)", Call(3) - Put(3)),
        ("forward - 100", Forward() - 100),
        ("-(Call(1) + put(2))/4 + 1", 1 - (Call(1) + Put(2)) * np.float64(0.25)),
        ("2*call(1) - call(1)", Call(1)),
        ("knockout(call(100), lower=90, upper=120)", KnockOut(Call(100), 90, 120)),
        ("Knock-In(put(3) - put(2), upper=6, rebate=1/2)", KnockIn(Put(3) - Put(2), None, 6, 0.5)),
        ("american( put(100) )", American(Put(100))),
    ],
)
def test_contracts_as_text(text, contract):
    assert as_contract(text) == contract == as_contract(str(contract))
    assert pickle.loads(pickle.dumps(contract)) == contract
    assert hash(as_contract(text)) == hash(contract)


def test_named_payoffs_mix_with_expressions():
    assert as_contract("call(1) - 2*min(y, 3)")([2, 5]).tolist() == [-3, -2]
    assert as_contract("knockout(max(y - 1, 0), upper=9)").payoff(3) == 2


def test_a_scaled_put_is_never_negative():
    assert (0.1 * Put(0.1))(0.1) == 0 == (0.1 * Put(0.1)).bounds(np.ones(1))[0]


def test_in_and_out_are_different_contracts():
    assert KnockIn(Call(1), upper=2) != KnockOut(Call(1), upper=2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: KnockOut(Call(1)), "needs a barrier"),
        (lambda: KnockOut(Call(1), lower=3, upper=2), "lower barrier must be below the upper"),
        (lambda: KnockIn(Call(1), lower=2, upper=2), "lower barrier must be below the upper"),
        (lambda: KnockOut(Call(1), lower=-1), "the lower barrier must be"),
        (lambda: KnockOut(Call(1), upper=2, rebate=math.nan), "rebate must be"),
        (lambda: KnockOut(American(Put(1)), upper=2), "do not nest"),
        (lambda: American(KnockIn(Put(1), upper=2)), "do not nest"),
        (lambda: American("american(put(1))"), "neither nest"),
        (lambda: American(Power(2)), "grows at most like y"),
        (lambda: American("y*log(1 + y)"), "grows at most like y"),
        (lambda: American("1/y"), "bounded near 0"),
        (lambda: American("-log(y)"), "bounded near 0"),
        (lambda: American(Put(1)) + 1, "cannot be added or scaled"),
        (lambda: 2 * KnockOut(Call(1), upper=2), "cannot be added or scaled"),
        (lambda: Call(1) - American(Put(1)), "cannot be part of a sum"),
        (lambda: Call(1) * Put(1), "a factor of call"),
        (lambda: Call(1) + "y", "adds to a payoff or a number"),
        (lambda: Call(1) / 0, "divided by 0"),
        (lambda: Call(1) * math.inf, "a factor of call"),
        (lambda: as_contract("knockout(knockin(call(1), lower=1), upper=2)"), "do not nest"),
        (lambda: as_contract("american(put(1)) + call(1)"), "neither nest nor add"),
        (lambda: as_contract("knockout(call(1), uper=2)"), "did you mean 'upper'"),
        (lambda: as_contract("american()"), "american takes"),
        (lambda: as_contract("amercan(put(1))"), "did you mean 'american'"),
        (lambda: as_contract("call(y)"), "named payoffs take numbers"),
        (lambda: as_contract("max(y - 1 - t, 0)"), "payoff.* t"),
        (lambda: as_contract(lambda t, y: y), "function of y alone"),
        (lambda: as_contract("call(1:3:1)"), "goes where a list of payoffs does"),
        (lambda: as_contracts("call(3:1:1)"), "first ≤ last"),
        (lambda: as_contracts("call(1:3)"), "first:last:step"),
        (lambda: as_contracts("call(1:3:1e-9)"), "too many values"),
        (lambda: as_contracts("call(1:3:1) - call(2:4:1)"), "more than one range"),
        (lambda: as_contracts([]), "one or more payoffs"),
        (lambda: ExerciseRule([1], [[(0, 1)]]), "rises from 0"),
        (lambda: ExerciseRule([0], [(0, 1)]), "must have shape"),
        (lambda: ExerciseRule([0], [[(2, 1)]]), "low ≤ high"),
    ],
)
def test_senseless_contracts_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, iter])
def test_lists_of_payoffs_with_ranges(kind):
    found = as_contracts(kind(["american(put(0.1:0.3:0.1))", Call(2)]))
    assert found == [*(American(Put(strike)) for strike in (0.1, 0.2, 0.3)), Call(2)]


@pytest.mark.parametrize(
    ("contract", "tau", "spot", "value"),
    [
        (Put(3), 2, 0, 3 * math.exp(-0.1)),
        (American(Put(3)), 2, 0, 3),
        (American(Forward() - 3), 2, 0, -3 * math.exp(-0.1)),
        (KnockOut(Put(3), lower=1, rebate=0.5), 2, 1, 0.5),
        (KnockOut(Put(3), upper=5, rebate=0.5), 2, 0, 3 * math.exp(-0.1)),
        (KnockIn(Put(3), upper=5, rebate=0.5), 2, 0, 0.5 * math.exp(-0.1)),
        (KnockIn(Put(3), lower=2, rebate=0.5), 0, 1, 2),
    ],
)
def test_prices_that_need_no_sigma(contract, tau, spot, value):
    settled, values = Problem.checked(BlackScholes(0.2, rate=0.05), contract, tau, spot).settled()
    assert settled.all() and values == pytest.approx([value])


def test_a_barrier_can_make_a_price_finite():
    bubble, absorbed = CEV(1, beta=2), CEV(1, beta=0.5)
    Problem.checked(bubble, KnockOut(Power(3), upper=5), 1, 1)
    Problem.checked(absorbed, KnockOut(Power(-1), lower=0.5), 1, 1)
    for model, contract, spot in [
        (bubble, KnockIn(Power(3), upper=5), 1),
        (absorbed, KnockOut(Power(-1), upper=5), 1),
        (bubble, American(Call(1)), math.inf),
    ]:
        with pytest.raises(InfinitePriceError):
            Problem.checked(model, contract, 1, spot)
