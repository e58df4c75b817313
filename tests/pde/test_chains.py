import numpy as np
import pandas as pd
import pytest
from reference import vol_table

from bubblecheck import CEV, BlackScholes, Call, Digital, KnockOut, LocalVol, Put, pde
from bubblecheck.pde.entrance import tasks
from bubblecheck.pde.pricing import entrance_prices
from bubblecheck.problem import Problem
from bubblecheck.validation import exact

PAYOFFS = [kind(strike) for strike in (0.5, 2, 3, 4.5, 20) for kind in (Call, Put, Digital)]


@pytest.fixture
def solves(monkeypatch):
    made, plan = [], tasks.plan
    monkeypatch.setattr(tasks, "plan", lambda *a: made.append(a) or plan(*a))
    return made


@pytest.mark.parametrize("rtol", [1e-4, 1e-8])
@pytest.mark.parametrize(
    "model",
    [
        CEV(0.5, beta=2.5, rate=0.05, dividend=0.02),
        CEV(1.5, beta=0.5, dividend=0.1),
        BlackScholes(0.4, rate=-0.01),
    ],
    ids=str,
)
def test_strikes_and_maturities_share_solves_and_keep_their_own_errors(model, rtol, solves):
    problems = [Problem.checked(model, h, tau, [2, 3]) for h in PAYOFFS for tau in (0.5, 0.75, 2)]
    for problem, found in zip(problems, entrance_prices(problems, rtol), strict=True):
        true = exact.price(model, problem.contract, problem.tau, problem.spots)
        assert (np.abs(found.value - true.value) <= found.error + true.error).all()
        assert (found.error <= np.maximum(rtol * true.value, 1e-9)).all()
    assert len(solves) <= len(problems) / 3


@pytest.mark.parametrize(
    ("model", "spot"),
    [
        (LocalVol("where(t < 0.5, 0.3*y, 0.5*y^2)", rate="0.1*t", dividend="0.05*(t < 0.3)"), 3),
        (LocalVol.from_table(**vol_table(), wings="linear", rate=0.03), 100),
    ],
    ids=["formula", "table"],
)
def test_the_forward_equation_agrees_with_the_backward_one(model, spot, solves):
    payoffs = [kind(spot * part) for part in (0.8, 1.3) for kind in (Call, Put, Digital)]
    problems = [Problem.checked(model, h, tau, spot) for tau in (0.7, 1.5) for h in payoffs]
    chain = entrance_prices(problems, 1e-5)
    assert len(solves) <= 6
    for problem, found in list(zip(problems, chain, strict=True))[::2]:
        alone = pde.price(model, problem.contract, problem.tau, spot, rtol=1e-5)
        assert abs(found.value - alone.value) <= found.error + alone.error


def test_a_surface_shares_its_maturities(solves):
    model, taus = CEV(0.5, beta=2, rate=0.05), np.append(np.linspace(0.25, 3, 12), [0, 1.1, 0.001])
    found = pde.surface(model, Call(3), taus, [3, 4])
    assert len(solves) == 2
    for tau, value, error in zip(taus, found.value, found.error, strict=True):
        true = exact.price(model, Call(3), tau, [3, 4])
        assert (np.abs(value - true.value) <= error + true.error).all()


@pytest.mark.parametrize("container", [list, pd.Series, lambda x: np.array(x, dtype=object)])
def test_a_mixed_list_keeps_its_order(container):
    model, contracts = CEV(0.5, beta=1.5), [KnockOut(Put(3), upper=5), *PAYOFFS[3:9], "sqrt(y)"]
    found = [result.value for result in pde.prices(model, container(contracts), 1, 3)]
    assert found == pytest.approx([pde.price(model, one, 1, 3).value for one in contracts], 1e-8)
