"""Makes an unbounded payoff bounded, for any σ, without changing its price.

Above a high level K, the density of Y_τ against the speed measure m is a series in the functions
φ_0 = 1 and φ_{j+1}(y) = ∫_y^∞∫_η^∞ φ_j dm dη. Their coefficients are unknown, but they do not
matter: any payoff with the same integrals against φ_0 … φ_3 has the same price, up to the next
term. We take the one that is a combination of those four. Only σ enters.
"""

from dataclasses import dataclass

import numpy as np

from bubblecheck._contract import payoff_mass
from bubblecheck._inputs import Array
from bubblecheck._model import Model
from bubblecheck._payoffs import Payoff
from bubblecheck._quadrature import FAR, gauss_panels, line

_TERMS = 4
_DESCENT = 1 / 6  # K is the level to which the price falls from ∞ in this part of τ.


@dataclass(frozen=True)
class Tail:
    """The replacement payoff at the increasing points u = log y ≥ log K, in the payoff's unit."""

    u: Array
    values: Array
    bias: float  # The first neglected term, per unit of probability above K.


def bounded_tail(model: Model, payoff: Payoff, tau: float, start: float, log_unit: float) -> Tail:
    low = min(model._descent.inverse(np.log(_DESCENT * tau)), FAR / 4)
    mesh = np.union1d(low + line(1 / 32), np.concatenate([payoff._edges, model._edges]))
    mesh = mesh[(mesh >= low) & (mesh <= FAR / 2)]
    table = _series(np.exp(model._log_clock(mesh)) / tau, mesh)
    u, weights = (part.ravel() for part in gauss_panels(mesh, 4))
    log_mass = model._log_clock(u) - u + np.log(weights)
    log_total = np.logaddexp.reduce(log_mass)
    mass = np.exp(log_mass - log_total)

    scales = table[:, 0]
    basis = np.array([np.interp(u, mesh, row) for row in table / scales[:, None]])
    moments = basis @ payoff._times(u, log_mass - log_total - log_unit)
    moments[0] += payoff_mass(model, payoff, mesh[-1], log_total + log_unit)
    # Where m is concentrated just above K, higher terms are indistinguishable and add only noise.
    gram = (basis * mass) @ basis.T
    terms = max(k for k in range(1, _TERMS + 1) if np.linalg.cond(gram[:k, :k]) < 1e8)
    coefficients = np.linalg.solve(gram[:terms, :terms], moments[:terms])
    missed = (moments[terms] - gram[terms, :terms] @ coefficients) * scales[terms]
    # The j-th coefficient is the j-th time derivative of the density at ∞. Near ∞, X is like a
    # Bessel process, whose density changes at this rate, in units of 1/τ.
    index = float(model._position(mesh[0])) ** 2 / (2 * _DESCENT * tau)
    rate = index + (terms + 1) / 2 + start**2 / (2 * tau)
    values = coefficients @ (table / scales[:, None])[:terms]
    return Tail(mesh, values, abs(missed) * rate**terms)


def _series(clock: Array, u: Array) -> Array:
    """φ_0 … φ_4 on the mesh. With q = −dφ_{j+1}/du, q − q′ = clock·φ_j, integrated downward."""
    table, widths = [np.ones_like(u)], np.diff(u)
    decay = np.exp(-widths)
    far_share = -np.expm1(-widths) / widths - decay
    for _ in range(_TERMS):
        source = clock * table[-1]
        gains = (1 - decay - far_share) * source[:-1] + far_share * source[1:]
        q = [float(source[-1])]
        for keep, gain in zip(decay[::-1].tolist(), gains[::-1].tolist(), strict=True):
            q.append(keep * q[-1] + gain)
        pieces = widths[::-1] * (np.array(q[1:]) + q[:-1]) / 2
        table.append(np.append(0, np.cumsum(pieces))[::-1])
    return np.array(table)
