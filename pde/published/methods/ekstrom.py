"""Ekström, Lötstedt, von Sydow and Tysk (2011): v_y(τ, n) = 0."""

from collections.abc import Sequence

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.scheme import Boundary


class Ekstrom(Method):
    """Reflects the price at n, so the forward is too low."""

    allows_superlinear = False

    def boundary(self, payoffs: Sequence[Payoff]) -> Boundary:
        return Boundary(new=(-1.0, 1.0))
