"""Tables 1–5 of arXiv:2401.05549, recomputed. paper_tables.csv holds the printed values."""

import csv
import itertools
from collections.abc import Mapping
from importlib import resources

import numpy as np

from bubblecheck.contracts.payoffs import Power
from bubblecheck.inputs import Array
from bubblecheck.models.cev import CEV
from bubblecheck.pde import Grid
from bubblecheck.pde.published import solver as published
from bubblecheck.pde.published.methods import GRID_METHODS, Method
from bubblecheck.validation import exact
from bubblecheck.validation.checks import Comparison, Finding, known
from bubblecheck.validation.claims.claim import Claim, Results
from bubblecheck.validation.claims.study import Study


def compare(study: Study, methods: Mapping[str, type[Method]] = GRID_METHODS) -> Results:
    text = resources.files(__package__).joinpath("paper_tables.csv").read_text("utf-8")
    for table, entries in itertools.groupby(
        csv.DictReader(text.splitlines()), lambda row: row["table"]
    ):
        rows = list(entries)
        a, nu, power, tau = (float(rows[0][key]) for key in ("a", "nu", "power", "tau"))
        model, payoff, ratio = CEV(a, nu), Power(power), rows[0]["quantity"] != "price"
        digits, title = 4 if ratio else 2, f"{model}, {payoff}{', price/spot' * ratio}"
        columns: dict[str, list[str]] = {}
        for name in dict.fromkeys(row["method"] for row in rows):
            spots, printed = np.array(
                [(row["spot"], row["printed"]) for row in rows if row["method"] == name],
                dtype=float,
            ).T
            if name == "exact":
                ours = shorter = exact.price(model, payoff, tau, spots).value
            else:
                ours, shorter = (
                    _run(methods[name](model, Grid(), t), payoff, spots)
                    for t in (tau, tau - Grid().dt)
                )
            unit = spots if ratio else 1
            ours, step = ours / unit, np.abs(ours - shorter) / unit
            # Table 5 rounds its spots too.
            rounding = (
                0.5 * 10.0**-digits + ratio * printed * np.where(spots > 10, 0.05, 5e-5) / spots
            )
            yield Comparison(
                name,
                ("recomputed", known(ours, 2 * step)),
                ("printed", known(printed, rounding)),
                "spot",
                spots,
                case=f"Table {table}",
                coarseness=4,
            )
            columns["spot"] = [f"{spot:g}" for spot in spots]
            columns[name] = [
                f"{x:.{digits + 1}f} ({p:.{digits}f})" for x, p in zip(ours, printed, strict=True)
            ]
        yield Finding(
            f"table {table}", columns, f"Table {table}: {title}. Printed values in brackets"
        )


def _run(method: Method, payoff: Power, spots: Array) -> Array:
    return published.solve(method, [payoff], np.array([method.tau]), spots)[0][0, 0]


CLAIM = Claim(
    "Tables 1–5",
    "The paper's tables, recomputed on its grid with the 100 implicit steps that it states. The "
    "printed values fit 99 steps better, so each band is the printed rounding plus twice the "
    "change that one time step makes. The resolution is four times the suite's.",
    [r"\sigma(y) = 0.5\,y^{1+1/(2\nu)},\quad n = 40,\quad \Delta y = 0.05,\quad \Delta\tau = 0.01"],
    [compare],
    per_model=False,
    by_default=False,
    gist="The paper's printed tables can be reproduced",
)
