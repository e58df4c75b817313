import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import rows
from strategies import log_uniform

from bubblecheck import CEV, BlackScholes, Call, Digital, KnockIn, KnockOut, Power, Put, pde
from bubblecheck.validation import exact

BUBBLE = CEV(0.5, beta=2.5)


@pytest.mark.parametrize("row", [row for row in rows("exotic_prices") if "knock" in row.id])
def test_reference_prices(row):
    result = pde.price(*row.contract)
    assert result.value == pytest.approx(row.price, rel=1e-7)
    assert abs(result.value - row.price) <= 3 * result.error + row.accuracy * row.price


@given(
    st.sampled_from([KnockIn, KnockOut]),
    st.sampled_from([Call, Put, Digital]),
    st.sampled_from(["lower", "upper"]),
    log_uniform(60, 160),
    st.sampled_from([0, 3]),
    st.floats(-0.02, 0.15),
    log_uniform(0.05, 0.8),
)
def test_black_scholes_formulas(terms, kind, side, level, rebate, rate, vol):
    contract = terms(kind(100), rebate=rebate, **{side: level})
    question = BlackScholes(vol, rate=rate, dividend=0.03), contract, 1.5, [0, 80, 100, 130]
    ours, true = pde.price(*question), exact.price(*question)
    assert (np.abs(ours.value - true.value) <= ours.error + true.error).all()
    assert ours.value == pytest.approx(true.value, rel=1e-7, abs=1e-9)


def test_a_far_barrier_gives_the_european_call_and_with_its_rebate_the_american():
    european, put = (exact.price(BUBBLE, kind(3), 1, 3).value for kind in (Call, Put))
    assert pde.price(BUBBLE, KnockOut(Call(3), upper=1e50), 1, 3).value == pytest.approx(european)
    with_rebate = KnockOut(Call(3), upper=1e8, rebate=1e8 - 3)
    assert pde.price(BUBBLE, with_rebate, 1, 3).value == pytest.approx(put, rel=1e-7)


def test_an_upper_barrier_makes_an_infinite_price_finite():
    found = pde.price(BUBBLE, KnockOut(Power(9), upper=2), 1, 1)
    assert pde.price(BUBBLE, KnockOut("y^9*(y < 2)", upper=2), 1, 1).value == pytest.approx(
        found.value
    )
    assert 0 < found.value < pde.price(BUBBLE, "y^9*(y < 2)", 1, 1).value


def test_an_unlikely_knock_in_keeps_its_digits():
    question = BlackScholes(0.2, rate=0.05), KnockIn(Call(100), upper=280), 1, 100
    assert pde.price(*question, rtol=1e-4).value == pytest.approx(
        exact.price(*question).value, rel=1e-4
    )


def test_spots_past_the_barrier():
    spots, plain = [0.5, 10, math.inf], pde.price(BUBBLE, Put(1), 1, [0.5, 10, math.inf]).value
    terms = {"lower": 0.7, "upper": 5, "rebate": 0.25}
    assert pde.price(BUBBLE, KnockOut(Put(1), **terms), 1, spots).value.tolist() == [0.25] * 3
    assert pde.price(BUBBLE, KnockIn(Put(1), **terms), 1, spots).value == pytest.approx(plain)


def test_greeks_of_a_barrier_with_a_rebate():
    def price(vol=0.2, rate=0.05, tau=1, spot=100):
        return exact.price(BlackScholes(vol, rate=rate), contract, tau, spot).value

    contract, h = KnockOut(Call(100), upper=130, rebate=2), 1e-5
    found = pde.greeks(BlackScholes(0.2, rate=0.05), contract, 1, 100)
    for name, argument, at, sign in [
        ("delta", "spot", 100, 1), ("theta", "tau", 1, -1), ("vega", "vol", 0.2, 1),
        ("rho", "rate", 0.05, 1),
    ]:  # fmt: skip
        slope = (price(**{argument: at + h}) - price(**{argument: at - h})) / (2 * h)
        assert getattr(found, name).value == pytest.approx(sign * slope, rel=1e-6), name
