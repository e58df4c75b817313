"""Kinks in σ, and payoffs that are narrow or bend weakly."""

import math

import numpy as np
import pytest
from reference import rows
from scipy import integrate, stats

from bubblecheck import AccuracyWarning, BlackScholes, LocalVol, pde
from bubblecheck.numerics import breakpoints


@pytest.mark.parametrize("row", rows("kinked_prices"))
def test_reference_prices(row):
    result = pde.price(*row.contract)
    assert result.value == pytest.approx(row.price, rel=max(1e-7, row.accuracy), abs=0)
    assert abs(result.value - row.price) <= 3 * result.error + row.accuracy * abs(row.price)


@pytest.mark.parametrize("width", [0.004, 0.42, 3])
def test_the_tails_of_a_narrow_bump_count(width):
    law = stats.lognorm(0.431, scale=494.835 * math.exp(-(0.431**2) / 2))
    true, _ = integrate.quad(
        lambda x: math.exp(-x * x) * law.pdf(358.775 + width * x) * width, -9, 9, epsrel=1e-13
    )
    found = pde.price(BlackScholes(0.431), f"exp(-((y - 358.775)/{width})^2)", 1, 494.835)
    assert abs(found.value - true) <= found.error + 1e-13 * true


@pytest.mark.parametrize("knee", [83, 91.3, 104, 126, 119, 146, 150])
def test_a_kink_that_the_search_misses_is_inside_the_error(knee, monkeypatch):
    true = pde.price(LocalVol(f"y*min(0.2, 0.2*({knee}/y)^0.2)"), "call(107)", 5, 100)
    blind = breakpoints.Breakpoints(breakpoints.NOWHERE, breakpoints.NOWHERE)
    monkeypatch.setattr(breakpoints, "find", lambda *_: blind)
    model = LocalVol(lambda y: y * np.minimum(0.2, 0.2 * (knee / y) ** 0.2))
    found = pde.price(model, "call(107)", 5, 100, rtol=1e-5)
    assert not len(model.edges)
    assert abs(found.value - true.value) <= found.error


def test_a_callable_that_was_zero_wherever_it_was_sampled_is_doubted():
    with pytest.warns(AccuracyWarning, match="wherever it was sampled"):
        pde.price(BlackScholes(0.2), lambda y: abs(y - 4500) < 1e-4, 1, 4500)
