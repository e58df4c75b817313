"""The audit.

A DataFrame of calls and puts under CEV with a = 0.5 and β = 2.5, in which every call is
non-minimal. The ratio is that of the two times.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from timing import Line, best_times

from bubblecheck import CEV, Call, Put, pde
from bubblecheck.validation import audit


def lines() -> Iterator[Line]:
    """Calls and puts at 10 strikes and 5 maturities, with the calls priced by parity."""
    model, rng = CEV(0.5, beta=2.5), np.random.default_rng(1)

    def table(spots: int) -> pd.DataFrame:
        frames = []
        for strike, tau in itertools.product(np.linspace(1, 5.5, 10), (0.25, 0.5, 1, 2, 5)):
            puts = pde.price(model, Put(strike), tau, rng.uniform(0.5, 6, spots)).to_frame()
            puts["price"] = puts["value"]
            calls = puts.assign(payoff=str(Call(strike)), price=puts.price + puts.spot - strike)
            frames += [puts, calls]
        return pd.concat(frames)[["payoff", "tau", "spot", "price"]]

    small, large = table(100), table(1000)
    few, many = best_times(lambda: audit(small, model), lambda: audit(large, model), rounds=2)
    work = "`audit`, 10⁵ rows in 100 solves"
    yield Line(work, f"{many:.1f} s", f"10⁴ rows: {few:.1f} s", many / few)
