"""The command line. It imports numerics only inside a command, so that --help is instant."""

from pathlib import Path
from typing import Annotated

import typer

from bubblecheck import __version__
from bubblecheck.validation._terminal import run

app = typer.Typer(
    help="Prices under asset-price bubbles, computed in independent ways and cross-checked.",
    epilog="Exit status: 0 all agree, 1 a disagreement, 2 bad input, 3 something inconclusive.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _option(text: str, metavar: str | None = None, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, help=text, metavar=metavar)


Model = Annotated[
    str | None, _option('"cev(a=0.5, nu=1/3)", "cev(a=0.5, beta=2.5)" or "qnv(b=1, l=-1)".', "M")
]
Sigma = Annotated[
    str | None, _option('Your own volatility function, such as "0.2*y + 0.3*y^1.75".', "EXPR")
]
Format = Annotated[str, _option("table, csv or json.", "F", "--format")]
Threads = Annotated[int | None, _option("By default, all cores. Results do not depend on it.", "N")]
Scheduler = Annotated[
    str | None, _option("Run on the dask.distributed cluster at this address.", "ADDRESS")
]
Out = Annotated[Path, _option("The folder for the report.", "DIR")]
_LATEST = Path("reports/latest")


def _version(asked: bool) -> None:
    if asked:
        print(f"bubblecheck {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def validate(
    suite: Annotated[
        Path | None,
        typer.Argument(help="A suite file, or a results.json to repeat.", metavar="[SUITE.toml]"),
    ] = None,
    model: Model = None,
    sigma: Sigma = None,
    out: Out = _LATEST,
    seed: Annotated[int | None, _option("Replaces the suite's seed.", "N")] = None,
    threads: Threads = None,
    quick: Annotated[
        bool, _option("1/16 of the paths, 4 times the resolution.", None, "--quick")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Cross-validate the paper's cases, a suite or one model."""
    run("validate", locals())


@app.command()
def price(
    *,
    model: Model = None,
    sigma: Sigma = None,
    payoff: Annotated[
        list[str],
        _option(
            'forward, "call(3)", "put(3)", "digital(3)", "power(1.5)" or an expression in y. '
            "May be repeated.",
            "H",
        ),
    ],
    tau: Annotated[str, _option("Maturities, separated by commas.", "LIST")],
    spot: Annotated[str, _option("Spots, separated by commas. May include inf.", "LIST")],
    method: Annotated[
        str,
        _option(
            "Any of entrance, mc, mc-dual, exact, "
            "ekstrom, song-yang, cetin, tsuzuki-pitman, tsuzuki.",
            "LIST",
        ),
    ] = "entrance",
    style: Format = "table",
    rtol: Annotated[
        float | None,
        _option(
            "The precision of entrance (default 1e-8), and of Monte Carlo unless --paths is given.",
            "R",
        ),
    ] = None,
    paths: Annotated[float | None, _option("Monte Carlo paths (default 1e6).", "N")] = None,
    max_paths: Annotated[float, _option("The budget when Monte Carlo runs to --rtol.", "N")] = 1e8,
    seed: Annotated[int, _option("For Monte Carlo.", "N")] = 1,
    sampling: Annotated[str, _option("iid or sobol.", "S")] = "iid",
    grid: Annotated[
        str | None,
        _option(
            'For the published methods, such as "cutoff=80, dy=0.1, dt=0.001, theta=0.5".', "SPEC"
        ),
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Price payoffs by one or several methods."""
    run("price", locals())


@app.command()
def classify(
    model: Model = None,
    sigma: Sigma = None,
    style: Annotated[str, _option("table or json.", "F", "--format")] = "table",
) -> None:
    """Say whether a model is a bubble, and which prices are finite."""
    run("classify", locals())


@app.command()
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
    rtol: Annotated[float, _option("The relative tolerance.", "R")] = 1e-4,
    atol: Annotated[float, _option("An absolute tolerance, added to it.", "A")] = 0.0,
    out: Annotated[Path | None, _option("Also write a report to this folder.", "DIR")] = None,
    style: Format = "table",
    decimal: Annotated[
        str | None, _option("The decimal mark, where the file leaves it open.", "MARK")
    ] = None,
    encoding: Annotated[
        str | None, _option("Such as cp1251, where the file is not Unicode.", "NAME")
    ] = None,
    sheet: Annotated[
        str | None, _option("The sheet, where a workbook has prices on several.", "NAME")
    ] = None,
    seed: Annotated[int, _option("For the Monte Carlo cross-check.", "N")] = 1,
    threads: Threads = None,
) -> None:
    """Check another pricer's output, and diagnose its errors."""
    run("audit", locals())


@app.command()
def explosion(
    *,
    s: Annotated[str, _option("The volatility, an expression in x.", "EXPR")] = "1",
    b: Annotated[str, _option("The drift divided by s, an expression in x.", "EXPR")],
    tau: Annotated[str, _option("Times, separated by commas.", "LIST")],
    x: Annotated[str, _option("Starting points, separated by commas.", "LIST")],
    interval: Annotated[str, _option("The state space.", "LEFT,RIGHT")] = "0,inf",
    style: Format = "table",
) -> None:
    """The chance that dX = s(X)(dW + b(X)dt) has not yet exploded."""
    run("explosion", locals())


@app.command()
def suite() -> None:
    """Print the paper's suite file, as a starting point for your own."""
    run("suite", {})


@app.command()
def render(
    results: Annotated[Path, typer.Argument(metavar="results.json")], out: Out = _LATEST
) -> None:
    """Write a report again from its results, without recomputing."""
    run("render", locals())


def main() -> None:
    app(prog_name="bubblecheck")
