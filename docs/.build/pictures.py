"""Draws the manual's pictures into docs/pictures. Run it from anywhere, with no arguments."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bubblecheck import CEV, American, BlackScholes, Call, Forward, LocalVol, Put, mc, pde
from bubblecheck.validation import plots, style

ROOT = Path(__file__).parents[2]


def bubble(left: Axes, right: Axes) -> None:
    model, times = CEV(a=0.5, beta=2.5), np.linspace(0, 1, 41) ** 2
    fine = np.linspace(0, 1, 501)[1:]
    paths = model.f(mc.sample_paths(model, times=fine, start=model.f_inverse(3), paths=12, rng=1))
    left.plot(np.append(0, fine), np.insert(paths, 0, 3, axis=1).T, color=style.GREY, lw=0.4)
    left.axhline(3, color=style.RED, linestyle="--", label="the spot")
    left.plot(
        times,
        pde.surface(model, Forward(), times, 3).value,
        color=style.BLUE,
        lw=2,
        label="the mean of all paths",
    )
    left.set(xlim=(0, 1), ylim=(0, 6))
    style.finish(left, "time t", "price")

    spots = np.linspace(0.2, 5, 49)
    call, put = (result.value for result in pde.prices(model, [Call(1), Put(1)], 1, spots))
    right.plot(spots, put + spots - 1, "--", color=style.RED, label="put + spot − strike")
    right.plot(spots, call, color=style.BLUE, lw=2, label="the price")
    style.finish(right, "spot", "call(1), τ = 1")


def wings(left: Axes, right: Axes) -> None:
    table = pd.read_csv(ROOT / "examples" / "vols.csv", index_col=0)
    levels, taus = np.linspace(30, 320, 291), np.linspace(0.5, 5, 10)
    for name, colour in (("flat", style.BLUE), ("linear", style.ORANGE)):
        model = LocalVol.from_table(
            table.index, table, table.columns.astype(float), name, rate=0.03, dividend=0.01
        )
        look = {"color": colour, "label": f"{name} wing"}
        left.plot(levels, model.sigma(levels, t=2) / levels, **look)
        right.plot(taus, pde.surface(model, Call(130), taus, 100, rtol=1e-3).value, **look)
    left.plot(table.index, table.iloc[:, -1], "o", color=style.INK, ms=4, label="the table")
    style.finish(left, "level", "volatility at t = 2")
    style.finish(right, "maturity τ", "call(130), spot 100")


def boundary(left: Axes, right: Axes) -> None:
    put = American(Put(100))
    plots.exercise_boundary(pde.price(BlackScholes(0.15, rate=0.03), put, 1, 100), left)
    negative = BlackScholes(0.1, rate=-0.02, dividend=-0.04)
    plots.exercise_boundary(pde.price(negative, put, 3, 100), right)
    left.set_xlabel("time t, with r = 3%")
    right.set_xlabel("time t, with r = −2% and q = −4%")


PICTURES: list[Callable[[Axes, Axes], None]] = [bubble, wings, boundary]


def draw(folder: Path) -> None:
    for picture in PICTURES:
        figure = Figure(figsize=(8.4, 3.3), layout="constrained")
        picture(*figure.subplots(1, 2))
        figure.savefig(folder / f"{picture.__name__}.png", dpi=110)


if __name__ == "__main__":
    draw(ROOT / "docs" / "pictures")
