"""One price, and a chain.

The contract is call(3) at spot 3 and τ = 1, under CEV with a = 0.5. Our time includes building
the model. The rival is QuantLib's `FdCEVVanillaEngine` on 1600 × 16000 with two damping steps.
Errors are relative, against the closed form. The chain is 1,000 calls from 1 to 6 under
`0.2*y + 0.3*y^1.75`, beside QuantLib's one price. The smiles price call(107) at spot 100 and τ = 5.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from rivals import SPOT, STRIKE, TAU, A, cev_call
from timing import Line, Release, best_times

from bubblecheck import CEV, Call, LocalVol, pde
from bubblecheck.validation import exact

FINE = 1600, 16000
TURNS = 20  # Of ours, for each of the rival's.
LEVELS, VOLS = np.linspace(60, 160, 11), 0.2 + 0.05 * np.sin(np.arange(11))


def beside(rival: Callable[[], Any], *ours: Callable[[], Any]) -> list[float]:
    peer, *times = best_times(rival, *ours * TURNS, rounds=5)
    return [peer, *(min(times[i :: len(ours)]) for i in range(len(ours)))]


def one_price(beta: float) -> Iterator[Line]:
    def price(model: Any) -> float:
        return float(pde.price(model, Call(STRIKE), TAU, SPOT).value)

    contenders = {
        "CEV": lambda: price(CEV(A, beta=beta)),
        "expression": lambda: price(LocalVol(f"{A}*y^{beta}")),
    }
    peer, *times = beside(partial(cev_call, beta, *FINE), *contenders.values())
    true = exact.price(CEV(A, beta=beta), Call(STRIKE), TAU, SPOT).value
    theirs = f"QuantLib: {peer * 1e3:.0f} ms, error {abs(cev_call(beta, *FINE) / true - 1):.0e}"
    for (name, contender), ours in zip(contenders.items(), times, strict=True):
        cell = f"{ours * 1e3:.1f} ms, error {abs(contender() / true - 1):.0e}"
        yield Line(f"`pde.price`, β={beta}, {name}", cell, theirs, peer / ours)


def chain() -> Line:
    def prices() -> object:
        calls = [Call(strike) for strike in np.linspace(1, 6, 1000)]
        return pde.prices(LocalVol("0.2*y + 0.3*y^1.75"), calls, TAU, SPOT)

    peer, ours = best_times(partial(cev_call, 1.5, *FINE), prices)
    theirs = f"QuantLib, one price: {peer * 1e3:.0f} ms"
    return Line("`pde.prices`, 1,000 strikes", f"{ours * 1e3:.0f} ms", theirs, peer / ours)


def kinks() -> Iterator[Line]:
    def price(sigma: Any) -> object:
        return pde.price(LocalVol(sigma), Call(107), 5, 100)

    pairs = {
        "an expression with a kink": ("y*min(0.2, 0.2*(83/y)^0.2)", "0.2*y*(83/y)^0.2"),
        "a callable with 11 kinks": (
            lambda y: y * np.interp(y, LEVELS, VOLS),
            lambda y: 0.2 * y * (83 / y) ** 0.2,
        ),
    }
    for name, sigmas in pairs.items():
        kinked, smooth = best_times(*(partial(price, sigma) for sigma in sigmas), rounds=20)
        yield Line(
            name, f"{kinked * 1e3:.1f} ms", f"smooth: {smooth * 1e3:.1f} ms", smooth / kinked
        )


def last_release() -> Iterator[Line]:
    with Release("from bubblecheck import *; from bubblecheck import pde") as old:
        for text, build in {
            "CEV(0.5, 1)": partial(CEV, 0.5, 1),
            "LocalVol('0.5*y^1.5')": partial(LocalVol, "0.5*y^1.5"),
        }.items():
            ours, theirs = best_times(
                lambda build=build: pde.price(build(), Call(3), 1, 3),
                partial(old, f"pde.price({text}, Call(3), 1, 3).value"),
                rounds=100,
            )
            cells = f"{ours * 1e3:.1f} ms", f"last release: {theirs * 1e3:.1f} ms"
            yield Line(f"`pde.price`, `{text}`", *cells, theirs / ours)


def lines() -> Iterator[Line]:
    for beta in (1.5, 2.5):
        yield from one_price(beta)
    yield chain()
    yield from kinks()
    yield from last_release()
