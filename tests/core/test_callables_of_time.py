"""Short events, poles and misleading arguments in a callable of t."""

import numpy as np
import pytest

from bubblecheck import AccuracyWarning, BlackScholes, InputError, LocalVol

DAY, HOUR = 1 / 365, 1 / 8760
FOUND = [(1, HOUR), (2, HOUR), (10, DAY), (30, DAY), (200, DAY)]


def starts(tau, count):
    return np.random.default_rng(0).uniform(0, 0.99 * tau, count)


def event(start, length):
    return lambda t: 1.0 * (t > start) * (t < start + length)


@pytest.mark.parametrize(("tau", "length"), FOUND)
def test_a_short_dividend_is_found(tau, length):
    for start in starts(tau, 20):
        model = BlackScholes(0.2, dividend=event(start, length))
        model.check_until(tau)
        assert model.market.dividend.integral(tau) == pytest.approx(length, rel=1e-7)


@pytest.mark.parametrize(("tau", "length"), FOUND)
def test_a_short_event_in_sigma_is_found(tau, length):
    for start in starts(tau, 4):
        during = event(start, length)
        model = LocalVol(lambda t, y, during=during: y * (0.2 + during(t)))
        assert model.time_edges(tau) == pytest.approx([start, start + length], abs=1e-9)


def test_an_event_too_short_for_the_search_is_taken_whole_or_not_at_all():
    found = set()
    for start in starts(10, 100):
        model = BlackScholes(0.2, dividend=event(start, 3 * HOUR))
        model.check_until(10)
        found.add(round(float(model.market.dividend.integral(10)) / HOUR, 6))
    assert found == {0, 3}


def test_an_expression_has_no_shortest_event():
    model = BlackScholes(0.2, dividend="1e4*(t > 0.83)*(t < 0.83 + 1e-6)")
    assert model.market.dividend.integral(30) == pytest.approx(0.01)


@pytest.mark.parametrize(
    "vol",
    [
        lambda t: 0.2 / abs(t - 0.3712),
        lambda t: 0.2 / abs(t - 0.3712) ** 0.1,
        lambda t: 0.2 + 1e-6 / abs(t - 0.3712),
        lambda t: 0.2 + 1e-4 / (t - 0.3712) ** 2,
    ],
)
def test_a_pole_in_time_is_refused(vol):
    model = LocalVol(lambda t, y: y * vol(t))
    model.check_until(0.37)
    with pytest.raises(InputError, match=r"sigma .* is infinite .*at t = 0\.3712;"):
        model.check_until(1)


def test_a_high_and_narrow_peak_is_no_pole():
    model = LocalVol(lambda t, y: y * (0.2 + 50 / (1 + 1e10 * (t - 0.37) ** 2)))
    assert np.abs(model.time_edges(1) - 0.37).min() < 1e-4


@pytest.mark.parametrize(
    ("sigma", "fate"),
    [
        (lambda s, t=0: s * (0.2 + t), "keeps its default"),
        (lambda t: 0.2 * t, "is given the level"),
    ],
)
def test_a_time_that_is_never_passed_is_a_warning(sigma, fate):
    with pytest.warns(AccuracyWarning, match=f"not told the time: t {fate}"):
        model = LocalVol(sigma)
    assert model.is_steady and model.sigma(100) == pytest.approx(20)


def test_a_time_in_second_place_is_refused():
    with pytest.raises(InputError, match=r"would be given the time as y\."):
        LocalVol(lambda y, t: y * (0.2 + t))
    assert LocalVol(lambda y, vol=0.2: y * vol).is_steady
