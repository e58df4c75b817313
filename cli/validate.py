"""bubblecheck validate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from bubblecheck.cli.options import (
    LATEST,
    Dividend,
    Model,
    Out,
    Rate,
    Scheduler,
    Sigma,
    Threads,
    VolTable,
    Wings,
    model_of,
    numbers,
    option,
)
from bubblecheck.cli.output import summarise
from bubblecheck.cli.terminal import progress_bar
from bubblecheck.cli.workers import cluster, processes
from bubblecheck.errors import InputError
from bubblecheck.validation.files.folder import check_folder


def validate(
    suite: Annotated[
        Path | None,
        typer.Argument(help="A suite file, or a results.json to repeat.", metavar="[SUITE.toml]"),
    ] = None,
    model: Model = None,
    sigma: Sigma = None,
    vol_table: VolTable = None,
    wings: Wings = None,
    rate: Rate = None,
    dividend: Dividend = None,
    spot: Annotated[
        list[str] | None,
        option("Spots, separated by commas. By default, fitted to the model.", "LIST"),
    ] = None,
    tau: Annotated[list[str] | None, option("Maturities, separated by commas.", "LIST")] = None,
    payoff: Annotated[
        list[str] | None,
        option('A contract as for price, such as "american(put(100))". May be repeated.', "H"),
    ] = None,
    out: Out = LATEST,
    seed: Annotated[int | None, option("Replaces the suite's seed.", "N")] = None,
    threads: Threads = None,
    quick: Annotated[
        bool, option("1/16 of the paths, 4 times the resolution.", None, "--quick")
    ] = False,
    paths: Annotated[
        float | None, option("The budget for each estimate (default 1e6). Overrides --quick.", "N")
    ] = None,
    resolution: Annotated[
        float | None,
        option("The widest band that can agree (default 0.01). Overrides --quick.", "R"),
    ] = None,
    scheduler: Scheduler = None,
) -> int:
    """Cross-validate the paper's cases, a suite or one model."""
    source: Any = suite
    changes: dict[str, Any] = {"rate": rate, "dividend": dividend}
    if (model, sigma, vol_table) != (None, None, None):
        if suite is not None:
            raise InputError("give a suite file or a model, not both")
        source, changes = model_of(model, sigma, vol_table, wings, rate, dividend), {}
    elif wings is not None:
        raise InputError("--wings goes with --vol-table; a suite file has its own key wings")
    for name, texts in (("spot", spot), ("tau", tau)):
        changes[name] = numbers(name, *texts) if texts else None
    changes |= {"paths": paths, "resolution": resolution}
    check_folder(
        out, ["report.html", "report.md", "checks.csv", "results.json", "figures/theorem-1-1.png"]
    )
    from bubblecheck.mc.running.run import as_threads
    from bubblecheck.validation import validate as run  # Loaded once, for all the processes.

    workers = processes(as_threads(threads)) if scheduler is None else cluster(scheduler)
    with workers as executor, progress_bar() as progress:
        report = run(
            source,
            payoff=payoff or None,
            seed=seed,
            quick=quick,
            threads=threads,
            executor=executor,
            progress=progress,
            **changes,
        )
        if progress:
            progress(0, 1, "Drawing the report")
        page = report.write(out)
    return summarise(report, page)
