"""Integrals of the forward curve over 0 < y < ∞, as the paper's identities need them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from bubblecheck.contracts.payoffs import Payoff, Power
from bubblecheck.inputs import Array
from bubblecheck.numerics.quadrature import gauss, gauss_panels
from bubblecheck.problem import payoff_mass
from bubblecheck.results import Result
from bubblecheck.validation.checks import known
from bubblecheck.validation.suites.case import Case


@dataclass(frozen=True)
class Quadrature:
    """Gauss panels in u = log y, up to a level from which the price falls in almost no time.

    Above that level v* and its decay are those at infinity, so the rest of each integral is the
    payoff's mass under the speed measure.
    """

    case: Case
    edges: Array
    order: int

    @classmethod
    def of(cls, case: Case, tau: float, kinks: Array, fine: bool) -> "Quadrature":
        model, stretch = case.model, max(tau / case.tau, 1)
        top = min(
            model.log_descent.inverse(np.log(tau * (1e-6 if fine else 1e-5))), 200 if fine else 150
        )
        x = np.arange(0, case.far_position * stretch, np.sqrt(tau) / 2)[1:]
        bottom = max(float(model.log_f(x[-1])), -220)
        edges = np.concatenate([model.log_f(x), np.arange(bottom, top), [top], kinks, model.edges])
        edges = np.unique(edges[(edges >= bottom) & (edges <= top)])
        # Slivers would amplify rounding in `against_slope`.
        edges = edges[(np.diff(edges, append=np.inf) > 1e-3) | np.isin(edges, kinks)]
        return cls(case, edges, 10 if fine else 8)

    @property
    def y(self) -> Array:
        """The nodes, followed by the top level."""
        return np.exp(np.append(gauss_panels(self.edges, self.order)[0], self.edges[-1]))

    def against_speed(self, payoff: Payoff, curve: Result) -> Result:
        """∫ curve·h dm, with dm = 2dy/σ²."""
        model, (u, weights) = self.case.model, gauss_panels(self.edges, self.order)
        masses = payoff.weighted(u, model.log_dwell(u) - u) * weights
        return _weighted(np.append(masses, payoff_mass(model, payoff, self.edges[-1])), curve)

    def against_slope(self, payoff: Payoff, slope: Result) -> Result:
        """−∫ h·v_yy dy, by differentiating the curve v_y on each panel."""
        model, top, (nodes, weights) = self.case.model, self.edges[-1], gauss(self.order)
        series = np.linalg.inv(legendre.legvander(2 * nodes - 1, self.order - 1))
        derivative = legendre.legval(2 * nodes - 1, legendre.legder(series, scl=2)).T
        paid = payoff(self.y[:-1]).reshape(-1, self.order)
        log_unit = float(model.log_dwell(top) - top)
        paid_above, mass_above = (payoff_mass(model, h, top, log_unit) for h in (payoff, Power(0)))
        return _weighted(np.append(-(paid * weights) @ derivative, paid_above / mass_above), slope)


def with_refinement(compute: Callable[[bool], list[Result]]) -> list[Result]:
    """The fine results of `compute(fine)`, with their distance from the coarse ones as error."""
    return [
        known(fine.value, fine.error + np.abs(fine.value - coarse.value))
        for fine, coarse in zip(compute(True), compute(False), strict=True)
    ]


def stacked(results: list[Result]) -> Result:
    return known([result.value for result in results], [result.error for result in results])


def _weighted(weights: Array, curve: Result) -> Result:
    return known(weights @ curve.value, np.abs(weights) @ curve.error)
