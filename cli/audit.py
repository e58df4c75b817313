"""bubblecheck audit"""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from bubblecheck import validation
from bubblecheck.cli.options import (
    FORMATS,
    Dividend,
    Format,
    Rate,
    Sigma,
    Threads,
    VolTable,
    Wings,
    chosen,
    model_of,
    option,
)
from bubblecheck.cli.terminal import STATUS, progress_bar, show, tell
from bubblecheck.errors import InputError
from bubblecheck.validation.files.folder import check_folder
from bubblecheck.validation.files.spreadsheet import frame_rows

_TABLE_ROWS = 100
_PRICES = (
    "Text, .xlsx, JSON or Parquet, or - for standard input. The fields are payoff, strike, tau, "
    "spot, price and error; call and put; rate and dividend; days, or today and expiry; exercise, "
    "lower, upper, barrier, knock and rebate; and any parameter that --model leaves out."
)


def audit(
    context: typer.Context,
    prices: Annotated[Path, typer.Argument(help=_PRICES, metavar="PRICES.csv")],
    model: Annotated[
        str | None,
        option(
            'Such as "cev(a=0.5, beta=2.5)". "bs" or "cev(beta=1.5)" leaves the rest to the file.',
            "M",
        ),
    ] = None,
    sigma: Sigma = None,
    vol_table: VolTable = None,
    wings: Wings = None,
    rate: Rate = None,
    dividend: Dividend = None,
    column: Annotated[
        list[str] | None, option("A field's column, as in vol=IV. Repeatable.", "FIELD=HEADER")
    ] = None,
    constants: Annotated[
        list[str] | None,
        option("A field's value in every row, as in tau=0.25. Repeatable.", "FIELD=VALUE", "--set"),
    ] = None,
    unit: Annotated[
        list[str] | None,
        option(
            "percent, fraction or bp for rate, dividend and vol; days or months for tau.",
            "FIELD=UNIT",
        ),
    ] = None,
    day_count: Annotated[str | None, option("act/365, the default, or act/360.", "NAME")] = None,
    date_order: Annotated[
        str | None, option("dmy or mdy, where the dates leave it open.", "ORDER")
    ] = None,
    rtol: Annotated[float, option("The relative tolerance.", "R")] = 1e-4,
    atol: Annotated[float, option("An absolute tolerance, added to it.", "A")] = 0.0,
    out: Annotated[Path | None, option("Also write a report to this folder.", "DIR")] = None,
    style: Format = "table",
    decimal: Annotated[
        str | None, option("The decimal mark, where the file leaves it open.", "MARK")
    ] = None,
    encoding: Annotated[
        str | None, option("Such as cp1251, where the file is not Unicode.", "NAME")
    ] = None,
    sheet: Annotated[
        str | None, option("The sheet, where a workbook has prices on several.", "NAME")
    ] = None,
    seed: Annotated[int, option("For the Monte Carlo cross-check.", "N")] = 1,
    threads: Threads = None,
) -> int:
    """Check another pricer's output, and diagnose its errors."""
    from bubblecheck.validation.audits.reading.missing import MissingFieldError

    chosen("format", style, FORMATS)
    is_named = model is not None and [sigma, vol_table, wings] == [None] * 3
    dynamics: Any = model if is_named else model_of(model, sigma, vol_table, wings)
    if out is not None:
        check_folder(out, ["report.html", "report.md", "audit.csv", "figures/errors.png"])
    try:
        with progress_bar() as progress:
            result = validation.audit(
                prices,
                dynamics,
                rate=rate,
                dividend=dividend,
                columns=_pairs("--column", column),
                set=_pairs("--set", constants),
                units=_pairs("--unit", unit),
                day_count=day_count,
                date_order=date_order,
                sheet_name=sheet,
                progress=progress,
                rtol=rtol,
                atol=atol,
                seed=seed,
                decimal=decimal,
                encoding=encoding,
                threads=threads,
            )
    except MissingFieldError as error:
        tell(f"error: {error.facts}:")
        tell(f"  {shlex.join([*_as_typed(context), *error.options])}")
        return 2
    _print(result, style, None if out is None else result.write(out))
    return STATUS[result.verdict]


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes a field, = and then its value; got {text!r}")
        if pairs.setdefault(name.strip().lower(), value) != value:
            raise InputError(f"{flag} gives {name.strip()} twice")
    return pairs


def _as_typed(context: typer.Context) -> list[str]:
    words = ["bubblecheck", "audit", str(context.params["prices"])]
    for parameter in context.command.params[1:]:
        value = context.params.get(parameter.name or "")
        for one in value if isinstance(value, list | tuple) else [value]:
            words += [parameter.opts[0], str(one)] * (one not in (None, parameter.default))
    return words


def _print(result: "validation.Audit", style: str, page: Path | None) -> None:
    """The reading comes first. Beside CSV or JSON it goes to standard error."""
    if style == "table":
        show(style, ["field", "read from"], list(result.reading.items()))
        print(flush=True)
    else:
        for name, source in result.reading.items():
            tell(f"{name}: {source}")
    for note in result.notes:
        tell(f"note: {note}")
    frame = result.to_frame()
    if style != "table":
        show(style, list(frame), frame_rows(frame))
        return
    frame["diagnosis"] += frame["advice"]
    rows = frame if len(frame) <= _TABLE_ROWS else frame[frame["verdict"] != "agree"][:_TABLE_ROWS]
    names = ["payoff", "tau", "spot", "price", "reference", "verdict", "diagnosis"]
    if len(rows):
        show(style, names, frame_rows(rows[names]))
    if len(rows) < len(frame):
        print(f"({len(frame) - len(rows):,} rows are not shown; --format csv has them all)")
        causes = frame["diagnosis"][frame["verdict"] != "agree"].replace("", "no known pattern")
        if len(causes):
            print()
            show(style, ["what we found", "rows"], list(causes.value_counts().items()))
    print(f"\nVerdict: {result.verdict} ({result.counts()})" + f"\nReport: {page}" * bool(page))
