"""The audit.

Each file is CSV, with distinct rows, and its time runs from the file to the verdicts and
diagnoses. A chain has calls and puts at alternate strikes, at 40 maturities, under CEV with a = 0.5
and β = 1.5, with a rate. Its calls come from put–call parity, so they are all diagnosed. The
Black–Scholes file has a volatility in each row. The rival is ten of QuantLib's fine-grid prices.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from rivals import cev_call
from timing import Line, best_times, command

from bubblecheck import CEV, Put, pde
from bubblecheck.validation import audit
from bubblecheck.validation.formulas import black_scholes

SPOT, RATE, MODEL = 3.0, 0.03, "cev(a=0.5, beta=1.5)"
TAUS = np.linspace(0.125, 5, 40)


def chain(strikes: int) -> pd.DataFrame:
    levels, frames = np.linspace(1.5, 6, strikes), []
    is_call = np.arange(strikes) % 2 == 0
    for tau in TAUS:
        puts = pde.prices(CEV(0.5, beta=1.5, rate=RATE), [*map(Put, levels)], tau, SPOT)
        parity = is_call * (SPOT - levels * np.exp(-RATE * tau))
        price = np.array([put.value for put in puts]) + parity
        frames.append(pd.DataFrame({"cp": 2 * is_call - 1, "K": levels, "T": tau, "price": price}))
    return pd.concat(frames).assign(S=SPOT, r=RATE)


def smiles(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    vol, strike, tau = rng.uniform([0.1, 1.5, 0.1], [0.5, 6, 5], (rows, 3)).T
    is_call = rng.random(rows) < 0.5
    price = black_scholes.price(vol, is_call, strike, tau, SPOT, RATE)
    columns = {"cp": 2 * is_call - 1, "K": strike, "T": tau, "vol": vol, "price": price}
    return pd.DataFrame(columns).assign(S=SPOT, r=RATE)


def compared(name: str, model: str, tables: list[pd.DataFrame], status: int) -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = paths = [Path(folder, f"{len(table)}.csv") for table in tables]
        for table, path in zip(tables, paths, strict=True):
            table.to_csv(path, index=False)
        peer, few, many = best_times(
            lambda: cev_call(1.5, 1600, 16000),
            lambda: audit(small, model),
            lambda: audit(large, model),
            rounds=2,
        )
        less, more = (command("audit", str(p), "--model", model, status=status)[1] for p in paths)
    ten = 10 * peer
    yield Line(f"`audit`, {name}, 10⁴ rows", f"{few:.1f} s", f"QuantLib: {ten:.1f} s", ten / few)
    yield Line(
        f"`audit`, {name}, 10⁵ rows",
        f"{many:.1f} s, {more:.0f} MB",
        f"ten times 10⁴ rows: {10 * few:.1f} s, {10 * less:.0f} MB",
        10 * few / many,
    )


def lines() -> Iterator[Line]:
    yield from compared("a chain", MODEL, [chain(250), chain(2500)], status=1)
    yield from compared("Black–Scholes", "bs", [smiles(10**4), smiles(10**5)], status=0)
