"""Song and Yang (2015): v(τ, n) = 0."""

from collections.abc import Sequence

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.scheme import Boundary


class SongYang(Method):
    """Knocks the contract out at n. As in the paper's tables, the payoff is not revised."""

    allows_superlinear = False

    def boundary(self, payoffs: Sequence[Payoff]) -> Boundary:
        return Boundary()
