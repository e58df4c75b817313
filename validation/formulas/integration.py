"""E[h(Y)] = h(0)·P[Y = 0] + ∫ h·density dx, for any payoff. See docs/methods.md.

Gauss panels end at the payoff's kinks, and are halved until two orders agree. The error is their
difference, plus the rounding of the density, plus what the rounding of a level does to the payoff.
"""

import numpy as np

from bubblecheck.contracts.payoffs import Payoff, Power
from bubblecheck.errors import InfinitePriceError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.numerics.quadrature import gauss
from bubblecheck.problem import payoff_mass
from bubblecheck.validation.formulas.law import EPSILON, Law

_MARGIN = 40  # Deviations beyond the window. A normal density has then underflowed.
_NEAREST = 1e-9  # Nearer to x = 0 the density is a power of x, to the square of this.
_ORDERS = (16, 11)
_HALVINGS = 40  # Enough to resolve a root's singularity at a kink.
_MOST_PANELS = 100_000  # About 100 MB of nodes.


def integrate(law: Law, model: Model, payoff: Payoff) -> tuple[float, float]:
    """The price and its error, for a law with one start."""
    low, high = law.window(min(_steepness(payoff), 100))
    low, high = low - _MARGIN, high + _MARGIN
    # The variable is x near x = 0, and elsewhere the gap, which keeps its digits far from 0.
    start = float(law.x)
    from_origin = law.has_origin and start + low < _MARGIN
    integrand = _Integrand(law, payoff, from_origin)
    blur = integrand.blur(payoff.edges)
    kinks = np.concatenate([payoff.edges - blur, payoff.edges, payoff.edges + blur])
    if from_origin:
        high += start
        marks = law.position(kinks)
        low = _NEAREST * min(1 / (start + high), marks[marks > 1e-100].min(initial=1))
        marks = np.append(marks, np.geomspace(low, high, 200))
    else:
        marks = np.append(law.gap(kinks), law.steep_gaps())
    edges = np.linspace(low, high, int(min(2 * (high - low), _MOST_PANELS)))
    value, size, error = _adaptive(
        integrand, np.union1d(edges, marks[(marks > low) & (marks < high)])
    )
    size = size if np.isfinite(size) else 0.0  # An overflow must not hide a growing tail.
    if not integrand.fades(high, size) or not (from_origin or integrand.fades(low, size)):
        raise InfinitePriceError(
            f"the price of {payoff} under {model} cannot be shown to be finite: "
            "the payoff grows faster than the density falls"
        )
    rest, doubt = 0.0, 0.0
    if from_origin and model.conditions.is_bubble:
        rest = _near_infinity(law, model, payoff, np.array([low]))
    elif chance := float(law.absorbed()):
        paid = float(payoff(0.0))
        rest, doubt = paid * chance, abs(paid * (float(law.nudged().absorbed()) - chance))
    return value + rest, error + doubt + abs(rest) * law.rounding


def _steepness(payoff: Payoff) -> float:
    return max(abs(payoff.p) if isinstance(payoff, Power) else payoff.growth, 2)


class _Integrand:
    def __init__(self, law: Law, payoff: Payoff, from_origin: bool) -> None:
        self.law, self.payoff, self.from_origin = law, payoff, from_origin
        self.log_start = abs(law.u) if np.isfinite(law.u) else 0.0
        # An error in x₀ acts as one in the volatility, on every term of the exponent.
        self.rounding = 1e-14 + EPSILON * law.has_origin * abs(np.log(abs(float(law.x)) or 1))

    def blur(self, u: Array) -> Array:
        """How far rounding may have moved a level, or the start, or a kink."""
        return EPSILON * (2 + np.abs(u) + self.log_start + self.law.log_unit)

    def logs(self, variable: Array) -> tuple[Array, Array]:
        """The level u, and the terms of the log of the density."""
        start = self.law.x
        place = (variable, variable - start) if self.from_origin else (start + variable, variable)
        return self.law.log_level(*place), np.array(self.law.log_density(*place))

    def panels(self, left: Array, right: Array) -> Array:
        """Rows: ∫ h, ∫ |h|, the difference of the two orders, and the rounding."""
        sums = []
        for order in _ORDERS[::-1]:
            nodes, weights = gauss(order)
            u, terms = self.logs(left[:, None] + (right - left)[:, None] * nodes)
            log_density = terms.sum(axis=0)
            values = self.payoff.weighted(u, log_density)
            sums.append(values @ weights)
        below, above = (self.payoff.weighted(u + s * self.blur(u), log_density) for s in (-1, 1))
        exponent = 10 + np.minimum(np.abs(terms).sum(axis=0), 1e300)
        noise = np.abs(above - below) + np.abs(values) * (self.rounding * exponent + self.law.slip)
        rows = [sums[1], np.abs(values) @ weights, np.abs(sums[1] - sums[0]), noise @ weights]
        return np.array(rows) * (right - left)

    def fades(self, end: float, size: float) -> bool:
        """Whether the integrand is negligible from this end of the range outward."""
        variable = end * np.geomspace(1, 1e4, 40)
        if self.law.has_origin and not self.from_origin:
            variable = variable[variable > -self.law.x / 2]
        u, terms = self.logs(variable)
        known = (u > max(self.payoff.reach[0], -700)) & (u < min(self.payoff.reach[1], 700))
        far = np.abs(self.payoff.weighted(u[known], terms.sum(axis=0)[known]))
        return not (far > max(1e-16 * size, 1e-250)).any()


def _adaptive(integrand: _Integrand, edges: Array) -> tuple[float, float, float]:
    """∫ h, ∫ |h| and the error."""
    left, right, total = edges[:-1], edges[1:], np.zeros(4)
    for remaining in range(_HALVINGS, -1, -1):
        rows = integrand.panels(left, right)
        rough = rows[2] > rows[3] + 1e-15 * (total[1] + rows[1].sum()) + 1e-300
        rough &= remaining > 0 and 2 * rough.sum() < _MOST_PANELS / _HALVINGS
        total += rows[:, ~rough].sum(axis=1)
        if not rough.any():
            break
        middle = (left[rough] + right[rough]) / 2
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    return total[0], total[1], total[2] + total[3]


def _near_infinity(law: Law, model: Model, payoff: Payoff, x: Array) -> float:
    """The part below x. So near y = ∞, the density is a constant times the speed measure."""
    u = law.log_level(x, x - law.x)
    log_density = np.sum(law.log_density(x, x - law.x), axis=0) + np.log(law.slowness(x))
    return payoff_mass(model, payoff, u[0], (model.log_dwell(u) - u - log_density)[0])
