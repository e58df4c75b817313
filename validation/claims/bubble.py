"""The size of each model's bubble, and what a table's wings do to its prices."""

import contextlib

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.models.localvol import LocalVol
from bubblecheck.models.model import Model
from bubblecheck.models.table import WINGS
from bubblecheck.errors import InfinitePriceError, InputError
from bubblecheck.inputs import Array
from bubblecheck.specs import AnyContract
from bubblecheck.validation.checks import Finding
from bubblecheck.validation.claims.claim import Claim, Figure, Results, never, omitted
from bubblecheck.validation.claims.study import Pde, Study

_CURVES = 5  # The most times at which a surface is drawn.
_POINTS = 120


def size(study: Study) -> Results:
    case, model = study.case, study.model
    spots = np.array(case.finite_spots)
    for tau in case.maturities:
        found = [model.at(t).conditions.is_bubble for t in model.sample_times(tau)]
        exists = "yes" if any(found) else "undecided" if None in found else "no"
        forward = study.pde.price(Forward(), tau, case.spots)
        held = spots * np.exp(-model.market.dividend.integral(tau))
        count = len(spots)
        yield Finding(
            "bubble",
            {
                "tau": [tau] * len(case.spots),
                "spot": case.spots,
                "forward": forward.value,
                "share": np.append(1 - forward.value[:count] / held, [1.0])[: len(case.spots)],
                "error": np.append(forward.error[:count] / held, [0.0])[: len(case.spots)],
                "exists": [exists] * len(case.spots),
            },
        )


def surface(study: Study) -> Results:
    """σ/y by level, at a few times. A table is shown with each wing that it can have."""
    case, model, table = study.case, study.model, study.model.table
    if model.is_steady and not table:
        return
    shown = np.array([*case.finite_spots, *(table.levels[[0, -1]] if table else [])] or [1.0])
    y = np.geomspace(shown.min() / (1.5 if table else 3), 3 * shown.max(), _POINTS)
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
    if len(models) < len(WINGS):
        yield omitted("the other wing", "A linear wing needs a last slope that does not fall.")
        return
    tau, spot = max(case.maturities), case.finite_spots[(len(case.finite_spots) - 1) // 2]
    contracts = [*case.payoffs, *case.contracts]
    columns = {"payoff": [str(contract) for contract in contracts]}
    for wing, model in models.items():
        columns[f"{wing} wing"] = [_price(model, contract, tau, spot) for contract in contracts]
    caption = f"Prices by the PDE at spot {spot:g} and τ = {tau:g}, on the same table"
    yield Finding("wings", columns, caption)


def _price(model: Model, contract: AnyContract, tau: float, spot: float) -> str:
    try:
        result = Pde(model).price(contract, tau, spot)
    except InfinitePriceError:
        return "infinite"
    return f"{result.value:.7g} ± {result.error:.0e}"


def _by_wing(model: Model) -> dict[str, Model]:
    """The model under its own wing, and then under the other."""
    models = {model.table.wings if model.table else "": model}
    if model.table and isinstance(model, LocalVol):
        for wing in WINGS:
            with contextlib.suppress(InputError):
                models.setdefault(wing, model.with_wings(wing))
    return models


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
