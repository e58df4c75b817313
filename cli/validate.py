"""bubblecheck validate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bubblecheck import validation
from bubblecheck.cli.options import (
    LATEST,
    Model,
    Out,
    Scheduler,
    Sigma,
    Threads,
    cluster,
    model_of,
    option,
)
from bubblecheck.cli.output import summarise
from bubblecheck.cli.terminal import progress_bar
from bubblecheck.errors import InputError
from bubblecheck.validation.files.folder import check_folder

if TYPE_CHECKING:
    pass


def validate(
    suite: Annotated[
        Path | None,
        typer.Argument(help="A suite file, or a results.json to repeat.", metavar="[SUITE.toml]"),
    ] = None,
    model: Model = None,
    sigma: Sigma = None,
    out: Out = LATEST,
    seed: Annotated[int | None, option("Replaces the suite's seed.", "N")] = None,
    threads: Threads = None,
    quick: Annotated[
        bool, option("1/16 of the paths, 4 times the resolution.", None, "--quick")
    ] = False,
    scheduler: Scheduler = None,
) -> int:
    """Cross-validate the paper's cases, a suite or one model."""
    if suite is not None and (model, sigma) != (None, None):
        raise InputError("give a suite file or a model, not both")
    source = suite if (model, sigma) == (None, None) else model_of(model, sigma)
    check_folder(
        out, ["report.html", "report.md", "checks.csv", "results.json", "figures/theorem-1-1.png"]
    )
    with cluster(scheduler) as executor, progress_bar() as progress:
        report = validation.validate(
            source, seed=seed, quick=quick, threads=threads, executor=executor, progress=progress
        )
        if progress:
            progress(0, 1, "Drawing the report")
        page = report.write(out)
    return summarise(report, page)
