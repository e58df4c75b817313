"""Each misprint of the paper, as printed and as corrected. docs/paper.md lists them."""

import math

import numpy as np
import pytest
from scipy import special
from scipy.stats import norm

from bubblecheck import CEV, QNV, Forward, LocalVol, Power, pde
from bubblecheck.pde.published.methods.song_yang import SongYang
from bubblecheck.pde.published.methods.tsuzuki_pitman import TsuzukiPitman
from bubblecheck.validation import exact
from bubblecheck.validation.claims.controls import PrintedTail


def test_the_tail_term_of_the_boundary_condition_for_other_payoffs():
    model, payoff = CEV(0.5, 1), Power(1.45)
    printed = PrintedTail(model, pde.Grid(), 1.0).scheme([payoff]).final()[100, 0]
    assert printed == pytest.approx(8.55, abs=0.01)
    assert pde.price(model, payoff, 1, 5, method="tsuzuki").value == pytest.approx(11.16, abs=0.01)


def test_the_sign_of_f_for_qnv():
    model = QNV(0.7, -2)
    x = model.f_inverse(3)
    assert -model.l / 2 * (1 - 1 / np.tanh(model.b * x / 2)) == pytest.approx(-3)
    assert model.f(x) == pytest.approx(3)


def test_the_sign_in_the_slope_of_the_qnv_forward():
    b, l, tau, y = 0.7, -2, 1.3, 3
    root = b * math.sqrt(tau)
    minus, plus = (math.log(y / (y - l)) / root + side * root / 2 for side in (-1, 1))

    def slope(sign):
        bracket = y * (sign * norm.pdf(minus) - norm.pdf(plus)) + l * norm.pdf(minus)
        return norm.cdf(-minus) - norm.cdf(plus) - l / root / (y * (y - l)) * bracket

    true = pde.greeks(QNV(b, l), Forward(), tau, y).delta.value
    assert slope(+1) == pytest.approx(0.2905, abs=1e-4)
    assert slope(-1) == pytest.approx(true) == pytest.approx(0.0573941, abs=1e-7)


def test_the_limit_of_that_slope():
    model, x = QNV(1, -1), 1e-4
    limit = pde.greeks(model, Forward(), x**2, model.f(x)).delta.value
    assert limit == pytest.approx(norm.cdf(1) - norm.cdf(-1) - 2 * norm.pdf(1), abs=1e-4)
    assert limit == pytest.approx(0.198748, abs=1e-4)


def test_x_in_the_cev_power_formula_is_a_square():
    model, p, y = CEV(1, 1), 1.45, 3

    def formula(x):
        return special.gamma(2 - p) * (x / 2) ** p * special.hyp1f1(p, 2, -x / 2) * y**p

    true, x = pde.price(model, Power(p), 1, y).value, model.f_inverse(y)
    assert formula(x**2) == pytest.approx(true)
    assert formula(x) != pytest.approx(true, rel=0.05)


def test_theta_n_takes_lambda_n():
    """Θ_n is proportional to 1/j, so only one index can give the price at infinity."""
    model, grid = CEV(1, 0.5), pde.Grid(cutoff=200, dt=1e-3)
    method, y = TsuzukiPitman(model, grid, 1.0), grid.y()
    knocked_out = SongYang(model, grid, 1.0).scheme([Forward()]).final()[:, 0]

    def theta(j):
        return 2 / j * np.trapezoid(knocked_out, y)  # λ_j = (1 − y/j)·y, so λ_j″ = −2/j.

    true = exact.price(model, Forward(), 1, math.inf).value
    assert method.at_infinity([Forward()])[-1, 0] == pytest.approx(theta(200))
    assert theta(200) == pytest.approx(true, rel=0.03)


def test_the_karatzas_ruf_map_needs_the_slope_of_phi():
    # Brownian motion killed at 0 has the scale x, so φ = 1/x, and σ = |φ′|·s = y², not s = 1.
    survival = pde.explosion("1", "0", 1, 0.5).value
    assert pde.price(LocalVol("y^2"), Forward(), 1, 2).value / 2 == pytest.approx(survival)
    assert pde.price(LocalVol("1"), Forward(), 1, 2).value / 2 != pytest.approx(survival, rel=0.5)
