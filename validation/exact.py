"""Closed-form prices for the CEV and QNV models. Neither `mc` nor `pde` uses them."""

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Forward, Payoff, PayoffLike, Power
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, positive_maturity
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import gauss_panels
from bubblecheck.problem import Problem, payoff_mass, typical_level
from bubblecheck.results import Result, shaped
from bubblecheck.validation.formulas.terms import Formulas, Terms, formulas

__all__ = ["forward_delta", "forward_gamma", "price"]


def price(model: Model, payoff: PayoffLike, tau: float, spot: ArrayLike) -> Result:
    """E[h(Y_τ)] given Y_0 = spot, which may be ∞.

    Where there is no formula, or its terms cancel, the payoff is integrated against the known
    transition density.

    >>> from bubblecheck import CEV, Forward
    >>> round(price(CEV(a=1, beta=2), Forward(), tau=1, spot=1).value, 10)
    0.6826894921
    """
    problem = Problem.checked(model, payoff, tau, spot)
    h, spots = problem.payoff, problem.spots.ravel()
    known = formulas(model, problem.tau, spots)
    if problem.tau == 0:
        return _result(problem, h(spots), np.zeros_like(spots))
    with np.errstate(all="ignore"):
        value, error = _sum(known.price(h) or [np.full_like(spots, np.nan)], known)
        for i in np.flatnonzero(~(error < 3e-12 * np.abs(value))):
            integral, bound = _integrate(known, h, known.x[i])
            if not error[i] < bound:
                value[i], error[i] = integral, bound
    if not np.isfinite(value + error).all():
        raise InputError(f"the price of {h} under {model} is beyond the range of floats")
    size = [h.size(level) for level in typical_level(model, problem.tau, spots)[value == 0]]
    error[value == 0] += 1e-250 * np.array(size)
    return _result(problem, np.clip(value, *h.bounds(spots)), error)


def forward_delta(model: Model, tau: float, spot: ArrayLike) -> Result:
    """v*_y, the first derivative of the forward in the spot."""
    problem, known = _forward(model, tau, spot)
    with np.errstate(all="ignore"):
        value, error = np.where(np.isinf(known.y), 0.0, _sum(known.delta(), known))
    return _result(problem, np.clip(value, 0, 1), error, quantity="delta")


def forward_gamma(model: Model, tau: float, spot: ArrayLike) -> Result:
    """v*_yy, the second derivative of the forward in the spot. It equals 2·v*_τ/σ²."""
    problem, known = _forward(model, tau, spot)
    with np.errstate(all="ignore"):
        u = np.log(known.y)
        gamma = -np.exp(known.log_hitting_density() + model.log_dwell(u) - u)
        value, error = np.where(np.isinf(known.y), 0.0, _sum([gamma], known))
    return _result(problem, value, error, quantity="gamma")


def _forward(model: Model, tau: float, spot: ArrayLike) -> tuple[Problem, Formulas]:
    problem = Problem.checked(model, Forward(), positive_maturity(tau), spot)
    return problem, formulas(model, problem.tau, problem.spots.ravel())


def _result(problem: Problem, value: Array, error: Array, **labels: str) -> Result:
    return Result(
        value=shaped(value, problem.spots),
        error=shaped(error, problem.spots),
        inputs={**labels, **problem.inputs("exact")},
    )


def _rounding(known: Formulas) -> float:
    """The relative error of one term, which grows with the exponents in it."""
    return 1e-14 * (10 + known.window(0.0, 1)[1] ** 2 / known.tau)


def _sum(terms: Terms, known: Formulas) -> tuple[Array, Array]:
    # Far from 0 the rounding of x matters too, until every term has settled.
    rounding = _rounding(known) + 1e-14 * np.minimum(known.x / known.root, 1e4)
    return np.sum(terms, axis=0), np.abs(terms).sum(axis=0) * rounding


def _integrate(known: Formulas, payoff: Payoff, start: float) -> tuple[float, float]:
    """The error is the change with a lower order and a start moved by its own rounding."""
    value, size = _gauss(known, payoff, start, 16)
    moved = start * (1 + 4e-16 * (4 + abs(np.log(start or 1))))
    return value, abs(value - _gauss(known, payoff, moved, 12)[0]) + size * _rounding(known)


def _gauss(known: Formulas, payoff: Payoff, start: float, order: int) -> tuple[float, float]:
    """∫ h·density dx, and the same of |h|. Far from 0 the variable is the distance from `start`."""
    model, root = known.model, known.root
    low, high = known.window(start, max(abs(payoff.p) if isinstance(payoff, Power) else 2, 1))
    origin = start if low > 80 * root else 0.0
    low, high = low - origin - 40 * root, high - origin + 40 * root
    first = low if origin else 1e-9 * min(root, known.tau / (start + high))
    edges = np.linspace(first, high, int(np.clip(2 * (high - first) / root, 10, 1e5)))
    kinks = np.append(
        model.position(payoff.edges) - origin, [] if origin else np.geomspace(first, high, 200)
    )
    edges = np.union1d(edges, kinks[(kinks > first) & (kinks < high)])
    nodes, weights = gauss_panels(edges, order)
    log_density = known.log_density(start, origin + nodes, nodes + (origin - start))
    terms, tail = payoff.weighted(model.log_f(origin + nodes), log_density) * weights, 0.0
    if not origin:  # So near 0, the density is a constant times the speed measure.
        u = model.log_f(edges[:1])
        log_speed = np.log(2) - u - model.log_vol(u)
        log_ratio = known.log_density(start, edges[:1], edges[:1] - start) - log_speed
        tail = payoff_mass(model, payoff, u[0], -log_ratio[0])
    return float(terms.sum() + tail), float(np.abs(terms).sum() + abs(tail))
