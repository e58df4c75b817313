"""Tsuzuki (2024): conditions at n that account for the whole of [n, ∞), from Theorem 1."""

from collections.abc import Sequence

import numpy as np

from bubblecheck.contracts.payoffs import Call, Forward, Payoff, Power
from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.scheme import Boundary
from bubblecheck.problem import payoff_mass

_FORWARDS = (Forward(), Power(1), Call(0))


class Tsuzuki(Method):
    """The forward has v_y = −ε_n·v_τ at n. Other payoffs take v(τ, n) = −2∫ v*_τ·h/σ² dy.

    These are equations (2) and (6) of the paper's Section 5; (23) is the θ-scheme of the first.
    """

    def batches(self, payoffs: Sequence[Payoff]) -> list[list[int]]:
        forwards = [i for i, payoff in enumerate(payoffs) if payoff in _FORWARDS]
        others = [i for i in range(len(payoffs)) if i not in forwards]
        return [batch for batch in (forwards, others) if batch]

    def boundary(self, payoffs: Sequence[Payoff]) -> Boundary:
        y, times, theta = self.grid.y(), self.grid.times(self.tau), self.grid.theta
        if payoffs[0] in _FORWARDS:
            inertia = self.epsilon() * (y[-1] - y[-2]) / times[1]
            return Boundary(new=(-theta, theta + inertia), old=(1 - theta, inertia - 1 + theta))
        # The trapezoid rule for dm = 2dy/σ². Subtracting h(0), whose price is itself, removes
        # the mass that sits too close to 0 for the grid to see.
        values = self.sampled(payoffs)
        masses = (np.append(y[2:], y[-1]) - y[:-1]) / self.model.sigma(y[1:]) ** 2
        weights = np.pad(masses[:, None] * (values[1:] - values[0]), ((1, 0), (0, 0)))
        tails = np.array([self.tail(payoff) for payoff in payoffs])
        weights[-1] += tails - values[0] * payoff_mass(self.model, Power(0), np.log(y[-1]))
        sums = self.forward_sums(self.boundary([Forward()]), weights)
        return Boundary(source=values[0] - np.diff(sums, axis=0) / times[1])

    def epsilon(self) -> float:
        """ε_n = (2/n)·∫_n^∞ y/σ² dy."""
        return float(np.exp(self.model.log_descent(np.log(self.grid.cutoff)))) / self.grid.cutoff

    def tail(self, payoff: Payoff) -> float:
        """2∫_n^∞ h/σ² dy. The paper prints n·ε_n, which is this for h(y) = y only."""
        return payoff_mass(self.model, payoff, np.log(self.grid.cutoff))
