"""The long bond of Platen's minimal market model costs less than the savings account implies.

The savings account, in units of the growth-optimal portfolio and starting at 1, follows
dY = θ·exp(ηt/2)·Y^1.5 dW. That is CEV with β = 1.5 on a clock that speeds up, and a bubble. The
fair price of a zero-coupon bond is exp(−rT) times the forward E[Y_T].
"""

import math

from bubblecheck import CEV, Forward, LocalVol, pde

RATE = 0.03
THETA = 0.2  # The portfolio's volatility today.
ETA = 0.05  # Its growth rate over the savings account's.


def forwards(maturity: float) -> tuple[float, float, float]:
    """From σ(t, y) as it stands, from CEV with the mean variance, and by Platen's formula."""
    variance = THETA**2 * math.expm1(ETA * maturity) / ETA
    models = (
        LocalVol(f"{THETA}*exp({ETA}*t/2)*y^1.5"),
        CEV(math.sqrt(variance / maturity), beta=1.5),
    )
    surface, cev = (pde.price(model, Forward(), maturity, spot=1).value for model in models)
    return surface, cev, -math.expm1(-2 / variance)


print("  T  exp(−rT)  σ(t, y)   CEV       formula   yield")
for maturity in (5, 15, 30, 50):
    discount = math.exp(-RATE * maturity)
    bonds = [discount * forward for forward in (1, *forwards(maturity))]
    print(f"{maturity:3}", *(f" {x:.6f}" for x in bonds), f" {-math.log(bonds[1]) / maturity:.2%}")
