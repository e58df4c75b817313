import math
import pickle

import numpy as np
import pytest
from scipy import integrate

from bubblecheck import CEV, QNV, AssumptionError, InputError, LocalVol
from bubblecheck.specs import parse_model

MODELS = [CEV(0.5, 1), CEV(0.5, 1 / 3), QNV(0.7, -2), LocalVol("0.2*y + 0.3*y^1.75")]
Y = np.array([0.05, 1, 3, 200])


@pytest.mark.parametrize("model", MODELS, ids=str)
class TestDynamics:
    def test_f_inverse_is_the_integral_of_one_over_sigma(self, model):
        def integrand(u):
            return math.exp(u) / model.sigma(math.exp(u))

        expected = [integrate.quad(integrand, math.log(y), 100, epsrel=1e-12)[0] for y in Y]
        assert model.f_inverse(Y) == pytest.approx(expected, rel=1e-9)
        assert model.f(expected) == pytest.approx(Y, rel=1e-8)
        assert (model.f(0), model.f_inverse(math.inf)) == (math.inf, 0)

    @pytest.mark.parametrize("measure", ["f", "1/f"])
    def test_scale_is_harmonic_and_speed_is_its_dual(self, model, measure):
        x = model.f_inverse(Y)
        h = 1e-3 * np.minimum(x, 1)
        below, here, above = (model.scale(x + k * h, measure) for k in (-1, 0, 1))
        slope, bend = (above - below) / (2 * h), (above - 2 * here + below) / h**2
        assert model.drift(x, measure) == pytest.approx(-bend / (2 * slope), rel=2e-3)
        assert model.speed_density(x, measure) == pytest.approx(2 / slope, rel=1e-4)

    def test_survives_pickling(self, model):
        x = model.f_inverse(3)
        assert pickle.loads(pickle.dumps(model)).f(x) == model.f(x)


def test_beta_and_nu_name_the_same_model():
    assert CEV(0.5, beta=1.5) == CEV(a=0.5, nu=1) == parse_model("CEV(a = 1/2, nu=1)", None)


@pytest.mark.parametrize("sigma", [lambda y: 0.5 * y**1.5, lambda y: 0.5 * math.pow(y, 1.5)])
def test_a_callable_may_take_arrays_or_scalars(sigma):
    assert LocalVol(sigma).f_inverse(Y) == pytest.approx(CEV(0.5, 1).f_inverse(Y), rel=1e-10)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CEV(-1, 1), "a must be .* above 0; got -1"),
        (lambda: CEV(1), "exactly one of nu and beta"),
        (lambda: CEV(1, beta=math.inf), "beta must be"),
        (lambda: CEV(1, math.nan), "nu must be"),
        (lambda: QNV(1, 2), "l must be .* below 0; got 2"),
        (lambda: parse_model("cev(a=1, mu=2)", None), "did you mean 'nu'"),
        (lambda: parse_model("heston(1)", None), "valid: cev, qnv"),
        (lambda: parse_model(None, None), "exactly one"),
        (lambda: LocalVol("y*(2 - y)"), "negative for y from about 2"),
        (lambda: LocalVol("y*(1e9 - y)"), "negative for y from about 1e\\+09"),
        (lambda: LocalVol("y*(y - 2.345)^2"), "zero.* at y = 2.345"),
        (lambda: LocalVol("sqrt(y - 1)"), "NaN.* for y from 0 to"),
        (lambda: LocalVol("y/abs(y - 1.7)"), "infinite at y = 1.7"),
        (lambda: LocalVol(3), "expression in y or a callable"),
    ],
)
def test_bad_models_are_refused_with_the_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_f_needs_infinity_to_be_near():
    with pytest.raises(AssumptionError, match=r"condition \(a\)"):
        LocalVol("0.2*y").f_inverse(1)
