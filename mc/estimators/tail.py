"""Makes an unbounded payoff bounded, for any σ, without changing its price.

Above a high level K, the density of Y_τ against the speed measure m is a series in the functions
φ_0 = 1 and φ_{j+1}(y) = ∫_y^∞∫_η^∞ φ_j dm dη. Their coefficients are unknown, but they do not
matter: any payoff with the same integrals against the first few has the same price, up to the
next term. We take the one that is a combination of those few. Only σ enters.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import FAR, gauss_panels, line
from bubblecheck.problem import payoff_mass

_MOST_TERMS = 7
_DESCENTS = 2.0 ** -np.arange(-1, 7)  # Choices of K: the price falls to it in these parts of τ.


@dataclass(frozen=True)
class Tail:
    """The replacement payoff at the increasing points u = log y ≥ log K, in the payoff's unit."""

    u: Array
    values: Array
    bias: float  # Twice the first neglected term, per unit of probability above K.


def bounded_tail(
    model: Model, payoff: Payoff, tau: float, start: float, log_unit: float, rtol: float
) -> Tail | None:
    """A low K and few terms give the least variance. Takes the first whose bias is below `rtol`.

    None if the payoff at K is too far beyond its unit for floats, and so for any path.
    """
    tail = None
    for descent in _DESCENTS:
        for tail, size in _candidates(model, payoff, tau, start, log_unit, descent):
            if tail.bias <= rtol * size:
                return tail
    return tail


def _candidates(
    model: Model, payoff: Payoff, tau: float, start: float, log_unit: float, descent: float
) -> Iterator[tuple[Tail, float]]:
    """With ever more terms, each with its root mean square above K."""
    low = float(np.clip(model.log_descent.inverse(np.log(descent * tau)), -FAR / 4, FAR / 4))
    if payoff.logs(np.array([low]))[1][0] - log_unit > 150:
        return
    mesh = np.union1d(low + line(1 / 32), np.concatenate([payoff.edges, model.edges]))
    mesh = mesh[(mesh >= low) & (mesh <= FAR / 2)]
    table = _series(np.exp(model.log_dwell(mesh)) / tau, mesh)
    scales = table[:, 0].copy()
    table /= scales[:, None]
    u, weights = (part.ravel() for part in gauss_panels(mesh, 4))
    log_mass = model.log_dwell(u) - u + np.log(weights)
    log_total = np.logaddexp.reduce(log_mass)
    basis = np.array([np.interp(u, mesh, row) for row in table])
    paid = payoff.weighted(u, log_mass - log_total - log_unit)
    moments, gram = basis @ paid, (basis * np.exp(log_mass - log_total)) @ basis.T
    moments[0] += payoff_mass(model, payoff, mesh[-1], log_total + log_unit)
    # The j-th coefficient is the j-th time derivative of the density at ∞. Near ∞, X is like a
    # Bessel process of this index, and from a distant start the density changes faster still.
    index = float(model.position(mesh[0])) ** 2 / (2 * descent * tau)
    for terms in range(1, _MOST_TERMS + 1):
        if np.linalg.cond(gram[:terms, :terms]) > 1e11:
            return
        coefficients = np.linalg.solve(gram[:terms, :terms], moments[:terms])
        missed = (moments[terms] - gram[terms, :terms] @ coefficients) * scales[terms]
        rate = index + (terms + 1) / 2 + start**2 / (2 * tau)
        bias = min(2 * abs(missed) * min(rate, 1e30) ** terms, 1e60)
        yield (
            Tail(mesh, coefficients @ table[:terms], bias),
            math.sqrt(abs(coefficients @ moments[:terms])),
        )


def _series(clock: Array, u: Array) -> Array:
    """The φ_j on the mesh. With q = −dφ_{j+1}/du, q − q′ = clock·φ_j, integrated downward."""
    table, widths = [np.ones_like(u)], np.diff(u)
    decay = np.exp(-widths)
    far_share = -np.expm1(-widths) / widths - decay
    for _ in range(_MOST_TERMS):
        source = clock * table[-1]
        gains = (1 - decay - far_share) * source[:-1] + far_share * source[1:]
        q = [float(source[-1])]
        for keep, gain in zip(decay[::-1].tolist(), gains[::-1].tolist(), strict=True):
            q.append(keep * q[-1] + gain)
        pieces = widths[::-1] * (np.array(q[1:]) + q[:-1]) / 2
        table.append(np.append(0, np.cumsum(pieces))[::-1])
    return np.array(table)
