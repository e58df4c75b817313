"""Where σ and payoffs bend."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bubblecheck import CustomPayoff, InputError, LocalVol


def assert_has(edges, levels, tolerance=1e-13):
    assert max(np.abs(edges - np.log(level)).min() for level in levels) < tolerance


@pytest.mark.parametrize(
    ("payoff", "levels"),
    [
        ("max(y - 100, 0)^2", [100]),
        ("max(y - 100, 0)^9", [100]),
        ("abs(y - 4500) < 0.05", [4499.95, 4500.05]),
        ("max(1e-4 - abs(y - 4500), 0)", [4499.9999, 4500, 4500.0001]),
        ("(y - 7)^2 < 1e-8", [6.9999, 7.0001]),
        ("y^2 - 14*y + 48.9999 < 0", [6.99, 7.01]),
        ("y^2 - 9000*y + 20249999 < 0", [4499, 4501]),
        ("where(y > 1e-30, 1, 2)", [1e-30]),
        ("min(y, 3, y^2)", [1, 3]),
        ("sqrt((y - 2)^2)", [2]),
        ("abs(log(y/3))", [3]),
    ],
)
def test_an_expression_knows_its_kinks(payoff, levels):
    assert_has(CustomPayoff(payoff).edges, levels, 1e-12)
    assert_has(LocalVol(f"y*(1 + ({payoff}))").edges, levels, 1e-12)


@given(st.floats(-7, 12), st.floats(0.01, 2))
def test_a_kinked_smile_at_any_scale(log_level, power):
    level = float(np.exp(log_level))
    model = LocalVol(f"y*min(0.2, 0.2*({level!r}/y)^{power!r})")
    assert model.kinks_known and not len(model.jumps)
    assert_has(model.edges, [level], 1e-11)


@pytest.mark.parametrize(
    "payoff", ["y^1.5", "log(1 + y)", "1 - exp(-y)", "sqrt(1 + y) - 1", lambda y: np.log(1 + y)]
)
def test_rounding_is_no_kink(payoff):
    assert not len(CustomPayoff(payoff).edges)


def test_a_callable_with_many_kinks_keeps_them():
    knots = np.geomspace(0.001, 0.1, 40)
    assert_has(CustomPayoff(lambda y: np.interp(y, knots, knots**2)).edges, knots, 1e-6)


def test_a_callable_is_searched_and_its_named_kinks_are_exact():
    knots = np.linspace(50, 150, 11)

    def smile(y):
        return y * np.interp(y, knots, 0.2 + (knots / 100 - 1) ** 2)

    assert not LocalVol(smile).kinks_known
    assert_has(LocalVol(smile).edges, knots, 1e-8)
    assert_has(LocalVol(smile, kinks=knots).edges, knots)


def test_jumps_are_told_from_bends():
    model = LocalVol("y*(0.2 + 0.1*(y > 2) + 0.1*max(y - 3, 0))")
    assert np.exp(model.jumps) == pytest.approx([2])


def test_a_callable_that_was_never_seen_to_pay_has_a_caveat():
    def narrow(y):
        return 1.0 * (np.abs(y - 4500) < 0.0005)

    assert "0 wherever it was sampled" in CustomPayoff(narrow).caveats[0]
    assert not CustomPayoff(narrow, kinks=[4499.9995, 4500.0005]).caveats
    assert not CustomPayoff("0").caveats


@pytest.mark.parametrize("kinks", [[-1], [np.nan], "80", [np.inf]])
def test_bad_kinks_are_refused(kinks):
    with pytest.raises(InputError, match="kinks must be"):
        LocalVol(lambda y: y, kinks=kinks)
