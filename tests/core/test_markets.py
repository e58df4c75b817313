import math
import pickle

import numpy as np
import pytest

from bubblecheck import CEV, QNV, AssumptionError, BlackScholes, InputError, LocalVol, classify
from bubblecheck.models.market import Market
from bubblecheck.problem import Problem
from bubblecheck.specs import parse_model

TIMES = np.array([0, 1e-9, 0.3, 0.7, 1, 2.5, 30])


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        (-0.01, -0.01 * TIMES),
        ("0.02 + 0.01*t", 0.02 * TIMES + 0.005 * TIMES**2),
        ("0.03*sqrt(t)", 0.02 * TIMES**1.5),
        ("0.05*(t > 0.4)", 0.05 * np.maximum(TIMES - 0.4, 0)),
        ("3*(abs(t - 0.5) < 1e-4)", 6e-4 * (TIMES > 0.5)),
        (lambda t: 0.05 if t > 0.4 else 0.0, 0.05 * np.maximum(TIMES - 0.4, 0)),
        (lambda t: 0.04 * np.exp(-t), 0.04 * -np.expm1(-TIMES)),
    ],
)
def test_a_curve_is_a_forward_rate(rate, integral):
    market = Market(rate, 0.01)
    assert market.discount(TIMES) == pytest.approx(np.exp(-integral), rel=1e-11)
    assert market.log_growth(TIMES) == pytest.approx(integral - 0.01 * TIMES, abs=1e-11)


def test_the_jumps_of_both_curves_are_edges():
    market = Market("0.05*(t > 0.4)", "min(t, 0.7)/10")
    assert market.edges(1) == pytest.approx([0.4, 0.7], abs=1e-12)
    assert market.edges(0.5) == pytest.approx([0.4], abs=1e-12)


def test_a_rate_typed_as_arithmetic_is_a_constant():
    assert BlackScholes(0.2, rate="1/20") == BlackScholes(0.2, rate=0.05) != BlackScholes(0.2)


@pytest.mark.parametrize(
    "model",
    [
        CEV(2, beta=-0.5, rate=0.05, dividend=-0.1),
        QNV(1, -1, dividend="0.01*min(t, 2)"),
        BlackScholes(1 / 3, rate="0.02 + 0.01*t"),
        LocalVol("y*(0.2 + t/10)", kinks=[3], rate=0.03),
        LocalVol.from_table([1, 2], [[0.2, 0.3], [0.3, 0.4]], [0, 1], "linear", rate="t/100"),
    ],
    ids=str,
)
def test_a_model_survives_its_suite_entry_and_pickling(model):
    model.check_until(2)
    for copy in (parse_model(**model.entry()), pickle.loads(pickle.dumps(model))):
        assert (str(copy), copy.market) == (str(model), model.market)
        assert copy.sigma([0.5, 5], t=0.5).tolist() == model.sigma([0.5, 5], t=0.5).tolist()


def test_rates_given_beside_one_sigma_do_not_reach_the_next():
    assert parse_model(sigma="0.2*y*(1 + t)", rate=0.05).at(1).rate == 0.05
    assert parse_model(sigma="0.2*y*(1 + t)").at(1).rate == 0


@pytest.mark.parametrize(("beta", "bubble"), [(-1, False), (0.5, False), (1, False), (1.01, True)])
def test_cev_takes_any_beta_and_rates_make_no_bubble(beta, bubble):
    model = CEV(0.3, beta=beta, rate=0.1)
    assert model.sigma(4) == pytest.approx(0.3 * 4**beta)
    assert model.conditions == LocalVol(f"0.3*y^({beta})").conditions
    assert classify(model).strict_local_martingale is bubble


def test_the_papers_process_refuses_a_drift():
    with pytest.raises(AssumptionError, match=r"no drift; got rate=0\.05"):
        CEV(0.5, 1, rate=0.05).drift(1.0)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (math.nan, "rate must be a finite number; got nan"),
        (math.inf, "rate must be a finite number; got inf"),
        (None, "rate must be a finite number"),
        ([0.01, 0.02], "rate must be a finite number"),
        ("0.01*y", "rate.*y"),
        ("5%", "rate"),
        ("1/t", "not a finite number at t = 0"),
        ("sqrt(1 - t)", "not a finite number"),
        ("0.01/(t - 1.2345)", "not a finite number"),
        ("0.01/abs(t - 1.2345)", "not a finite number"),
        (-500, "discount factor .* overflows"),
        ("exp(9*t)", "discount factor .* overflows"),
        (lambda t, y: t, "function of t alone"),
    ],
)
def test_bad_rates_are_refused(rate, message):
    with pytest.raises(InputError, match=message):
        Problem.checked(BlackScholes(0.2, rate=rate), "call(1)", 2, 1)


def test_a_rate_needs_to_make_sense_only_until_maturity():
    model = Problem.checked(BlackScholes(0.2, rate="0.1*sqrt(1.5 - t)"), "call(1)", 1.2, 1).model
    assert model.market.rate.integral(1.2) == pytest.approx((1.5**1.5 - 0.3**1.5) / 15, rel=1e-10)


def test_a_rate_may_be_given_only_once():
    with pytest.raises(InputError, match="rate is given twice"):
        parse_model("bs(vol=0.2, rate=0.01)", rate=0.02)
