import math

import numpy as np
import pytest

from bubblecheck import Call, CustomPayoff, Digital, Forward, InputError, Power, Put
from bubblecheck.contracts.payoff_text import as_payoff


@pytest.mark.parametrize(
    ("text", "payoff", "values"),
    [
        ("forward", Forward(), [1, 3, 5]),
        ("Call(K=3)", Call(3), [0, 0, 2]),
        ("put(6/2)", Put(3), [2, 0, 0]),
        ("digital(3)", Digital(3), [0, 0, 1]),
        ("power(2)", Power(2), [1, 9, 25]),
    ],
)
def test_specs_and_values(text, payoff, values):
    assert as_payoff(text) == payoff == as_payoff(str(payoff))
    assert payoff([1, 3, 5]).tolist() == values


@pytest.mark.parametrize("function", ["min(max(y - 1.3, 0), 2)", lambda y: min(max(y - 1.3, 0), 2)])
def test_kinks_of_a_custom_payoff_are_found(function):
    edges = np.exp(CustomPayoff(function).edges)
    assert max(np.abs(edges - kink).min() for kink in (1.3, 3.3)) < 1e-7


def test_a_payoff_may_overflow_and_may_need_a_limit_at_zero():
    assert CustomPayoff("exp(y)")(1) == pytest.approx(math.e)
    assert CustomPayoff("y*log(y)")(0) == pytest.approx(0, abs=1e-250)


@pytest.mark.parametrize(
    ("payoff", "message"),
    [
        ("cal(3)", "did you mean 'call'"),
        ("call", r"call takes \(strike\)"),
        ("call(-1)", "strike must be .* at least 0 .*; got -1"),
        ("log(y - 2)", "not a finite number at y ="),
        ("put(3) * call(3)", "as an expression in y"),
        ("1 < y < 3", "as a product"),
        (Call, "must be an instance"),
    ],
)
def test_bad_payoffs_are_refused(payoff, message):
    with pytest.raises(InputError, match=message):
        as_payoff(payoff)


@pytest.mark.parametrize(
    "function", [np.exp, "y > 3", "y*(y < 2)", "abs(sin(y))", "exp(-1e8*(y - 2)^2)", "0"]
)
def test_jumps_peaks_and_overflow_are_not_poles(function):
    assert np.isfinite(CustomPayoff(function)(2.0))


@pytest.mark.parametrize("constant", [0, -1.39, 40])
@pytest.mark.parametrize("strike", [0.0143366, 1.7, 4500])
def test_rounding_in_a_typed_butterfly_is_not_growth(strike, constant):
    low, high = 0.99 * strike, 1.01 * strike
    wings = f"max(y - {low}, 0) - 2*max(y - {strike}, 0) + max(y - {high}, 0)"
    assert CustomPayoff(f"-6.72*({wings}) + {constant}").growth == 0
