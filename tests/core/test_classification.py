import math

import pytest

from bubblecheck import CEV, QNV, classify


@pytest.mark.parametrize(
    ("sigma", "bubble", "conditions"),
    [
        ("0.2*y", False, "b"),
        ("0.3*sqrt(y)", False, ""),
        ("y*log(2+y)^0.4", False, "b"),
        ("y*log(2+y)^0.5", False, "b"),
        ("y*log(2+y)^0.75", True, "bc"),
        ("y*log(2+y)^1.5", True, "abc"),
        ("y^1.01", True, "abc"),
        ("y + 1e-12*y^1.001", True, "abc"),
        ("1 + y^2", True, "c"),
        ("min(y^2, 1e6*y)", False, "b"),
        (lambda y: y * math.log(2 + y) ** 0.75, True, "bc"),
    ],
)
def test_slow_tails(sigma, bubble, conditions):
    result = classify(sigma)
    assert result.strict_local_martingale is bubble
    assert "".join(name for name, holds in result.conditions.items() if holds) == conditions
    assert result.assumption_1 is (conditions == "abc")


def test_the_borderline_is_undecided():
    result = classify("y*sqrt(log(3+y))*log(log(3+y))^0.6")
    assert result.strict_local_martingale is None
    assert "undecided" in str(result)


@pytest.mark.parametrize(
    ("model", "critical"),
    [(CEV(0.5, 1), 2), (CEV(0.5, 1 / 3), 4), (QNV(1, -1), 3), ("y^2*(2 + sin(log(y)))", 3)],
)
def test_which_powers_are_finite(model, critical):
    result = classify(model)
    assert result.critical_power == pytest.approx(critical, abs=1e-4)
    assert result.finite_at_infinity is True


@pytest.mark.parametrize(
    ("sigma", "critical"), [("y^1.00001", 1.00002), ("y*exp(1e-5*log(2 + y)^2)", math.inf)]
)
def test_the_critical_power_of_a_very_slow_or_very_fast_tail(sigma, critical):
    assert classify(sigma).critical_power == pytest.approx(critical, abs=1e-7)


def test_integrals_and_a_tail_that_proposition_3_does_not_cover():
    integrals = list(classify(CEV(0.5, 1)).integrals.values())
    assert integrals == pytest.approx([math.inf, 4, math.inf, 4])
    slow = classify("0.3*y*(1 + log(1 + y))^3")
    assert (slow.finite_at_infinity, slow.critical_power) == (False, 1)
