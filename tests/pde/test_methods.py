import math
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from strategies import bubbles, log_uniform, maturities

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
    pde,
)
from bubblecheck.validation.claims import discrete

PUBLISHED = pde.METHODS[1:]
MODEL = CEV(0.5, 1)
TABLES = pd.read_csv(resources.files("bubblecheck.validation.claims") / "paper_tables.csv")


@pytest.mark.filterwarnings("ignore:.*grows faster than y")
@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("table", [1, 2, 3, 4, 5])
def test_the_papers_tables(table, method):
    rows = TABLES[(TABLES.table == table) & (TABLES.method == method)]
    first = rows.iloc[0]
    ours = pde.price(
        CEV(first.a, first.nu), Power(first.power), first.tau, rows.spot, method=method
    ).value
    if first.quantity == "price":
        assert (np.abs(ours - rows.printed) <= 0.005 + 0.01 * rows.printed).all()
    else:
        assert (np.abs(ours / rows.spot - rows.printed) <= 0.002).all()


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("model", [QNV(1, -1), LocalVol("0.5*y*sqrt(1 + y^2)")], ids=str)
def test_every_method_converges_for_every_kind_of_payoff(model, method):
    payoffs = [Forward(), Call(1), Put(1), Digital(1.0125), "1 + min(y, 2)"]
    y = np.concatenate([np.arange(0, 4, 0.005), np.geomspace(4, 4000, 1500)])
    fine = pde.Grid(nodes=y, dt=5e-4, dx=1e-3)
    for result in pde.prices(model, payoffs, 1, [1, 3], method=method, grid=fine):
        assert (result.error < 4e-3 * result.value).all(), result


@pytest.mark.parametrize("method", PUBLISHED)
def test_the_error_is_the_distance_from_the_true_price(method):
    result = pde.price(MODEL, Forward(), 1, 5, method=method)
    assert result.error == pytest.approx(abs(result.value - 5 * (1 - math.exp(-1.6))))


@pytest.mark.parametrize("method", PUBLISHED)
def test_the_price_of_a_sum_is_the_sum_of_the_prices(method):
    payoffs = [Forward() - 2 * Call(3) + 7, Forward(), Call(3)]
    both, forward, call = (r.value for r in pde.prices(MODEL, payoffs, 1, 5, method=method))
    assert both == pytest.approx(forward - 2 * call + 7, rel=1e-14)
    assert pde.price(MODEL, Put(1) - Put(1) + 7, 1, 5, method=method).value == 7


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize(
    ("model", "contract", "cause"),
    [
        (CEV(0.5, 1, rate=0.05), "put(3)", "rate"),
        (CEV(0.5, 1, rate=0.05, dividend=0.05), "put(3)", "rate"),
        (LocalVol("(1 + t)*y^1.5"), "put(3)", "depends? on time"),
        (MODEL, "knockout(put(3), upper=5)", "barriers"),
        (MODEL, "american(put(3))", "early exercise"),
    ],
    ids=str,
)
def test_what_lies_outside_the_paper_is_refused_by_name(model, contract, cause, method):
    for function in (pde.price, pde.surface):
        with pytest.raises(AssumptionError, match=rf"{method} method.*{cause}.*entrance"):
            function(model, contract, 1, 3, method=method)


def test_the_whole_surface():
    whole = pde.surface(MODEL, Call(3), 0.2, method="tsuzuki", grid=pde.Grid(dy=0.5, dt=0.05))
    assert whole.value.shape == (5, 80)
    assert whole.value[0].tolist() == Call(3)(whole.inputs["spot"]).tolist()
    part = pde.price(MODEL, Call(3), 0.1, 4, method="tsuzuki", grid=pde.Grid(dy=0.5, dt=0.05))
    assert whole.value[2, 7] == pytest.approx(part.value, rel=1e-12)


@given(bubbles, log_uniform(2, 200), log_uniform(10, 300), log_uniform(2, 100), maturities)
def test_propositions_8_to_10_and_the_corner_slope(model, cutoff, nodes, steps, tau):
    grid = pde.Grid(cutoff=cutoff, dy=cutoff / nodes, dt=tau / steps)
    failures = discrete.violations(model, grid, tau)
    assert max(failures.values()) <= discrete.rounding(grid), failures


@pytest.mark.parametrize(
    ("model", "payoff", "method", "grid", "message"),
    [
        (CEV(0.8, 2.5), Forward(), "cetin", pde.Grid(), "Peclet condition"),
        (
            MODEL,
            Forward(),
            "ekstrom",
            pde.Grid(theta=0.5),
            "maximum principle fails: with theta=0.5",
        ),
        (
            MODEL,
            Forward(),
            "tsuzuki",
            pde.Grid(theta=0.5),
            "maximum principle fails at the cut-off",
        ),
        (MODEL, Power(1.45), "song-yang", pde.Grid(), "grows faster than y"),
    ],
)
def test_violated_conditions_are_named(model, payoff, method, grid, message):
    with pytest.warns(AccuracyWarning) as caught:
        pde.price(model, payoff, 1, 3, method=method, grid=grid)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tsuzuki", "spot": 41}, "spot 41 is beyond the grid"),
        ({"method": "ekstrom", "spot": math.inf}, "spot inf is beyond the grid"),
        ({"method": "cetin", "spot": 0.01}, "beyond the grid of cetin"),
        ({"method": "suzuki"}, "did you mean 'tsuzuki'"),
        ({"grid": pde.Grid()}, "takes rtol and no grid"),
        ({"method": "ekstrom", "grid": pde.Grid(theta=0)}, "overflowed: the maximum principle"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        pde.price(MODEL, Forward(), 1, **{"spot": 3} | options)


@pytest.mark.parametrize("grid", [{"theta": 2}, {"dy": 0}, {"dy": 1e-9}, {"nodes": [1, 2, 3]}])
def test_bad_grids_are_refused(grid):
    with pytest.raises(InputError, match=next(iter(grid))):
        pde.Grid(**grid)


def test_published_methods_need_assumption_1():
    with pytest.raises(AssumptionError, match=r"condition \(c\)"):
        pde.price(LocalVol("0.2*y"), Forward(), 1, 1, method="tsuzuki")
