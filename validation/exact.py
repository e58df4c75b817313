"""Closed-form prices for the CEV and QNV models. Neither `mc` nor `pde` uses them."""

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck._contract import Contract, payoff_mass, typical_level
from bubblecheck._errors import InputError
from bubblecheck._inputs import Array, positive_maturity
from bubblecheck._model import Model
from bubblecheck._payoffs import Forward, Payoff, PayoffLike, Power
from bubblecheck._quadrature import gauss_panels
from bubblecheck._results import Result, shaped
from bubblecheck.validation._formulas import Formulas, Terms, formulas

__all__ = ["forward_delta", "forward_gamma", "price"]


def price(model: Model, payoff: PayoffLike, tau: float, spot: ArrayLike) -> Result:
    """E[h(Y_τ)] given Y_0 = spot, which may be ∞.

    Where there is no formula, or its terms cancel, the payoff is integrated against the known
    transition density.

    >>> from bubblecheck import CEV, Forward
    >>> round(price(CEV(a=1, beta=2), Forward(), tau=1, spot=1).value, 10)
    0.6826894921
    """
    contract = Contract.checked(model, payoff, tau, spot)
    h, spots = contract.payoff, contract.spots.ravel()
    known = formulas(model, contract.tau, spots)
    if contract.tau == 0:
        return _result(contract, h(spots), np.zeros_like(spots))
    with np.errstate(all="ignore"):
        value, error = _sum(known.price(h) or [np.full_like(spots, np.nan)], known)
        for i in np.flatnonzero(~(error < 3e-12 * np.abs(value))):
            integral, bound = _integrate(known, h, known.x[i])
            if not error[i] < bound:
                value[i], error[i] = integral, bound
    if not np.isfinite(value + error).all():
        raise InputError(f"the price of {h} under {model} is beyond the range of floats")
    size = [h._size(level) for level in typical_level(model, contract.tau, spots)[value == 0]]
    error[value == 0] += 1e-250 * np.array(size)
    return _result(contract, np.clip(value, *h._bounds(spots)), error)


def forward_delta(model: Model, tau: float, spot: ArrayLike) -> Result:
    """v*_y, the first derivative of the forward in the spot."""
    contract, known = _forward(model, tau, spot)
    with np.errstate(all="ignore"):
        value, error = np.where(np.isinf(known.y), 0.0, _sum(known.delta(), known))
    return _result(contract, np.clip(value, 0, 1), error, quantity="delta")


def forward_gamma(model: Model, tau: float, spot: ArrayLike) -> Result:
    """v*_yy, the second derivative of the forward in the spot. It equals 2·v*_τ/σ²."""
    contract, known = _forward(model, tau, spot)
    with np.errstate(all="ignore"):
        u = np.log(known.y)
        gamma = -np.exp(known.log_hitting_density() + model._log_clock(u) - u)
        value, error = np.where(np.isinf(known.y), 0.0, _sum([gamma], known))
    return _result(contract, value, error, quantity="gamma")


def _forward(model: Model, tau: float, spot: ArrayLike) -> tuple[Contract, Formulas]:
    contract = Contract.checked(model, Forward(), positive_maturity(tau), spot)
    return contract, formulas(model, contract.tau, contract.spots.ravel())


def _result(contract: Contract, value: Array, error: Array, **labels: str) -> Result:
    return Result(
        value=shaped(value, contract.spots),
        error=shaped(error, contract.spots),
        inputs={**labels, **contract.inputs("exact")},
    )


def _rounding(known: Formulas, x: Array) -> Array:
    """The relative error of one term: its own, and that of its arguments."""
    return 1e-14 * (10 + x / known.root + known.window(0.0, 1)[1] ** 2 / known.tau)


def _sum(terms: Terms, known: Formulas) -> tuple[Array, Array]:
    return np.sum(terms, axis=0), np.abs(terms).sum(axis=0) * _rounding(known, known.x)


def _integrate(known: Formulas, payoff: Payoff, start: float) -> tuple[float, float]:
    """Gauss quadrature in x. The error is the change between two orders, plus rounding."""
    model, root = known.model, known.root
    low, high = known.window(start, max(abs(payoff.p) if isinstance(payoff, Power) else 2, 1))
    low, high = low - 40 * root, high + 40 * root
    first = max(low, 1e-9 * min(root, known.tau / (start + high)))
    pieces = int(np.clip(2 * (high - first) / root, 10, 1e5))
    edges = np.union1d(np.linspace(first, high, pieces), np.geomspace(first, high, 200))
    kinks = model._position(payoff._edges)
    edges = np.union1d(edges, kinks[(kinks > first) & (kinks < high)])
    sums = []
    for order in (12, 16):
        x, weights = gauss_panels(edges, order)
        terms = payoff._times(model._log_f(x), known.log_density(start, x)) * weights
        sums.append(terms.sum())
    tail = 0.0
    if first > low:  # So near 0, the density is a constant times the speed measure.
        u = model._log_f(edges[:1])
        log_ratio = known.log_density(start, edges[:1]) - (np.log(2) - u - model._log_vol(u))
        tail = payoff_mass(model, payoff, u[0], -log_ratio[0])
    rounding = (np.abs(terms).sum() + abs(tail)) * _rounding(known, np.array(30 * start))
    return float(sums[1] + tail), float(abs(sums[1] - sums[0]) + rounding)
