"""Plots a call by four methods. Writes methods.png."""

import matplotlib.pyplot as plt
import numpy as np

from bubblecheck import CEV, Call, mc, pde
from bubblecheck.validation import plots

model, payoff, spots = CEV(a=0.5, nu=1), Call(3), np.linspace(1, 20, 20)
results = [
    pde.price(model, payoff, 1, spots, method=m) for m in ("entrance", "ekstrom", "song-yang")
]
results.append(mc.price(model, payoff, 1, spots[::4], paths=10**5, rng=1))

figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
plots.compare(results, ax=ax)
ax.set_title("call(3) for σ = 0.5·y^1.5: a cut-off at 40 loses value", loc="left", fontsize=10)
figure.savefig("methods.png", dpi=110)
