"""Trials for calibrate.py of the paths that take any model and contract. All have τ = 1."""

import functools
import math

from trials import MIXED, SOME, Trial, price

from bubblecheck import CEV, American, Call, ExerciseRule, KnockIn, LocalVol, Put, mc, pde

BUBBLE = LocalVol("0.5*y^1.5", rate=0.05, dividend=0.02)
TABLE = LocalVol.from_table(
    [50, 100, 120, 200],
    [[0.5, 0.38], [0.2, 0.22], [0.19, 0.22], [0.55, 0.45]],
    times=[0, 2],
    wings="linear",
    rate=0.03,
)
LONG = 2**19  # Paths at which the bias is about as large as the noise.
RARELY = 20  # Seeds for those.


def high_level() -> Trial:
    model, contract, rule = CEV(0.5, beta=2.5), American(Call(3)), ExerciseRule.at_level(3e8)
    estimate = functools.partial(mc.price, model, contract, 1, 3, rule=rule, paths=10_000)
    return Trial(estimate, lambda: pde.price(model, contract, 1, 3).value, SOME)


WALKS = {
    "0.2·y, call(1.1)": price(LocalVol("0.2*y"), Call(1.1), 1),
    "0.2·y, a range of 0.01%": price(LocalVol("0.2*y"), "abs(y - 1) < 5e-5", 1),
    "1 + y², put(1)": price(LocalVol("1 + y^2"), Put(1), 1),
    "y·log(2 + y)^0.75, forward at 30": price(LocalVol("2*y*log(2 + y)^0.75"), "forward", 30),
    "a jump in σ, call(1)": price(LocalVol("y*where(y < 1.1, 0.2, 0.5)"), Call(1), 1),
    "a rare bubble in a table, call(105)": price(TABLE, Call(105), 100),
    "a bubble that ends, call(2)": price(LocalVol("where(t < 0.5, 0.5*y^2, 0.3*y)"), Call(2), 3),
    "σ, call(3) from high in a bubble": price(LocalVol("0.5*y*sqrt(1 + y^2)"), Call(3), 30),
    "rates, call(30), guided": price(BUBBLE, Call(30), 1),
    "0.2·y, put(0.4) + call(3), guided": price(LocalVol("0.2*y"), Put(0.4) + Call(3), 1),
    "y³, call(3) at 5, guided": price(LocalVol("y^3"), Call(3), 5),
    "rates, forward at ∞": price(BUBBLE, "forward", math.inf),
    "rates, power(1.6) at 3": price(BUBBLE, "power(1.6)", 3),
    "rates, knock-in": price(BUBBLE, KnockIn(Call(3), lower=2, upper=8, rebate=0.5), 3),
    "American call, exercised at 10⁸ spots": high_level(),
    "σ, call(3) at 3, 2¹⁹ paths": price(MIXED, Call(3), 3, RARELY, paths=LONG),
    "a table, call(105), 2¹⁹ paths": price(TABLE, Call(105), 100, RARELY, paths=LONG),
}
