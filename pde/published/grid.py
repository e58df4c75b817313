"""The mesh on which the five published methods run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, floats, number, shown

MAX_NODES = 10**7  # Sixteen payoffs on so many nodes take over a gigabyte.
MAX_STEPS = 10**7  # A boundary's values are held for every step.
MAX_NODE_STEPS = 10**11  # About five minutes for one solve, at 3 ns each.


class Axes:
    """The nodes and times that a `Grid` describes."""

    cutoff: float
    dy: float
    dt: float
    x_max: float
    dx: float
    nodes: Sequence[float] | None

    def y(self) -> Array:
        if self.nodes is not None:
            return np.array(self.nodes)
        return np.linspace(0, self.cutoff, _whole(self.cutoff / self.dy) + 1)

    def x(self) -> Array:
        return np.linspace(0, self.x_max, _whole(self.x_max / self.dx) + 1)

    def times(self, tau: float) -> Array:
        return np.linspace(0, tau, _intervals("tau/dt", tau / self.dt, 0, MAX_STEPS) + 1)

    def require_affordable(self, tau: float, nodes: int | None = None) -> None:
        """Refuse a solve up to τ that would take too long, on `nodes` or on the longer axis."""
        nodes, steps = nodes or max(len(self.y()), len(self.x())), len(self.times(tau)) - 1
        if nodes * steps > MAX_NODE_STEPS:
            raise InputError(
                f"the grid has {nodes:,} nodes and {steps:,} steps up to tau={tau:g}, which is "
                f"{nodes * steps:.2g} node-steps; the limit is {MAX_NODE_STEPS:.0e}, so raise dt, "
                "dy or dx"
            )


@dataclass(frozen=True, kw_only=True)
class Grid(Axes):
    """Steps in price and time, and the θ of the scheme. The defaults are the paper's.

    Four methods work on 0 ≤ y ≤ `cutoff` with step `dy`, or on your own `nodes`, which start at 0.
    `cetin` works on 0 ≤ x ≤ `x_max` with step `dx`. Steps shrink as needed to fit their range.
    θ = 1 is implicit, 1/2 Crank–Nicolson, and 0 explicit. The limits are 10⁷ nodes, 10⁷ steps, and
    10¹¹ for their product.
    """

    cutoff: float = 40.0
    dy: float = 0.05
    dt: float = 0.01
    theta: float = 1.0
    x_max: float = 8.0
    dx: float = 0.01
    nodes: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("cutoff", "dy", "dt", "x_max", "dx"):
            object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        object.__setattr__(self, "theta", number("theta", self.theta, at_least=0, at_most=1))
        if self.nodes is None:
            _intervals("cutoff/dy", self.cutoff / self.dy, 2, MAX_NODES)
        else:
            y = floats("nodes", self.nodes)
            if y.ndim != 1 or len(y) < 3 or y[0] or not (np.diff(y) > 0).all() or y[-1] > 1e100:
                raise InputError(
                    f"nodes must be 3 or more numbers that rise from 0; got {shown(self.nodes)}"
                )
            object.__setattr__(self, "nodes", tuple(y.tolist()))
            object.__setattr__(self, "cutoff", float(y[-1]))
        _intervals("x_max/dx", self.x_max / self.dx, 2, MAX_NODES)


def _whole(ratio: float) -> int:
    return max(math.ceil(ratio * (1 - 1e-12)), 1)


def _intervals(name: str, ratio: float, at_least: int, at_most: int) -> int:
    return _whole(number(f"the grid's {name}", ratio, at_least=at_least, at_most=at_most))
