import math

import numpy as np
import pytest
from scipy import special

from bubblecheck import InputError, pde
from bubblecheck.mc.running.run import Run
from bubblecheck.validation.claims.explosion import survival
from bubblecheck.validation.testing import assert_agrees


@pytest.mark.parametrize("nu", [0.02, 1 / 3, 1, 2.5, 20])
def test_bessel_closed_form(nu):
    x = np.array([0.01, 0.5, 3, 8])
    found = pde.explosion("1", lambda x: (0.5 - nu) / x, 1, x)
    assert (np.abs(found.value - special.gammainc(nu, x**2 / 2)) <= found.error).all()
    assert found.error.max() < 1e-8


@pytest.mark.parametrize(
    ("c", "p", "tau", "x"), [(1, 1, 1, 1.5), (5, 2, 0.1, 1.2), (0.5, 0.5, 1, 0.7)]
)
def test_a_dominant_drift_against_simulation(c, p, tau, x):
    solved = pde.explosion("1", f"-{c}*x^-{1 + p}", tau, x)
    assert_agrees(
        solved,
        survival(c, p, tau, x, Run(60_000, seed=1)),
        false_alarm=1e-4,
        resolution=0.02,
        scale=1,
    )


def test_a_volatility_other_than_1():
    # 1/X is Brownian motion, so X explodes when that reaches 0.
    assert pde.explosion("x^2", "x", 1, 1).value == pytest.approx(
        math.erf(math.sqrt(0.5)), rel=1e-9
    )


def test_exit_from_an_interval():
    k = np.arange(1, 40, 2) * np.pi
    series = (4 / k * np.sin(k * 0.3) * np.exp(-(k**2) * 0.05)).sum()
    assert pde.explosion("1", "0", 0.1, 2.3, interval=(2, 3)).value == pytest.approx(
        series, rel=1e-8
    )


@pytest.mark.parametrize(("s", "b"), [("1", "0.5/x"), ("1", "1/x"), ("x", "0")])
def test_a_process_that_never_explodes(s, b):
    assert pde.explosion(s, b, 1, 1).value == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    ("s", "b", "x", "message"),
    [
        ("1", "0", -1, "x must lie inside"),
        ("1", "y", 1, "unknown name 'y'"),
        ("1", "sqrt(x - 0.5)", 1, "near x = 0.4"),
    ],
)
def test_bad_input(s, b, x, message):
    with pytest.raises(InputError, match=message):
        pde.explosion(s, b, 1, x)
