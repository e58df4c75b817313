"""Agreement within 4.5 standard errors has a false-alarm rate of 7e-6. Other rates are stated."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import rows

from bubblecheck import (
    CEV,
    QNV,
    AccuracyWarning,
    AssumptionError,
    Call,
    Digital,
    Forward,
    InputError,
    LocalVol,
    Power,
    Put,
    mc,
    pde,
)
from bubblecheck.validation import exact
from bubblecheck.validation.testing import assert_agrees

MODEL = CEV(0.5, 1)


@pytest.mark.parametrize("row", rows("prices", "model"))
def test_reference_prices_under_both_measures(row):
    for measure in ("f", "1/f")[: 1 + math.isfinite(row.spot)]:
        found = mc.price(*row.contract, paths=10**6, rng=1, measure=measure)
        assert abs(found.value - row.price) <= 4.5 * found.error
        assert found.error < 0.01 * row.price or row.price < 0.02


@pytest.mark.parametrize("row", rows("prices", "sigma"))
def test_reference_prices_for_any_sigma(row):
    found = mc.price(*row.contract, paths=62_500, rng=1)
    assert abs(found.value - row.price) <= 4.5 * found.error
    assert found.error / 4 < 0.01 * row.price or row.price < 0.02  # At 16 times the paths.


@pytest.mark.parametrize("row", rows("hard_prices"))
def test_hard_prices(row):
    assert_agrees(row.price, mc.price(*row.contract, rng=1), false_alarm=1e-5, resolution=0.05)


@pytest.mark.parametrize(
    ("sigma", "spot", "measure"),
    [
        ("0.4*y + 0.02*y^4", 3, "1/f"),  # Paths often come back from very near 0.
        ("0.3*y*(1 + log(1 + y))^3", 0.64, "1/f"),  # A step may land where the drift is steep.
        ("y^2*(2 + sin(log(y)))", 0.5, "1/f"),
        ("0.3*y^1.25", 500, "f"),  # Each payoff is replaced above its own level.
        ("max(0.3*y, 0.2*y^2)", math.inf, "f"),
    ],
)
def test_step_bias_is_inside_the_band(sigma, spot, measure):
    model = LocalVol(sigma)
    payoffs = [Forward(), Power(1.12 if "log(1" not in sigma else 0.5)]
    found = mc.prices(model, payoffs, 1, spot, paths=250_000, rng=1, measure=measure)
    for estimate, true in zip(found, pde.prices(model, payoffs, 1, spot), strict=True):
        assert_agrees(true, estimate, false_alarm=1e-5, resolution=0.06)
        assert estimate.bias > 1e-9 * true.value


@pytest.mark.parametrize("measure", ["f", "1/f"])
@pytest.mark.parametrize(("model", "p"), [(MODEL, 1.995), (QNV(1, -1), 2.99)], ids=str)
def test_a_power_next_to_the_critical_one(model, p, measure):
    found = mc.price(model, Power(p), 1, 3, rng=1, measure=measure)
    assert_agrees(exact.price(model, Power(p), 1, 3), found, false_alarm=1e-5, resolution=0.03)


@pytest.mark.parametrize("sampling", ["iid", "sobol"])
@pytest.mark.parametrize("model", [MODEL, LocalVol("0.5*y*sqrt(1 + y^2)")], ids=str)
def test_a_seed_gives_the_same_bits_however_it_is_run(model, sampling):
    def run(**options):
        found = mc.price(model, Call(1), 1, 3, paths=150_001, rng=9, sampling=sampling, **options)
        return found.value, found.error, found.low, found.tail_index

    with ThreadPoolExecutor(3) as pool:
        assert run(threads=1) == run(threads=2) == run(threads=5) == run(executor=pool)


def test_rng_follows_scipy():
    def run(rng):
        return mc.price(MODEL, Put(3), 1, 3, paths=1000, rng=rng)

    generator = np.random.default_rng(1)
    first, second, fresh = run(generator), run(generator), run(None)
    assert first.value == run(np.random.default_rng(1)).value != second.value
    assert run(fresh.seed).value == fresh.value


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        mc.price(MODEL, Call(3), 1, 3, paths=paths, rng=1, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak(1000)
    assert peak(2 * 10**7) < 1.2 * peak(10**6)


@pytest.mark.parametrize("measure", ["f", "1/f"])
@pytest.mark.parametrize("model", [CEV(0.5, 1 / 3), QNV(1, -1)], ids=str)
def test_sobol_is_right_and_far_more_precise(model, measure):
    iid, sobol = (
        mc.price(model, Call(3), 1, 3, paths=2**19, rng=1, measure=measure, sampling=sampling)
        for sampling in ("iid", "sobol")
    )
    assert_agrees(exact.price(model, Call(3), 1, 3), sobol, false_alarm=1e-5, resolution=0.05)
    assert sobol.error < iid.error / 3


def test_running_to_a_precision():
    found = mc.price(MODEL, Call(3), 1, [1, 3], rtol=0.01, rng=1)
    assert (found.half_width() <= 0.01 * found.value).all()
    assert (found.half_width() > 0.005 * found.value).all()
    with pytest.warns(AccuracyWarning, match="did not reach rtol.*raise max_paths"):
        assert mc.price(MODEL, Call(3), 1, 3, rtol=1e-5, max_paths=10**5, rng=1).paths == 10**5


def test_infinite_variance_is_flagged_with_its_tail_index():
    with pytest.warns(AccuracyWarning, match="heavy tail"):
        found = mc.price(MODEL, Power(1.45), 1, math.inf, rng=1, plain=True)
    assert not found.trusted
    assert found.tail_index == pytest.approx(2 / 1.45, abs=4.5 * 1.38 / 20)  # Hill's error at 400.


def test_a_mostly_zero_payoff_is_trusted_only_with_enough_hits():
    assert mc.price(MODEL, Digital(30), 1, 1, paths=10**6, rng=1, plain=True).tail_index == math.inf
    with pytest.warns(AccuracyWarning, match="rests on about"):
        mc.price(MODEL, Digital(10), 1, 1, paths=3000, rng=1, plain=True)


@pytest.mark.parametrize(
    ("payoff", "spot", "measure"), [(Call(9), 1, "f"), (Forward(), 1e12, "1/f")]
)
def test_no_hits_never_give_a_zero_width_band(payoff, spot, measure):
    tau, plain = (1e-3, False) if measure == "f" else (1, True)
    with pytest.warns(AccuracyWarning, match="same value"):
        found = mc.price(MODEL, payoff, tau, spot, paths=10**4, rng=1, measure=measure, plain=plain)
    assert found.value == 0 and not found.trusted
    assert found.high > exact.price(MODEL, payoff, tau, spot).value


def test_results_are_shaped_like_the_spot():
    found = mc.price(MODEL, Call(3), 0, [[1, 4], [5, 6]])
    assert found.high.tolist() == [[0, 1], [2, 3]]
    assert found.to_frame().spot.tolist() == [1, 4, 5, 6]
    assert isinstance(mc.price(MODEL, Put(3), 1, 3, paths=1000, rng=1).low, float)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paths": 0}, "paths must be"),
        ({"paths": 100, "rtol": 0.1}, "not both"),
        ({"measure": "q"}, "unknown measure"),
        ({"measure": "1/f", "spot": math.inf}, "use measure f"),
        ({"sampling": "halton"}, "valid: iid, sobol"),
        ({"confidence": 99}, "confidence must be"),
        ({"rng": -1}, "rng must be"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mc.price(MODEL, Forward(), 1, **{"spot": 3} | options)


def test_the_dual_measure_needs_assumption_1():
    with pytest.raises(AssumptionError, match=r"condition \(a\)"):
        mc.price(LocalVol("y*log(2+y)^0.75"), Forward(), 1, 1, measure="1/f")


def test_a_typed_sigma_whose_tail_starts_beyond_the_range_of_floats():
    found = mc.price(LocalVol("0.2*y^1.00001"), Call(1), 1, 1, paths=10**5, rng=1)
    assert_agrees(0.079655674554071, found, false_alarm=1e-5, resolution=0.03)


@pytest.mark.parametrize(
    ("model", "tau", "spot", "measure"),
    [
        (CEV(0.208, 0.383), 0.276, 1.469, "1/f"),  # One path in 70,000 is killed.
        (CEV(0.5, 0.01), 1, 0.5, "f"),
        (LocalVol("0.02*y^20"), 0.003, 0.07, "f"),
    ],
)
def test_rounding_noise_does_not_pass_for_variance(model, tau, spot, measure):
    with pytest.warns(AccuracyWarning, match="same value"):
        found = mc.price(model, Forward(), tau, spot, paths=2000, rng=1, measure=measure)
    assert found.low < pde.price(model, Forward(), tau, spot).value < found.high


def test_the_band_allows_for_a_killing_that_no_path_saw():
    model = CEV(0.208, 0.383)
    found = mc.price(model, Call(1e-6), 0.276, 1.469, paths=2000, rng=1, measure="1/f")
    assert (
        found.low
        < exact.price(model, Call(1e-6), 0.276, 1.469).value
        < found.value - 5 * found.error
    )
