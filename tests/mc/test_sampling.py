"""Each statistical assertion here has a false-alarm rate of 1e-5."""

import numpy as np
import pytest
from scipy import stats

from bubblecheck import CEV, QNV, AssumptionError, Forward, InputError, LocalVol, mc, pde
from bubblecheck.validation import exact
from bubblecheck.validation.testing import assert_follows

OPTIONS = {"paths": 200_000, "rng": 1}
STRICT = {"false_alarm": 1e-5, "resolution": 0.006, "seed": 1}
SOLVABLE = [CEV(0.5, 1), CEV(0.5, 1 / 3), CEV(0.8, 2.5), QNV(1, -1), QNV(3, -2)]


def true_law(model, tau, start, measure):
    """The distribution function of X_τ, from prices of digitals, which no sampler uses."""
    source = pde if isinstance(model, LocalVol) else exact
    x, spot = np.linspace(0, start + 8, 161)[1:], float(model.f(start))
    if measure == "f":
        values = [0] + [source.price(model, f"digital({y})", tau, spot).value for y in model.f(x)]
    else:  # Killed paths, and then the survivors' share E[Y; Y > y]/spot.
        dead = 1 - source.price(model, Forward(), tau, spot).value / spot
        calls, digitals = (
            np.array([source.price(model, f"{kind}({y})", tau, spot).value for y in model.f(x)])
            for kind in ("call", "digital")
        )
        values = dead + np.append(0, calls + model.f(x) * digitals) / spot
    return lambda points: np.interp(points, np.append(0, x), values) * (points >= 0)


@pytest.mark.parametrize(("start", "measure"), [(0, "f"), (1.2, "f"), (1.2, "1/f")])
@pytest.mark.parametrize("model", [*SOLVABLE, LocalVol("0.2*y + 0.3*y^1.75")], ids=str)
def test_endpoints_and_paths_have_the_true_law(model, start, measure):
    law, options = true_law(model, 1, start, measure), OPTIONS | {"measure": measure, "steps": 8}
    assert_follows(mc.sample_endpoints(model, 1, start, **options), law, **STRICT)
    paths = mc.sample_paths(model, [0, 0.1, 0.35, 0.4, 1], start, **options)
    assert_follows(paths[:, -1], law, **STRICT)
    assert (paths[:, 0] == start).all()
    assert not ((paths[:, 1:-1] == 0) & (paths[:, 2:] > 0)).any()


def test_a_sampler_with_the_wrong_index_is_rejected():
    sample = mc.sample_endpoints(CEV(0.5, 1.05), 1, **OPTIONS)
    with pytest.raises(AssertionError, match="disagree"):
        assert_follows(sample, stats.chi(4), **STRICT)


def test_threads_do_not_change_the_sample():
    one, three = (
        mc.sample_paths(QNV(1, -1), [0.5, 1], paths=40_000, rng=3, threads=n) for n in (1, 3)
    )
    assert np.array_equal(one, three)


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="start must be above 0"):
        mc.sample_endpoints(CEV(0.5, 1), 1, measure="1/f")
    with pytest.raises(InputError, match="strictly increasing"):
        mc.sample_paths(CEV(0.5, 1), [1, 0.5])


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: mc.sample_paths(model, [0.5, 1], 1.0),
        lambda model: mc.sample_endpoints(model, 1),
        lambda model: mc.position_law(model, 1, 1),
        lambda model: mc.future_infimum_law(model, 1, 1),
        lambda model: mc.last_passage_law(model, 1, 1),
        lambda model: mc.hitting_time_law(model, 1, 1),
        lambda model: mc.meander(model, "min(y, 1)", 1),
    ],
)
@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (CEV(0.5, 1, rate=0.05), "no drift.*rate"),
        (QNV(1, -1, rate=0.02, dividend=0.02), "no discounting"),
        (LocalVol("0.5*y^1.5*(1 + t)"), "does not depend on time"),
        (LocalVol("1 + y^2"), r"Assumption 1.*condition \(b\)"),
        (CEV(2, beta=0.5), r"Assumption 1.*condition \(c\)"),
    ],
)
def test_the_papers_samplers_refuse_other_models_by_name(ask, model, reason):
    with pytest.raises(AssumptionError, match=f"^The (sampler|law|meander) .*{reason}"):
        ask(model)
