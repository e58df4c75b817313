"""What the engines may ask of a contract, and of the payoff in it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.inputs import Array
from bubblecheck.numerics.quadrature import FAR


class Contract(ABC):
    """A payoff, and the terms on which it is paid."""

    __array_ufunc__ = None  # So that a NumPy number times a contract comes to us.

    @property
    @abstractmethod
    def features(self) -> frozenset[str]:
        """What an engine must have been taught, to price it."""


class Hinge(NamedTuple):
    """below·(y − knot) up to the knot, and jump + above·(y − knot) beyond it."""

    knot: float
    below: float
    jump: float
    above: float


class Shape(Contract):
    """What the engines may ask of a payoff h."""

    reach: tuple[float, float] = (-FAR, FAR)  # Beyond these u = log y, h is extrapolated.
    kinks_known = True  # False where `edges` come from a search, which can miss some.
    features: frozenset[str] = frozenset()

    @abstractmethod
    def __call__(self, y: ArrayLike) -> Array: ...

    @property
    def edges(self) -> Array:
        """The values of u = log y between which h is smooth."""
        return np.zeros(0)

    @property
    def caveats(self) -> tuple[str, ...]:
        """Reasons to doubt any price of it."""
        return ()

    @property
    def hinge(self) -> Hinge | None:
        """The payoff as a broken line, if it is one."""
        return None

    def bounds(self, spot: Array) -> tuple[float, Array | float]:
        """Limits on the mean of h that hold for any price whose mean is at most `spot`."""
        return -np.inf, np.inf

    def logs(self, u: Array) -> tuple[Array, Array]:
        """The sign and log-magnitude of h(exp(u)), for all |u| ≤ FAR."""
        with np.errstate(divide="ignore"):
            values = self(np.exp(np.minimum(np.maximum(u, -700), 700)))
            return np.sign(values), np.log(np.abs(values))

    @cached_property
    def growth(self) -> float:
        """The p ≥ 0 for which h grows like y^p."""
        if hinge := self.hinge:
            return float(hinge.above != 0)
        u = min(self.reach[1], 640) * np.linspace(0.5, 1, 65)
        log = self.logs(u)[1]
        near, far = log[:32].max(), log[33:].max()
        if not np.isfinite(near) or not np.isfinite(far):
            return 0.0
        return max(0.0, round(float((far - near) / (u[-1] - u[31])), 9))

    def weighted(self, u: Array, log_weight: Array | float) -> Array:
        """h(exp(u))·exp(log_weight), where either factor alone may be out of range."""
        sign, log = self.logs(u)
        with np.errstate(over="ignore"):
            return sign * np.exp(log + log_weight)

    def size(self, level: float) -> float:
        """The payoff's order of magnitude for a price near `level`. It scales absolute floors."""
        u = np.log(level) + np.array([-1.0, 0.0, 1.0])
        edges = self.edges
        u = np.concatenate([u, edges - 0.5, edges, edges + 0.5, (edges[1:] + edges[:-1]) / 2])
        excess = np.maximum(u - np.log(level), 0) * max(self.growth, 1)
        size = np.abs(self.weighted(u, -excess)).max() or np.abs(np.nan_to_num(self(0.0), posinf=0))
        return float(size) or 1e-300
