import math

import mpmath
import pytest
from reference import rows

from bubblecheck import CEV, QNV, Call, Forward, InputError, LocalVol, Put
from bubblecheck.validation import exact


@pytest.mark.parametrize("row", rows("prices", "model") + rows("hard_prices"))
def test_reference_prices(row):
    found = exact.price(*row.contract)
    assert found.value == pytest.approx(row.price, rel=1e-10, abs=0)
    assert abs(found.value - row.price) <= found.error + row.accuracy * row.price


def oracle(model, tau):
    """The forward, in the paper's form and in high precision."""
    if isinstance(model, CEV):
        nu, a = mpmath.mpf(model.nu), model.a
        return lambda y: (
            y * mpmath.gammainc(nu, 0, 2 * (nu / a) ** 2 / (y ** (1 / nu) * tau), regularized=True)
        )

    def forward(y):
        root = model.b * mpmath.sqrt(tau)
        minus, plus = (mpmath.log(y / (y - model.l)) / root + side * root / 2 for side in (-1, 1))
        return y - (y - model.l) * mpmath.ncdf(minus) - y * mpmath.ncdf(plus)

    return forward


@pytest.mark.parametrize("spot", [0.5, 3, 40])
@pytest.mark.parametrize("model", [CEV(0.5, 1), CEV(0.5, 1 / 3), QNV(0.7, -2)], ids=str)
def test_derivatives_of_the_forward(model, spot):
    with mpmath.workdps(40):
        delta, gamma = (float(mpmath.diff(oracle(model, 1.3), spot, n)) for n in (1, 2))
    assert exact.forward_delta(model, 1.3, spot).value == pytest.approx(delta, rel=1e-10)
    assert exact.forward_gamma(model, 1.3, spot).value == pytest.approx(gamma, rel=1e-10)


def test_a_users_payoff_is_integrated_against_the_density():
    model, spots = QNV(1, -1), [0.5, 3, math.inf]
    legs = [exact.price(model, Call(strike), 1, spots).value for strike in (1, 2)]
    spread = exact.price(model, lambda y: min(max(y - 1, 0), 1), 1, spots)
    assert spread.value == pytest.approx(legs[0] - legs[1], rel=1e-9)


def test_a_start_very_far_from_infinity_keeps_its_digits():
    found = exact.price(CEV(4.8, 0.05), Put(0.067), 0.1, 0.0265)
    assert found.value == pytest.approx(0.0405, rel=1e-12)
    assert found.error < 1e-12


def test_other_models_are_refused():
    with pytest.raises(InputError, match="closed forms for CEV"):
        exact.price(LocalVol("y^2"), Forward(), 1, 1)


def test_a_spot_so_high_that_its_position_underflows():
    high, infinite = exact.price(CEV(4.5, 0.01), Forward(), 60, [1e4, math.inf]).value
    assert high == infinite > 0.8
