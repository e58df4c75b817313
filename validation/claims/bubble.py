"""The size of each model's bubble, and what a table's wings do to its prices."""

import functools
from typing import Any

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.errors import InfinitePriceError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.problem import unit_notes
from bubblecheck.specs import AnyContract
from bubblecheck.validation.bubble import under_each_wing
from bubblecheck.validation.checks import Finding
from bubblecheck.validation.claims.claim import NOTED, Claim, Figure, Results, never, omitted, timed
from bubblecheck.validation.claims.study import Pde, Study

_CURVES = 5  # The most times at which a surface is drawn.
_POINTS = 120
_DIGITS = 7  # The most that a price in a table is shown with.


def size(study: Study) -> Results:
    case = study.case
    for tau in case.maturities:
        yield Finding("bubble", _sizes(study.model, tau, case.spots))
    if notes := unit_notes(study.model):
        yield Finding(NOTED, {"note": list(notes)})
    yield timed("entrance", functools.partial(study.pde.price, Forward(), case.tau, case.spots))


def _sizes(model: Model, tau: float, spots: list[float]) -> dict[str, Any]:
    times = [0.0] if model.is_steady else model.sample_times(tau)
    found = [model.at(t).conditions.is_bubble for t in times]
    exists = "yes" if any(found) else "undecided" if None in found else "no"
    forward = Pde(model).price(Forward(), tau, spots)
    held = np.multiply(spots, np.exp(-model.market.dividend.integral(tau)))
    return {
        "tau": [tau] * len(spots),
        "spot": spots,
        "share": 1 - forward.value / held,
        "error": forward.error / held,
        "exists": [exists] * len(spots),
        "price error": forward.error / np.maximum(forward.value, np.finfo(float).tiny),
    }


def surface(study: Study) -> Results:
    """σ/y by level, at a few times. A table is shown with each wing that it can have."""
    case, model, table = study.case, study.model, study.model.table
    if model.is_steady and not table:
        return
    shown = np.array(case.finite_spots or (table.levels if table else [1.0]))
    edges = table.levels[[0, -1]] * [0.7, 2] if table else shown[[0, -1]] * [1 / 3, 3]
    y = np.geomspace(min(edges[0], shown[0]), max(edges[1], shown[-1]), _POINTS)
    times = np.linspace(0, max(case.maturities), _CURVES)
    if table:
        y = np.union1d(y, table.levels[_spread(len(table.levels), 4 * _POINTS)])
        times = table.times[_spread(1 if model.is_steady else len(table.times), _CURVES)]
    columns = {"level": y}
    for wing, other in _by_wing(model).items():
        columns |= {f"{wing}|{t:.3g}": np.exp(other.log_vol_at(t, np.log(y))) for t in times}
    yield Finding("surface", columns)


def wings(study: Study) -> Results:
    """Every price at the middle spot and the longest maturity, under each wing."""
    case, models = study.case, _by_wing(study.model)
    if not study.model.table or not case.finite_spots:
        return
    for wing, other in under_each_wing(study.model).items():
        if isinstance(other, str):
            yield omitted(f"prices under a {wing} wing", other)
            return
    tau, spot = max(case.maturities), case.finite_spots[(len(case.finite_spots) - 1) // 2]
    contracts = [*case.payoffs, *case.contracts]
    columns = {"payoff": [str(contract) for contract in contracts]}
    for wing, model in models.items():
        columns[f"{wing} wing"] = [_price(model, contract, tau, spot) for contract in contracts]
    other = list(models)[-1]
    yield Finding("other wing", {"wing": [other], **_sizes(models[other], tau, [spot])})
    caption = f"Prices by the PDE at spot {spot:g} and τ = {tau:g}, on the same table"
    yield Finding("wings", columns, caption)


def _price(model: Model, contract: AnyContract, tau: float, spot: float) -> str:
    try:
        result = Pde(model).price(contract, tau, spot)
    except InfinitePriceError:
        return "infinite"
    if abs(result.value) <= 10 * result.error:
        return f"{result.value:.0e} ± {result.error:.0e}"
    digits = -np.log10(max(result.error / abs(result.value), 10.0**-_DIGITS))
    return f"{result.value:.{int(digits)}g}"


def _by_wing(model: Model) -> dict[str, Model]:
    """The model under its own wing, and then under the other."""
    others = {w: m for w, m in under_each_wing(model).items() if not isinstance(m, str)}
    return {model.table.wings if model.table else "": model} | others


def _spread(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


CLAIM = Claim(
    "The bubble",
    "The bubble is what the asset is worth today beyond the price of receiving it at maturity, "
    "dividends aside. It is taken from the PDE, and given as a part of the spot net of dividends. "
    "Whether there is one depends only on how fast σ grows at high prices: for a table, on the "
    "wing beyond its last level.",
    [r"1 - v^*(\tau,y)\,/\,(y\,e^{-\int q})"],
    [size, surface, wings],
    [
        Figure(
            ("volatility",),
            "The lognormal volatility σ/y. Beyond a table's last level, the wing in use is solid "
            "and the other is dotted.",
        )
    ],
    by_default=False,
    objection=never,
    called_for=lambda case: True,
)
