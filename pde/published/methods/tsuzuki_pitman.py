"""Tsuzuki (2023): v(τ, n) = Θ_n(τ), a lower approximation of v(τ, ∞) from Pitman's theorem."""

from collections.abc import Sequence

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.inputs import Array
from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.scheme import Boundary


class TsuzukiPitman(Method):
    """Θ_n = −∫ λ″·v° dy, with λ = (1 − y/n)·h and v° the forward that is knocked out at n.

    The theory takes h non-decreasing with h(0) = 0. Both sides are linear in h and exact for
    constants, so it carries over to differences of such payoffs, like the put.
    """

    def boundary(self, payoffs: Sequence[Payoff]) -> Boundary:
        return Boundary(source=self.at_infinity(payoffs)[1:])

    def at_infinity(self, payoffs: Sequence[Payoff]) -> Array:
        """Θ_n at every time, of shape (times, payoffs)."""
        y, values = self.grid.y()[:, None], self.sampled(payoffs)
        tapered = (1 - y / y[-1]) * (values - values[0])
        # Jumps of the slope are λ″ in weak form, so kinks keep their full weight.
        bends = np.diff(np.diff(tapered, axis=0) / np.diff(y, axis=0), axis=0)
        return values[0] - self.forward_sums(Boundary(), np.pad(bends, ((1, 1), (0, 0))))
