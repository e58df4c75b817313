"""Çetin (2018): solve for u = v/y in x = f⁻¹(y), where y = ∞ is the absorbing point x = 0."""

from collections.abc import Sequence

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.scheme import Boundary, Scheme


class Cetin(Method):
    """u_τ = ½u_xx + drift·u_x, with the drift of X under P^{1/f}, and u(τ, 0) = 0."""

    allows_superlinear = False

    def boundary(self, payoffs: Sequence[Payoff]) -> Boundary:
        # The paper gives no condition at x_max. Holding the initial value reproduces its tables.
        return Boundary(old=(0.0, 1.0))

    def nodes(self) -> Array:
        return self.grid.x()

    def scheme(self, payoffs: Sequence[Payoff], boundary: Boundary | None = None) -> Scheme:
        x = self.grid.x()
        u = self.model.log_f(x[1:])
        start = np.pad(np.column_stack([h.weighted(u, -u) for h in payoffs]), ((1, 0), (0, 0)))
        drift = self.model.drift(x[1:-1], "1/f")
        times = self.grid.times(self.tau)
        return Scheme(
            x,
            np.full_like(drift, 0.5),
            drift,
            self.grid.theta,
            times,
            start,
            self.boundary(payoffs),
        )

    def spots(self) -> Array:
        y = self.model.f(self.grid.x()[:0:-1])
        return y[(y >= 1e-100) & (y <= 1e100)]

    def locate(self, spots: Array) -> tuple[Array, Array]:
        x, nodes = self.model.f_inverse(spots), self.grid.x()
        outside = (x < nodes[1] / 2) | (x > nodes[-1] * (1 + 1e-9))
        if outside.any():
            low, high = self.model.f([nodes[-1], nodes[1] / 2])
            raise InputError(
                f"spot {spots[outside][0]:g} is beyond the grid of cetin, which covers spots from "
                f"{low:.4g} to {high:.4g}; change x_max or dx, or use the entrance method"
            )
        return x, spots
