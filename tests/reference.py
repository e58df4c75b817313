"""The reference prices, as test parameters."""

import csv
from pathlib import Path
from typing import NamedTuple

import pytest

from bubblecheck.specs import parse_model

DATA = Path(__file__).parent / "data"


class Row(NamedTuple):
    model: object
    payoff: str
    tau: float
    spot: float
    price: float
    accuracy: float  # Of the reference itself, relative.

    @property
    def contract(self):
        return self[:4]


def rows(name, kind=""):
    """Of one file. `kind` is "model" or "sigma" to keep only those rows."""
    with open(DATA / f"{name}.csv") as file:
        records = [record for record in csv.DictReader(file) if not kind or record[kind]]
    return [
        pytest.param(
            Row(
                parse_model(r["model"] or None, r["sigma"] or None),
                r["payoff"],
                *(float(r[key]) for key in ("tau", "spot", "price")),
                1e-7 if "log" in r["sigma"] else 1e-8 if r["sigma"] else 1e-13,
            ),
            id=" ".join(filter(None, list(r.values())[:5])),
        )
        for r in records
    ]
