"""SABR with β = 1 and a positive correlation is a bubble. How much of the forward is lost?

For dF = α_t·F dW and dα = ν·α dZ with correlation ρ > 0, the martingale defect 1 − E[F_T]/F_0 is
a problem in one dimension: it is (y₀ − E[Y_T])/(1 + y₀), where dY = ν(1 + Y)·log(1 + Y) dW starts
at y₀ = exp(2ρα/ν) − 1. On the defect, see Piiroinen et al., arXiv:1805.07403.
"""

import math

from bubblecheck import LocalVol, pde


def defect(alpha: float, nu: float, rho: float, maturity: float) -> tuple[float, float]:
    """The defect and its error."""
    start = math.expm1(2 * rho * alpha / nu)
    bubble = pde.bubble(LocalVol(f"{nu}*(1 + y)*log1p(y)"), tau=maturity, spot=start)
    return bubble.value / (1 + start), bubble.error / (1 + start)


print("   α    ν    ρ    T  defect")
for case in [(0.2, 0.4, 0.1, 1), (0.2, 0.8, 0.3, 5), (0.8, 1.5, 0.3, 1), (0.6, 1, 0.5, 2)]:
    print(*(f"{x:4g}" for x in case), " {:.8f} ± {:.0e}".format(*defect(*case)))
