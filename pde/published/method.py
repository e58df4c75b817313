"""What the published methods have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bubblecheck.contracts.payoffs import Forward, Payoff
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.pde.published.grid import Grid
from bubblecheck.pde.published.scheme import Boundary, Scheme


@dataclass(frozen=True)
class Method(ABC):
    """A θ-scheme for v_τ = ½σ²v_yy on [0, n]. A subclass gives the condition at n."""

    model: Model
    grid: Grid
    tau: float

    allows_superlinear = True  # Whether its convergence is proved for payoffs that outgrow y.

    def __post_init__(self) -> None:
        self.grid.require_affordable(self.tau, len(self.nodes()))

    @abstractmethod
    def boundary(self, payoffs: Sequence[Payoff]) -> Boundary: ...

    def nodes(self) -> Array:
        """The nodes, in the scheme's own variable."""
        return self.grid.y()

    def batches(self, payoffs: Sequence[Payoff]) -> list[list[int]]:
        """Groups of payoffs, by index, that share a matrix."""
        return [list(range(len(payoffs)))]

    def scheme(self, payoffs: Sequence[Payoff], boundary: Boundary | None = None) -> Scheme:
        y = self.grid.y()
        return Scheme(
            y,
            self.model.sigma(y[1:-1]) ** 2 / 2,
            0.0,
            self.grid.theta,
            self.grid.times(self.tau),
            self.sampled(payoffs),
            boundary or self.boundary(payoffs),
        )

    def spots(self) -> Array:
        """The positive prices that are nodes, in increasing order."""
        return self.grid.y()[1:]

    def locate(self, spots: Array) -> tuple[Array, Array]:
        """The spots in the scheme's variable, and the factors that turn its unknown into prices."""
        if (spots > self.grid.cutoff).any():
            raise InputError(
                f"spot {spots.max():g} is beyond the grid of the published methods, cutoff="
                f"{self.grid.cutoff:g}; use entrance, or for a finite spot a larger cutoff"
            )
        return spots, np.ones_like(spots)

    def sampled(self, payoffs: Sequence[Payoff]) -> Array:
        """The payoffs at the nodes, of shape (nodes, payoffs)."""
        values = np.column_stack([payoff(self.grid.y()) for payoff in payoffs])
        for payoff, column in zip(payoffs, values.T, strict=True):
            if not np.isfinite(column).all():
                raise InputError(
                    f"{payoff} is not finite on the whole grid, y = 0 included; "
                    "use the entrance method"
                )
        return values

    def forward_sums(self, boundary: Boundary, weights: Array) -> Array:
        """Σ_j weights[j]·v(τ, y_j) at every time, where v is the forward under `boundary`."""
        history = self.scheme([Forward()], boundary).history()
        # Not `@`: the order of BLAS's sums, and so their last bits, changes with its threads.
        return np.concatenate([np.einsum("tj,jp->tp", chunk[..., 0], weights) for chunk in history])
