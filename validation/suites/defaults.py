"""Maturities, spots and strikes for a model whose suite gives none. See docs/reports.md."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.barriers import Barrier
from bubblecheck.contracts.payoffs import Forward
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.pde.pricing import quiet_prices
from bubblecheck.specs import AnyContract

_USUAL_SPOT = 100.0
_USUAL_VOLS = 0.15, 0.4  # A model is presumably meant for levels at which σ/y is like a stock's.
_PULL = 0.05  # What a factor e from the usual spot counts, beside a factor e in the volatility.
_ROUND_LEVELS = np.outer(10.0 ** np.arange(-8, 10), [1, 2, 5]).ravel()
_WIDEST = 0.5  # In log y, from the middle spot to its neighbours.


def rounded(x: ArrayLike, digits: int = 2) -> float:
    return float(f"{float(np.asarray(x)):.{digits}g}")


def maturities(model: Model) -> list[float]:
    """One year. For a table, its last time as well, or instead if that comes sooner."""
    last = float(model.table.times[-1]) if model.table and not model.is_steady else 1.0
    return sorted({min(last, 1.0), last})


def spots(model: Model, tau: float, contracts: Sequence[AnyContract]) -> list[float]:
    """Three that are half a standard deviation apart."""
    middle = _level_of(contracts) or _home(model, tau)
    step = min(_log_vol(model, tau, np.array([middle]))[0] + np.log(tau / 4) / 2, np.log(_WIDEST))
    digits = int(np.clip(1.5 - step / np.log(10), 2, 12))
    return [rounded(middle * np.exp(side * np.exp(step)), digits) for side in (-1, 0, 1)]


def strikes(
    model: Model, tau: float, finite: Sequence[float], landing: Sequence[float]
) -> list[float]:
    """For a call, a digital and a put that the paths from these spots reach.

    A bubble comes down to the quartiles in `landing` from however high a spot. Without
    them, the strikes are the means of the price at maturity.
    """
    if landing and not finite:
        return list(landing)
    given = finite or [np.inf]
    chosen = np.array([given[0], given[(len(given) - 1) // 2], given[-1]])
    if landing:
        return [min(pair) for pair in zip(chosen.tolist(), landing, strict=True)]
    (forward,) = quiet_prices(model, [Forward()], tau, chosen, rtol=1e-6)
    means = forward.value / model.market.discount(tau)
    digits = int(np.clip(2.5 - _log_vol(model, tau, means)[1] / 2.3 - np.log10(tau) / 2, 2, 12))
    return [rounded(mean, digits) for mean in means]


def _level_of(contracts: Sequence[AnyContract]) -> float | None:
    """The middle strike, moved inside the first contract's barriers if it is not."""
    edges = np.concatenate([[], *(contract.payoff.edges for contract in contracts)])
    middle = float(np.median(edges)) if len(edges) else np.nan
    for barrier in (contract for contract in contracts if isinstance(contract, Barrier)):
        low, high = barrier.bounds_in_logs
        if not low < middle < high:
            gap = min(0.1, (high - low) / 2)
            middle = low + gap if barrier.lower and not middle >= high else high - gap
        break
    return float(np.exp(middle)) if np.isfinite(middle) else None


def _home(model: Model, tau: float) -> float:
    """The middle of a table, or else the round level that is most like a stock's."""
    if model.table:
        return float(model.table.levels[(len(model.table.levels) - 1) // 2])
    log_vol = _log_vol(model, tau, _ROUND_LEVELS)
    oddness = np.abs(log_vol - np.clip(log_vol, *np.log(_USUAL_VOLS)))
    return float(
        _ROUND_LEVELS[np.argmin(oddness + _PULL * np.abs(np.log(_ROUND_LEVELS / _USUAL_SPOT)))]
    )


def _log_vol(model: Model, tau: float, levels: Array) -> Array:
    """log(σ/y), averaged over the times up to τ."""
    return np.asarray(model.log_vol_at(model.sample_times(tau)[:, None], np.log(levels)).mean(0))
