"""The scale on which a simulated price is judged. See "Scales" in docs/reports.md.

A contract's *swing* is the most that its payoff changes when the price moves by one standard
deviation, from a spot or across a strike. At the money, an option is worth about 0.4 of its swing.
"""

from dataclasses import replace

import numpy as np

from bubblecheck.contracts.barriers import Barrier
from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.inputs import Array
from bubblecheck.pde.pricing import entrance_prices
from bubblecheck.problem import Problem, typical_level
from bubblecheck.validation.checks import Comparison

_LEAST_SCALE = 0.04  # Of the swing: a tenth of the price at the money.
_WIDEST = 0.5  # In log y. Beyond it, a price at the money no longer grows with the deviation.
_REACH = 6  # Deviations. A barrier further off is taken to stand there.
_NEARBY = 4  # A payoff's sign is read within this factor of where the price ends.


def on_scale(comparison: Comparison, problem: Problem) -> Comparison:
    """The comparison of a simulated price, so that a contract worth next to nothing can agree."""
    payoff, contract, model = problem.payoff, problem.contract, problem.model
    levels = np.ravel(typical_level(model, problem.tau, problem.spots))
    u = np.log(levels)
    log_vols = model.log_vol_at(model.sample_times(problem.tau)[:, None], u)
    log_deviation = log_vols.mean(0).max() + np.log(problem.tau) / 2
    deviation = float(np.exp(min(log_deviation, np.log(_WIDEST))))
    rare = swing = _swing(payoff, u, deviation)
    if isinstance(contract, Barrier):
        reach = u.min() - _REACH * deviation, u.max() + _REACH * deviation
        barriers = np.clip([b for b in contract.bounds_in_logs if np.isfinite(b)], *reach)
        rare = max(swing, float(np.abs(payoff(np.exp(barriers)) - contract.rebate).max()))
    return replace(
        comparison,
        scale=_gross(problem, levels) or comparison.scale,
        least_scale=_LEAST_SCALE * swing,
        rare_path=rare if payoff.growth <= 1 else 0.0,
    )


def _swing(payoff: Payoff, spots: Array, deviation: float) -> float:
    """At log spots. A strike above them counts as if it stood at the highest."""
    u = np.concatenate([spots, payoff.edges])
    log_weight = -np.maximum(u - spots.max(), 0) * payoff.growth
    paid = np.array([payoff.weighted(u + side * deviation, log_weight) for side in (-1, 0, 1)])
    return float(np.nan_to_num(np.abs(np.diff(paid, axis=0)), posinf=0).max())


def _gross(problem: Problem, levels: Array) -> float | None:
    """The price of |h|, as the scale of a payoff whose gains and losses may cancel."""
    payoff = problem.payoff
    paid = payoff(np.outer(levels, np.geomspace(1 / _NEARBY, _NEARBY, 65)))
    if problem.contract is not payoff or not paid.min() < 0 < paid.max():
        return None
    size = Problem.checked(problem.model, lambda y: np.abs(payoff(y)), problem.tau, problem.spots)
    return float(np.max(entrance_prices([size], 1e-3)[0].value))
