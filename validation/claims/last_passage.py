"""Time reversal: the last passage under one measure is the hitting time under the other."""

import numpy as np

from bubblecheck.contracts.payoffs import Forward
from bubblecheck.mc import sample_paths
from bubblecheck.mc.estimators.laws import comes_back, killed_by
from bubblecheck.mc.statistics.estimate import scaled
from bubblecheck.validation.checks import Comparison, Finding, known
from bubblecheck.validation.claims.claim import Claim, Figure, Results
from bubblecheck.validation.claims.integrals import stacked
from bubblecheck.validation.claims.study import WHOLE_PATHS, Study


def compare(study: Study, bridge: bool = True) -> Results:
    model, y = study.model, study.case.median
    x, t = float(model.f_inverse(y)), study.case.tau * np.arange(1, 11) / 4
    later = comes_back(model, 0.0, t, np.array([x]), study.run(WHOLE_PATHS), bridge)
    last = scaled(later, -1.0, 1.0)
    killed = "hitting time", killed_by(model, x, t, study.run(WHOLE_PATHS))
    yield Comparison(
        f"law of l_x and T_0, x={x:.3g}", ("last passage", last), killed, "t", t, scale=1
    )
    forward = stacked([study.pde.price(Forward(), time, y) for time in t])
    lost = f"1 − v*/y, {study.pde.name}", known(1 - forward.value / y, forward.error / y)
    yield Comparison(f"law of T_0, x={x:.3g}", killed, lost, "t", t, scale=1)


def illustrate(study: Study) -> Results:
    model, t = study.model, np.linspace(0, 2 * study.case.tau, 101)
    columns = {"t": t.round(12)}
    for measure, start in (("f", 0.0), ("1/f", float(study.case.positions(0.15)))):
        paths = sample_paths(
            model, t, start, paths=4, measure=measure, rng=study.run().seed, threads=1
        )
        columns |= {
            f"{measure} {i}": np.array([float(f"{x:.4g}") for x in p]) for i, p in enumerate(paths)
        }
    yield Finding("paths", columns)


CLAIM = Claim(
    "Last passage",
    "The last time at which a path from the entrance point is at x has the same law as the time "
    "that a dual path from x takes to be killed at 0. Each side comes from its own paths. The "
    "chance of being killed by τ is also the bubble's share of the spot, 1 − v*/y.",
    [r"P_0^f[\,l_x \leq t\,] = P_x^{1/f}[\,T_0 \leq t\,]"],
    [compare, illustrate],
    [
        Figure(("last_passage",), "The two distribution functions."),
        Figure(("sample_paths",), "Paths of X. The point x = 0 is the price y = ∞."),
    ],
    gist="A last passage has the law of a dual hitting time",
)
