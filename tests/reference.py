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
                _model(r),
                r["payoff"],
                *(float(r[key]) for key in ("tau", "spot", "price")),
                _accuracy(r),
            ),
            id=" ".join(x for key, x in r.items() if x and key not in ("price", "accuracy")),
        )
        for r in records
    ]


def vol_table():
    """The table behind table_prices.csv, as the arguments of `LocalVol.from_table`."""
    with open(DATA / "table_vols.csv") as file:
        (_, *times), *lines = csv.reader(file)
    return {
        "levels": [float(line[0]) for line in lines],
        "vols": [[float(cell) for cell in line[1:]] for line in lines],
        "times": [float(time) for time in times],
    }


def _model(record):
    rates = {key: record[key] for key in ("rate", "dividend") if record.get(key, "0") != "0"}
    if "upper_wing" in record:
        return parse_model(table=vol_table(), wings=record["upper_wing"], **rates)
    return parse_model(record["model"] or None, record["sigma"] or None, **rates)


def _accuracy(record):
    if "accuracy" in record:
        return float(record["accuracy"])
    return 1e-7 if "log" in record["sigma"] else 1e-8 if record["sigma"] else 1e-13
