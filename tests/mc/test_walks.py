"""Paths under any model. Each comparison with a true price has a false-alarm rate of 1e-5."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import rows
from scipy import stats

from bubblecheck import (
    CEV,
    AccuracyWarning,
    American,
    AssumptionError,
    BlackScholes,
    Call,
    Digital,
    ExerciseRule,
    Forward,
    InfinitePriceError,
    InputError,
    KnockIn,
    KnockOut,
    LocalVol,
    Power,
    Put,
    mc,
    pde,
)
from bubblecheck.mc.walks import barriers, payments
from bubblecheck.validation import exact
from bubblecheck.validation.testing import assert_agrees

CONFIDENCE = 1 - 1e-5
BUBBLE = CEV(0.5, beta=1.5, rate=0.05)
MIXED = LocalVol("0.2*y + 0.3*y^1.75")


def simulated(*problem, paths=2**13, **options):
    return mc.price(*problem, paths=paths, rng=1, confidence=CONFIDENCE, threads=1, **options)


def assert_holds(found, true, within):
    """The band holds the true price, and is narrower than that part of it."""
    assert found.low <= true <= found.high
    assert found.half_width() < within * abs(true)


def by_model(*names):
    """Reference rows that differ only in their contracts, each group as one parameter."""
    groups = {}
    for row in (param.values[0] for name in names for param in rows(name)):
        if "american" not in row.payoff:
            groups.setdefault((str(row.model), row.tau, row.spot), []).append(row)
    return [pytest.param(group, id=str(key)) for key, group in groups.items()]


@pytest.mark.parametrize(
    "group", by_model("market_prices", "surface_prices", "table_prices", "exotic_prices")
)
def test_reference_prices(group):
    model, _, tau, spot = group[0].contract
    payoffs = [row.payoff for row in group]
    found = mc.prices(model, payoffs, tau, spot, paths=2**15, rng=1, confidence=CONFIDENCE)
    for estimate, row in zip(found, group, strict=True):
        assert_holds(estimate, row.price, 0.1)


@pytest.mark.filterwarnings("ignore:.*same value")
@pytest.mark.parametrize("row", rows("kinked_prices"))
def test_kinks_and_narrow_or_shifted_payoffs(row):
    is_narrow = row.price < 0.1
    assert_holds(simulated(*row.contract, paths=2**15), row.price, 30 if is_narrow else 0.1)


@pytest.mark.parametrize(
    ("model", "payoff", "tau", "spot", "within"),
    [
        (LocalVol("y*log(2 + y)^0.55"), Forward(), 20, 3, 0.1),  # Infinity is very far.
        (LocalVol("y*where(y < 1, 0.5, 0.2)"), Put(1.1), 1, 1.2, 0.15),
        (LocalVol("y*where(abs(y - 1.2) < 0.01, 0.05, 0.3)"), Call(1), 1, 1, 0.1),
        (LocalVol("where(t < 0.1, 0.5*y^2, 0.3*y)"), Forward(), 1, math.inf, 0.05),
        (CEV(0.5, beta=-30, rate=0.05), Put(1), 1, 1, 0.2),
        (BlackScholes(0.01, rate=0.1), Call(100), 0.25, 98, 0.03),
        (BlackScholes(2), "log(y)", 30, 100, 0.03),
        (BUBBLE, Power(1.8), 1, math.inf, 0.9),  # Plain averaging has a tail index of 1.1.
        (BUBBLE, KnockIn(Call(3), lower=2, upper=8, rebate=0.5), 1, 3, 0.05),
        (BUBBLE, KnockIn(Call(3), lower=4), 1, 3, 0.05),
        (BUBBLE, KnockOut(Call(3), upper=1e6, rebate=1e6), 1, 3, 0.03),
        (BlackScholes(0.2, rate=0.2), KnockOut(Put(1), upper=150, rebate=1), 10, 100, 0.02),
        (LocalVol("y*where(y < 1.2, 0.3, 0.002)"), KnockOut(Call(1), upper=1.2), 1, 1, 0.3),
        (
            LocalVol("0.3*y^0.7", rate="0.02 + 0.1*t", dividend="where(t < 1, 0, 0.3)"),
            KnockOut(Put(1), lower=0.6, rebate=0.3),
            2,
            1,
            0.02,
        ),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:power.*heavy tail")
def test_awkward_problems(model, payoff, tau, spot, within):
    true = pde.price(model, payoff, tau, spot, rtol=1e-5).value
    assert_holds(simulated(model, payoff, tau, spot), true, within)


def test_a_jump_of_sigma_that_moves():
    found = simulated(LocalVol("y*where(y < 1 + t, 0.2, 0.5)"), Call(1.1), 1, 1, paths=2**16)
    assert_holds(found, 0.04612, 0.03)  # By the entrance method, to ±3e-5.


def test_a_planted_step_bias_is_measured_and_one_that_steps_cannot_see_is_caught(monkeypatch):
    model, honest = BlackScholes(0.2), payments.clock_for
    true = exact.price(model, Call(1), 1, 1).value

    def with_clock_off_by(error):
        def clock_for(*arguments):
            clock = honest(*arguments)
            return clock._replace(paces=clock.paces * (1 + error(clock.steps)))

        monkeypatch.setattr(payments, "clock_for", clock_for)
        return simulated(model, Call(1), 1, 1, paths=2**15)

    monkeypatch.setattr("bubblecheck.mc.running.run._MAX_STEPS", 16)
    stubborn = with_clock_off_by(lambda steps: 4 / steps**1.5)
    assert abs(stubborn.value - true) > 10 * stubborn.error
    assert_holds(stubborn, true, 0.05)
    monkeypatch.setattr("bubblecheck.mc.running.run._MAX_STEPS", 64)
    refined = with_clock_off_by(lambda steps: 4 / steps**1.5)
    assert_holds(refined, true, 0.5 * stubborn.half_width() / true)
    assert with_clock_off_by(lambda steps: 0.02).high < true


@pytest.mark.parametrize(
    ("model", "measure", "payoff"),
    [
        (LocalVol("y*(0.44 + 0.5*(y/3 - 1)^2)"), "f", "abs(y - 3)"),
        (BUBBLE, "f", "y^1.2"),
        (MIXED, "f", "y^1.4"),
        (MIXED, "1/f", "max(3 - y, 0)"),
        (CEV(0.5, 1), "f", "log(y)"),
        (CEV(0.5, 1), "1/f", "y > 3"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*heavy tail")
def test_a_constant_and_a_factor_change_an_estimate_by_just_that(model, measure, payoff):
    plain, moved = (
        simulated(model, text, 1, 3, paths=2**11, measure=measure)
        for text in (payoff, f"1e4 - 7*({payoff})")
    )
    assert moved.value == pytest.approx(1e4 * model.market.discount(1) - 7 * plain.value, abs=1e-6)
    assert moved.half_width() == pytest.approx(7 * plain.half_width(), rel=1e-4)


def test_the_hedge_cuts_the_error_fivefold():
    hedged, plain = (simulated(BlackScholes(0.2), Call(1), 1, 1, plain=p) for p in (False, True))
    assert hedged.error < plain.error / 5


def test_a_bubble_too_rare_to_be_seen_is_inside_the_band():
    problem = CEV(0.21, beta=2.5, rate=0.01), Forward(), 0.2, 1.47
    true, found = exact.price(*problem).value, simulated(*problem, paths=2**10)
    assert 1e-6 < 1 - true / 1.47 < 1e-4  # The chance that a dual path explodes.
    assert_holds(found, true, 0.1)
    assert found.half_width() > 2 * 1.47 / 2**10  # What one such path would take off.


def test_a_chain_shares_its_paths_and_keeps_its_order():
    contracts = [Call(3), KnockOut(Call(3), upper=6), Put(3), Forward(), KnockIn(Call(3), upper=6)]
    found = mc.prices(BUBBLE, contracts, 1, [0, 3, 7], paths=2**12, rng=1, confidence=CONFIDENCE)
    for estimate, true in zip(found, pde.prices(BUBBLE, contracts, 1, [0, 3, 7]), strict=True):
        assert (np.abs(estimate.value - true.value) <= estimate.half_width() + true.error).all()
    alone = mc.price(BUBBLE, Put(3), 1, [0, 3, 7], paths=2**12, rng=1)
    assert found[2].value == pytest.approx(alone.value, rel=1e-9)


def test_a_seed_gives_the_same_bits_however_it_is_run():
    def run(**options):
        found = mc.price(BUBBLE, KnockOut(Call(3), lower=2), 1, 3, paths=40_001, rng=9, **options)
        return found.value, found.error, found.low

    with ThreadPoolExecutor(3) as pool:
        assert run(threads=1) == run(threads=2) == run(executor=pool)


@pytest.mark.parametrize("model", [BUBBLE, CEV(0.5, 1)], ids=str)
def test_a_precision_is_a_part_of_the_whole_price(model):
    found = mc.price(model, Call(3) - 0.5, 1, 3, rtol=0.05, rng=1)
    assert 0.01 * found.value < found.half_width() <= 0.05 * found.value


def test_absorption_is_noted():
    found = simulated(LocalVol("0.01"), Digital(0), 5, 0.005)
    assert_holds(found, math.erf(0.5 / math.sqrt(10)), 0.1)
    assert "reaches 0 before maturity with probability 0.8" in found.notes[0]
    assert not simulated(BlackScholes(0.2), Put(1), 1, 1).notes


def test_no_hits_are_flagged_and_the_band_holds_the_price():
    model = BlackScholes(0.2)
    with pytest.warns(AccuracyWarning, match="same value"):
        found = simulated(model, KnockIn(Call(1), upper=3), 1, 1)  # No guide leads to a barrier.
    assert found.value == 0 < exact.price(model, KnockIn(Call(1), upper=3), 1, 1).value < found.high


@pytest.mark.parametrize("level", [3e4, 3e8, 1e100])
def test_exercising_ever_higher_earns_the_american_call_in_a_bubble(level):
    rule = ExerciseRule.at_level(level)
    found = simulated(CEV(0.5, beta=2.5), American(Call(3)), 1, 3, rule=rule)
    assert_holds(found, 1.94054404, 0.03)


def test_the_solvers_rule_earns_the_american_put_and_a_worse_one_does_not():
    problem = BlackScholes(0.15, rate=0.03), American(Put(100)), 1, 100
    assert_holds(simulated(*problem, rule=pde.price(*problem).boundary), 4.82063939, 0.06)
    assert simulated(*problem, rule=ExerciseRule([0], [[(0, 95)]])).high < 4.82


def test_a_rule_that_waits_and_a_price_that_is_absorbed():
    model, contract = CEV(1, beta=0, rate=0.1), American(Put(1))
    rule = ExerciseRule([0, 0.5], [[(math.nan, math.nan)], [(0, math.inf)]])
    found = simulated(model, contract, 2, [0, 0.3], rule=rule)
    true = pde.price(model, Put(1), 0.5, [0, 0.3]).value
    assert found.value[0] == pytest.approx(true[0])
    assert abs(found.value[1] - true[1]) < found.half_width()[1] < 0.01


def test_early_exercise_needs_a_rule_and_a_rule_needs_early_exercise():
    rule = ExerciseRule.at_level(5)
    with pytest.raises(AssumptionError, match=r"validation\.check_american"):
        mc.price(BUBBLE, American(Put(3)), 1, 3)
    with pytest.raises(InputError, match="a rule is for an American contract"):
        mc.price(BUBBLE, Put(3), 1, 3, rule=rule)
    with pytest.raises(InputError, match="the rule ends at t = 1; got tau=2"):
        mc.price(BUBBLE, American(Put(3)), 2, 3, rule=ExerciseRule([0], [[(0, 1)]], maturity=1))
    with pytest.raises(InputError, match="rule must be an ExerciseRule"):
        mc.price(BUBBLE, American(Put(3)), 1, 3, rule=5)
    with pytest.raises(AssumptionError, match="does not take early exercise"):
        mc.price(CEV(0.5, 1), American(Put(3)), 1, 3, rule=rule, measure="1/f")


@pytest.mark.parametrize(
    ("vol", "tau"),
    [
        (lambda t: 0.2 + 0.6 * np.exp(-50 * t), 10),
        (lambda t: 0.2 + 0.1 * np.sin(2 * np.pi * t), 16),
        (lambda t: 0.2 + 0.3 * np.exp(-(((t - 0.3) * 52) ** 2)), 5),
    ],
    ids=["decay", "seasons", "event"],
)
def test_a_volatility_that_changes_within_a_step(vol, tau):
    found = mc.price(LocalVol(lambda t, y: y * vol(t)), Call(100), tau, 100, paths=50_000, rng=1)
    variance = np.mean(vol((np.arange(10**5) + 0.5) * (tau / 10**5)) ** 2)
    true = exact.price(BlackScholes(np.sqrt(variance)), Call(100), tau, 100)
    assert_agrees(true, found, false_alarm=1e-5)


def test_a_dip_of_sigma_that_is_narrower_than_a_cell():
    model = LocalVol("y*(0.2 - 0.19*exp(-((y - 4637)/2)^2))", rate=0.03)
    found = mc.price(model, Call(4600), 1, 4500, paths=100_000, rng=2)
    assert_agrees(pde.price(model, Call(4600), 1, 4500), found, false_alarm=1e-5, resolution=0.2)


@pytest.mark.parametrize("payoff", ["exp(y/1000)", "exp(y/1e6)", "exp(10/y)"])
def test_a_payoff_that_outgrows_every_power_is_refused(payoff):
    with pytest.raises(InfinitePriceError, match="outgrows every power"):
        mc.price(BlackScholes(0.2, rate=0.03), payoff, 1, 100, paths=1000, rng=1)


def test_a_high_power_that_overflows_out_of_reach():
    found = mc.price(BlackScholes(0.01), "y^20", 1, 100, paths=20_000, rng=1)
    assert_agrees(1e40 * math.exp(190 * 0.01**2), found, false_alarm=1e-5)


def test_a_power_under_a_bubble_that_falls_all_the_way_to_zero():
    """The whole fall from ∞ to 0 takes less than τ, so the typical level is next to 0."""
    model = LocalVol("y*(0.3 + 0.3*log(y)^2 + 0.3*y^1.5)")
    true = pde.price(model, Power(2), 20, 1).value
    assert_holds(simulated(model, Power(2), 20, 1, paths=2**15), true, 0.25)


@pytest.mark.parametrize(("before", "after"), [(0.3, 0.5), (0.1, 1.5)])
def test_the_chance_of_a_touch_is_that_of_the_reflected_path(before, after):
    direct, reflected = stats.norm(before, 0.7).pdf([after, -after])
    assert barriers.chance(before, after, 0.7**2) == pytest.approx(reflected / direct)


@pytest.mark.filterwarnings("ignore::bubblecheck.AccuracyWarning")
def test_a_narrow_range_far_away_that_the_pilot_never_hits():
    problem = BlackScholes(1.15, rate=0.031), "abs(y - 2934.15) < 0.05", 0.277, 1300
    assert_holds(simulated(*problem, paths=2**17), exact.price(*problem).value, 30)
