"""The meander as a diffusion: its drift against its definition by reweighting."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from bubblecheck.contracts.payoffs import Digital
from bubblecheck.inputs import Array
from bubblecheck.mc.estimators.functionals import SteeredBelow
from bubblecheck.mc.estimators.meander import meander_means
from bubblecheck.mc.processes.process import FIRST_STEPS, Process
from bubblecheck.validation.checks import Comparison
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.study import SHARPEST, WHOLE_PATHS, Study


@dataclass(frozen=True)
class _Push:
    """d/dx log v*(τ − t, f(x)) for t ≤ `until`: a Chebyshev series in t, at equal steps in x."""

    until: float
    step: float
    series: Array
    tables: dict[float, tuple[Array, Array]] = field(default_factory=dict)  # Every block asks.

    def __call__(self, t: float, x: Array) -> Array:
        if t not in self.tables:
            table = np.asarray(chebyshev.chebval(2 * t / self.until - 1, self.series))
            self.tables[t] = table, np.diff(table)
        table, rises = self.tables[t]
        place = np.minimum(x / self.step, len(table) - 1.001)
        index = place.astype(np.intp)
        return table[index] + (place - index) * rises[index]


def compare(study: Study) -> Results:
    model, tau, until = study.model, study.case.tau, study.case.tau / 2
    x, nodes = np.linspace(0, study.case.far_position, 801), chebyshev.chebpts1(7)
    y = np.exp(np.clip(model.log_f(x[1:]), -220, 220))
    curves = [study.pde.forward(tau - until * (1 + node) / 2, y) for node in nodes]
    pushes = [np.append(0, -model.sigma(y) * c.slope.value / c.value.value) for c in curves]
    push = _Push(until, x[1], chebyshev.chebfit(nodes, pushes, len(nodes) - 1))

    levels = study.case.positions(np.linspace(0.1, 0.8, 8)) * 0.6
    steered = study.run(WHOLE_PATHS).estimate(
        lambda steps: SteeredBelow(
            Process.of(model, "f", (0.0, 0.0), [until], steps), push, levels
        ),
        FIRST_STEPS,
    )
    weighted = meander_means(
        model, [Digital(k) for k in model.f(levels)], tau, until, study.run(SHARPEST)
    )
    sides = ("steered paths", steered), ("reweighted paths", weighted)
    yield Comparison("law of X at τ/2", *sides, "x", levels, scale=1)


CLAIM = Claim(
    "Meander SDE",
    "Weighting paths by their final price is the same as adding a drift that leans toward high "
    "prices. We simulate that diffusion, with v* from the PDE, and compare its law halfway to "
    "maturity with the reweighted one.",
    [
        r"dX_u = dW_u + \left[\dfrac{1}{2}\sigma'(f(X_u))"
        r" + \dfrac{d}{dx}\log v^*(\tau-u, f(X_u))\right] du"
    ],
    [compare],
    gist="Weighting paths by their price is adding a drift",
)
