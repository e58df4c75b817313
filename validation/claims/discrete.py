"""Propositions 8–10 and the slope at the corner: the paper's implicit scheme for the forward."""

from dataclasses import replace

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.pde import Grid
from bubblecheck.pde.published.methods.ekstrom import Ekstrom
from bubblecheck.pde.published.methods.tsuzuki import Tsuzuki
from bubblecheck.pde.published.scheme import Scheme
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.study import Study

_MAX_SIZE = 1000  # Nodes, and steps. The whole solution is held in memory.


def violations(model: Model, grid: Grid, tau: float) -> dict[tuple[str, str], float]:
    """By how much each inequality fails, in units of price. It holds where this is not positive."""
    tsuzuki, ekstrom = Tsuzuki(model, grid, tau), Ekstrom(model, grid, tau)
    scheme = tsuzuki.scheme([Forward()])
    v, reflected = (_history(s) for s in (scheme, ekstrom.scheme([Forward()])))
    # Rough data between 0 and the cut-off: a stochastic matrix keeps the solution there.
    rough = _history(
        replace(scheme, start=grid.cutoff * (np.arange(len(scheme.start)) % 7 < 3)[:, None])
    )
    dt, dy = scheme.times[1], scheme.nodes[1]
    return {
        ("Proposition 8", "rise of v in τ"): np.diff(v, axis=0).max(),
        ("Proposition 8", "fall of v in y"): -np.diff(v, axis=1).min(),
        ("Proposition 8", "convexity of v in y"): np.diff(v, 2, axis=1).max(),
        ("Proposition 9", "fall of rough data below their minimum"): -rough.min(),
        ("Proposition 9", "rise of rough data above their maximum"): rough.max() - grid.cutoff,
        ("Proposition 10", "excess of ekstrom over tsuzuki"): (reflected - v).max(),
        ("Corner slope", "first fall of tsuzuki, less Δτ/ε_n"): v[0, -1]
        - v[1, -1]
        - dt / tsuzuki.epsilon(),
        ("Corner slope", "Δy, less the first fall of ekstrom"): dy
        - (reflected[0, -1] - reflected[1, -1]),
    }


def rounding(grid: Grid) -> float:
    """The condition number of a second difference is the square of the number of nodes."""
    return 2e-16 * grid.cutoff * len(grid.y()) ** 2


def compare(study: Study) -> Results:
    grid, tau = study.case.grid, study.case.tau
    dy = grid.cutoff / min(len(grid.y()) - 1, _MAX_SIZE)
    grid = Grid(cutoff=grid.cutoff, dy=dy, dt=max(grid.dt, tau / _MAX_SIZE))
    for (claim, quantity), excess in violations(study.model, grid, tau).items():
        sides = ("largest on the grid", known(excess, rounding(grid))), ("zero", known(0.0))
        yield Comparison(quantity, *sides, scale=dy, relation="≤", claim=claim)


def _history(scheme: Scheme) -> Array:
    return np.concatenate(list(scheme.history()))[:, :, 0]


CLAIM = Claim(
    "Propositions 8–10",
    "With the paper's boundary condition and implicit steps, the discrete forward falls with "
    "maturity and is increasing and concave in the spot (8). The scheme obeys a maximum principle "
    "(9) and is never below Ekström's (10). Its first step at the cut-off is bounded, where "
    "Ekström's is not. The bands are rounding error, and the scale is one step Δy.",
    [
        r"v_{l,M} = q\,v_{l-1,M} + (1-q)\,v_{l,M-1},\qquad"
        r" q = \dfrac{\varepsilon_n \Delta y}{\Delta\tau + \varepsilon_n \Delta y}",
        r"(v_{1,M} - v_{0,M})/\Delta\tau \geq -1/\varepsilon_n",
    ],
    [compare],
    gist={
        "Proposition 8": "The paper's scheme keeps the forward's shape",
        "Proposition 9": "Its scheme obeys a maximum principle",
        "Proposition 10": "Its scheme is never below Ekström's",
        "Corner slope": "Its first step at the cut-off is bounded",
    },
)
