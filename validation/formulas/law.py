"""What a family of models must say about the law of its price at maturity. See docs/methods.md.

A law has no rates and no maturity: `markets.py` has folded both into its parameters, so the price
Y starts at the forward and runs for one unit of time. Its position X = ±∫dy/σ has unit volatility.
A formula is a list of terms, so that cancellation between them can be seen.
"""

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from bubblecheck.contracts.payoffs import Call, Digital, Forward, Payoff, Power, Put
from bubblecheck.inputs import Array

Terms = list[Array]

EPSILON = 4e-16  # Two roundings.
LOG_FARTHEST = 230.0  # Positions are kept below e^this, where nothing moves and x² is still finite.


class Law(ABC):
    """For a flat array of starts y, at the positions x. The density is for one start: see `at`."""

    rounding = 1e-13  # The relative error of one term of a formula, given x.
    slip = 0.0  # Any relative error of the density that the size of its terms does not show.
    log_unit = 0.0  # |log| of any constant through which a level is computed. It adds rounding.
    has_origin = True  # Whether X lives on x > 0, and not on the whole line.

    def __init__(self, y: Array) -> None:
        self.y, self.u = y, np.log(y)
        self.x = self.position(self.u)

    @abstractmethod
    def position(self, u: Array) -> Array:
        """The x of the level exp(u)."""

    @abstractmethod
    def slowness(self, x: Array) -> Array:
        """|dx/du|, which is y/σ."""

    @abstractmethod
    def asset(self, strike: float, above: bool) -> Terms:
        """E[Y; Y > strike] if `above`, and E[Y; Y ≤ strike] otherwise. NaN where it fails."""

    @abstractmethod
    def cash(self, strike: float, above: bool) -> Terms:
        """The probabilities of the same events."""

    @abstractmethod
    def log_level(self, x: Array, gap: Array) -> Array:
        """The u at the position x. `gap` is x less the start, without the rounding of x."""

    @abstractmethod
    def log_density(self, x: Array, gap: Array) -> Terms:
        """The log of the density of X."""

    @abstractmethod
    def window(self, power: float) -> tuple[float, float]:
        """The gaps between which X centres, when weighted by anything from Y^−power to Y^power."""

    def gap(self, u: Array) -> Array:
        """The position of the level exp(u), less the start."""
        return self.position(u) - self.x

    def steep_gaps(self) -> Array:
        """Gaps near which the density changes on a scale below 1."""
        return np.zeros(0)

    def forward(self) -> Terms:
        """E[Y]."""
        return [self.y]

    def delta(self) -> Terms:
        """The first derivative of `forward`, at finite starts."""
        return [np.ones_like(self.y)]

    def gamma(self) -> Terms:
        """The second derivative of `forward`, at finite starts."""
        return [np.zeros_like(self.y)]

    def absorbed(self) -> Array:
        """P[Y = 0]."""
        return np.zeros_like(self.y)

    def survival(self) -> Array:
        """P[Y > 0]."""
        return np.ones_like(self.y)

    def power(self, p: float) -> Terms | None:
        """E[Y^p], if there is a formula."""
        return None

    def price(self, payoff: Payoff) -> Terms | None:
        """E[h(Y)], if there is a formula."""
        if payoff in (Forward(), Call(0), Power(1)):
            return self.forward()
        if isinstance(payoff, Power):
            return self.power(payoff.p)
        if isinstance(payoff, Digital):
            return self.cash(payoff.strike, above=True) if payoff.strike else [self.survival()]
        if not isinstance(payoff, Call | Put):
            return None
        if payoff.strike == 0:
            return [np.zeros_like(self.y)]
        sign = 1 if isinstance(payoff, Call) else -1
        asset, cash = self.asset(payoff.strike, sign > 0), self.cash(payoff.strike, sign > 0)
        return [sign * term for term in asset] + [-sign * payoff.strike * term for term in cash]

    def at(self, index: int) -> Self:
        """The law from one of the starts."""
        single = copy.copy(self)
        single.y, single.u, single.x = self.y[index], self.u[index], self.x[index]
        return single

    def nudged(self) -> Self:
        """The law with each start's position moved by as much as rounding may have moved it."""
        moved, size = copy.copy(self), np.abs(self.x)
        own = size * (4 + np.abs(np.log(np.maximum(size, 1e-300))))
        inherited = (2 + np.abs(np.clip(self.u, -1e3, 1e3)) + self.log_unit) * self.slowness(self.x)
        moved.x = self.x + EPSILON * (own + inherited)
        return moved


def bell(d: Array | float) -> Array:
    """The normal density."""
    return np.exp(-np.square(d) / 2) / np.sqrt(2 * np.pi)
