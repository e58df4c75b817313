import itertools

import mpmath
import numpy as np
import pytest

from bubblecheck.validation.formulas import black_scholes

CASES = [
    (vol, is_call, strike, tau, 100.0, 0.05, 0.02)
    for vol, is_call, strike, tau in itertools.product(
        [0.01, 0.2, 1.5], [True, False], [30, 99.9, 100, 100.01, 250], [1e-8, 0.02, 1, 30]
    )
]


def oracle(vol, is_call, strike, tau, spot, rate, dividend):
    with mpmath.workdps(60):
        tau, sign = mpmath.mpf(tau), 1 if is_call else -1
        asset, cash = spot * mpmath.exp(-dividend * tau), strike * mpmath.exp(-rate * tau)
        s = vol * mpmath.sqrt(tau)
        plus, minus = (mpmath.log(asset / cash) / s + side * s / 2 for side in (1, -1))
        return float(sign * (asset * mpmath.ncdf(sign * plus) - cash * mpmath.ncdf(sign * minus)))


def test_prices_keep_their_digits_far_out_of_the_money():
    true = [oracle(*case) for case in CASES]
    assert black_scholes.price(*np.transpose(CASES)) == pytest.approx(true, rel=1e-8, abs=1e-300)


def test_the_inversion_gives_the_volatility_back():
    vol, *contract = np.transpose(CASES)
    value = black_scholes.price(vol, *contract)
    visible = value - black_scholes.limits(*contract).low > 1e-6 * value + 1e-300
    assert visible.sum() > 60
    found = black_scholes.implied_vol(value, *contract)
    assert found[visible] == pytest.approx(vol[visible], rel=1e-9)


def test_no_volatility_exists_outside_the_limits():
    found = black_scholes.implied_vol([19.9, 20, 100, 101, -1, np.nan], True, 80, 1, 100)
    assert np.array_equal(found, [np.nan, 0, *[np.nan] * 4], equal_nan=True)
    degenerate = black_scholes.implied_vol(1, False, [1, 0, 2, 2], [0, 1, 1, 1], [1, 1, 0, np.inf])
    assert np.isnan(degenerate).all()


def test_a_certain_outcome_has_its_intrinsic_value():
    found = black_scholes.price([0, 1, 1, 1], True, [80, 80, 0, 80], [1, 0, 1, 1], [100, 100, 5, 0])
    assert found.tolist() == [20, 20, 5, 0]
