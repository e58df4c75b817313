"""Does the extrapolation of my volatility table change my prices?

vols.csv holds lognormal local volatilities, with a row a level and a column a time.
"""

from pathlib import Path

import pandas as pd

from bubblecheck import Call, Forward, LocalVol, Put, pde

table = pd.read_csv(Path(__file__).with_name("vols.csv"), index_col=0)
levels, times = table.index, table.columns.astype(float)
payoffs = [Put(100), Call(130), Forward()]

rows = []
for wings in ("flat", "linear"):
    model = LocalVol.from_table(levels, table, times, wings, rate=0.03, dividend=0.01)
    for tau in (1, 5):
        rows += [r.to_frame().assign(wings=wings) for r in pde.prices(model, payoffs, tau, 100)]

prices = pd.concat(rows).pivot(index=["tau", "payoff"], columns="wings", values="value")
prices["change"] = prices["linear"] - prices["flat"]
print(prices.round(4))
