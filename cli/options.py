"""Options that several commands share. Numerics load only when one is read, to keep --help fast."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

import bubblecheck
from bubblecheck.errors import InputError

FORMATS = ("table", "csv", "json")


def option(text: str, metavar: str | None = None, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, help=text, metavar=metavar)


Model = Annotated[
    str | None,
    option('"cev(a=0.5, beta=2.5)", "cev(a=0.5, nu=1/3)", "bs(vol=0.2)" or "qnv(b=1, l=-1)".', "M"),
]
Sigma = Annotated[
    str | None,
    option('Your own σ, in the price y and the time t, such as "0.2*y + 0.3*y^1.75".', "EXPR"),
]
VolTable = Annotated[
    Path | None, option("Your own lognormal volatilities by level and time: CSV or .xlsx.", "FILE")
]
Wings = Annotated[
    str | None, option("flat or linear: the volatility above the table's last level.", "W")
]
Rate = Annotated[
    str | None, option("The interest rate, such as 0.05, or a forward rate in t. Default 0.", "R")
]
Dividend = Annotated[str | None, option("The dividend yield, in the same way.", "Q")]
Format = Annotated[str, option("table, csv or json.", "F", "--format")]
Threads = Annotated[int | None, option("By default, all cores. Results do not depend on it.", "N")]
Scheduler = Annotated[
    str | None, option("Run on the dask.distributed cluster at this address.", "ADDRESS")
]
Out = Annotated[Path, option("The folder for the report.", "DIR")]
LATEST = Path("reports/latest")


def chosen(name: str, value: str, valid: tuple[str, ...]) -> str:
    from bubblecheck.inputs import choice

    return choice(name, value, valid)


def model_of(
    model: str | None,
    sigma: str | None,
    vol_table: Path | None = None,
    wings: str | None = None,
    rate: str | None = None,
    dividend: str | None = None,
) -> "bubblecheck.Model":
    """The model that the six options of these names describe."""
    from bubblecheck import specs

    if [model, sigma, vol_table].count(None) != 2:
        raise InputError(
            'give exactly one of --model, such as "cev(a=0.5, nu=1)", --sigma and --vol-table'
        )
    table = None
    if vol_table is not None:
        from bubblecheck.validation.files.vol_table import read_vol_table

        table = read_vol_table(vol_table, wings)
    return specs.parse_model(model, sigma, table=table, wings=wings, rate=rate, dividend=dividend)


def numbers(name: str, *texts: str) -> list[float]:
    """From lists such as "1/2, 1:5:1, inf", one for each time that an option was given."""
    from bubblecheck.expressions.parser import constant
    from bubblecheck.specs import number_range

    infinities = {"inf": math.inf, "infinity": math.inf, "∞": math.inf, "-inf": -math.inf}
    values = []
    for part in (part.strip() for text in texts for part in re.split(r",(?![^()]*\))", text)):
        if ":" in part:
            values += number_range(f"{name} {part!r}", part)
        else:
            values.append(infinities.get(part.lower()) or constant(part, name))
    return values
