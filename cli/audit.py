"""bubblecheck audit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bubblecheck import validation
from bubblecheck.cli.options import FORMATS, Format, Model, Sigma, Threads, chosen, model_of, option
from bubblecheck.cli.terminal import STATUS, progress_bar, show, tell
from bubblecheck.validation.files.folder import check_folder
from bubblecheck.validation.files.spreadsheet import frame_rows

if TYPE_CHECKING:
    pass

_TABLE_ROWS = 100


def audit(
    prices: Annotated[
        Path,
        typer.Argument(
            help="CSV or .xlsx, with the columns "
            "payoff, (strike,) tau, spot, price and optionally error.",
            metavar="PRICES.csv",
        ),
    ],
    model: Model = None,
    sigma: Sigma = None,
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
    chosen("format", style, FORMATS)
    dynamics = model_of(model, sigma)
    if out is not None:
        check_folder(out, ["report.html", "report.md", "audit.csv", "figures/errors.png"])
    with progress_bar() as progress:
        result = validation.audit(
            prices,
            dynamics,
            sheet_name=sheet,
            progress=progress,
            rtol=rtol,
            atol=atol,
            seed=seed,
            decimal=decimal,
            encoding=encoding,
            threads=threads,
        )
    page = None if out is None else result.write(out)
    for note in result.notes:
        tell(f"note: {note}")
    frame = result.to_frame()
    if style != "table":
        show(style, list(frame), frame_rows(frame))
        return STATUS[result.verdict]
    frame["diagnosis"] += frame["advice"]
    rows = frame if len(frame) <= _TABLE_ROWS else frame[frame["verdict"] != "agree"][:_TABLE_ROWS]
    names = ["payoff", "tau", "spot", "price", "reference", "verdict", "diagnosis"]
    show(style, names, frame_rows(rows[names]))
    if len(rows) < len(frame):
        print(f"({len(frame) - len(rows):,} rows are not shown; --format csv has them all)")
    print(
        f"\nVerdict: {result.verdict} ({result.counts()})" + (f"\nReport: {page}" if page else "")
    )
    return STATUS[result.verdict]
