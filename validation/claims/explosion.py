"""The law of the explosion time, from the PDE, against a closed form and against simulation."""

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.mc.estimators.functionals import Alive
from bubblecheck.mc.processes.process import FIRST_STEPS, Process
from bubblecheck.mc.processes.splitting import Splitting
from bubblecheck.mc.running.run import Run
from bubblecheck.mc.statistics.estimate import Estimate, joined
from bubblecheck.pde import explosion
from bubblecheck.validation.checks import Comparison, known
from bubblecheck.validation.claims.claim import MC, Claim, Results
from bubblecheck.validation.claims.study import WHOLE_PATHS, Study


def compare(study: Study) -> Results:
    x = np.array([0.1, 0.5, 1, 2, 3])
    for nu in (0.25, 1, 2.5):
        solved = "PDE", explosion("1", f"{0.5 - nu}/x", 1, x)
        law = "closed form", known(special.gammainc(nu, x**2 / 2), 1e-14)
        yield Comparison("P[S > 1]", solved, law, "x", x, scale=1, case=f"Bessel, index −{nu:g}")
    x = np.array([1.0, 2.0])
    simulated = MC, joined([survival(1, 1, 1, start, study.run(WHOLE_PATHS)) for start in x])
    solved = "PDE", explosion("1", "-1/x^2", 1, x)
    yield Comparison("P[S > 1]", simulated, solved, "x", x, scale=1, case="b = −1/x²")


def survival(c: float, p: float, tau: float, start: float, run: Run) -> Estimate:
    """P[S > τ] for s = 1 and b = −c·x^−(1+p), by simulation."""

    def drift(x: Array) -> Array:
        return -c * x ** -(1 + p)

    def task(steps: int) -> Alive:
        # Near 0 the scale function is so steep that its logarithmic slope is −2·drift.
        stepper = Splitting.of(drift, (start, start), tau, steps, lambda x: -2 * drift(x))
        return Alive(Process(stepper, [tau], steps), start)

    return run.estimate(task, FIRST_STEPS)


CLAIM = Claim(
    "Time to explosion",
    "The chance that a diffusion has not yet left its interval is the smallest solution of a "
    "backward equation (Karatzas and Ruf), just as the forward is in a bubble. The same solver "
    "finds it, also where the drift dominates and no uniform grid meets the Peclet condition.",
    [r"u = P_x[S > \tau],\qquad u_\tau = \dfrac{1}{2}s^2 u_{xx} + b\,s\,u_x,\qquad u(0,x) = 1"],
    [compare],
    per_model=False,
    by_default=False,
    gist="The same solver finds the law of an explosion time",
)
