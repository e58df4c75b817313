"""Where the change of variable in `cetin` goes wrong near x = 0, for CEV."""

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.inputs import Array
from bubblecheck.models.cev import CEV
from bubblecheck.pde import Grid
from bubblecheck.pde.published.methods.cetin import Cetin
from bubblecheck.results import Result
from bubblecheck.validation import exact
from bubblecheck.validation.checks import Comparison, Finding, known
from bubblecheck.validation.claims.claim import Claim, Figure, Results
from bubblecheck.validation.claims.integrals import with_refinement
from bubblecheck.validation.claims.study import Study


def compare(study: Study) -> Results:
    nus = np.array([1 / 3, 1, 1.4, 2, 5, 10])
    rates = [Cetin(CEV(0.5, nu), Grid(), 1.0).scheme([Forward()]).rates() for nu in nus]
    counted = "negative weights", known([(np.minimum(*pair) < 0).sum() for pair in rates])
    predicted = "j < |ν − ½|", known(np.ceil(np.abs(nus - 0.5)) - 1)
    yield Comparison(
        "nodes that break the Peclet condition", counted, predicted, "ν", nus, case="CEV"
    )

    # At the first node the scheme is stationary to O(dx²), which fixes u_2/u_1 = 2/(3/2 − ν).
    nus = np.array([0.1, 0.2, 0.25, 1 / 3, 0.45])

    def ratios(fine: bool) -> list[Result]:
        curves = [_forward(nu, 0.01 if fine else 0.02)[1] for nu in nus]
        return [known([v[0] / v[1] for v in curves])]

    sides = (
        ("cetin", with_refinement(ratios)[0]),
        ("stationary ratio", known(4**nus * (1.5 - nus) / 2)),
    )
    yield Comparison("forward at the highest spot over the next", *sides, "ν", nus, case="CEV")
    falls = "cetin", sides[0][1]
    yield Comparison(
        "the forward falls at the top",
        falls,
        ("one", known(1.0)),
        "ν",
        nus,
        relation="≤",
        case="CEV",
    )

    y, values = (row[:150] for row in _forward(0.2, 0.01))
    true = exact.price(CEV(0.5, 0.2), Forward(), 1.0, y).value
    yield Finding("monotonicity", {"spot": y, "cetin": values, "closed form": true})


def _forward(nu: float, dx: float) -> tuple[Array, Array]:
    """The spots from the highest down, and the forward at them."""
    model = CEV(0.5, nu)
    scheme = Cetin(model, Grid(dx=dx), 1.0).scheme([Forward()])
    y = model.f(scheme.nodes[1:])
    return y, y * scheme.final()[1:, 0]


CLAIM = Claim(
    "Peclet condition",
    "In the variable x the drift of a CEV model is singular at 0. For ν above 3/2 central "
    "differences give the first nodes a negative weight, however fine the grid. For ν below 1/2 "
    "the weights are positive, but the computed forward falls at the highest spots, where the "
    "true one rises.",
    [r"|b(x_j)|\,\Delta x \leq 1 \quad\Leftrightarrow\quad j \geq |\nu - 1/2|"],
    [compare],
    [Figure(("monotonicity",), "The forward by cetin at ν = 0.2, on the paper's grid.")],
    per_model=False,
    by_default=False,
    gist="Cetin's change of variable fails near infinity",
)
