"""A validation run, from a suite to a report on disk."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bubblecheck.mc.running.run import as_executor, as_threads
from bubblecheck.models.market import RateLike
from bubblecheck.models.model import Model
from bubblecheck.specs import ContractLike
from bubblecheck.validation.files.folder import write_folder
from bubblecheck.validation.files.reading import FilePath
from bubblecheck.validation.verdicts.results import Results
from bubblecheck.validation.verdicts.runner import Progress, as_suite, run_suite


class Report(Results):
    """`checks` make the verdict. `controls` are planted faults, which should each disagree."""

    def write(self, folder: FilePath) -> Path:
        """Write the pages, figures and data, all or nothing. Returns the path of report.html."""
        from bubblecheck.validation.report.page import files  # Matplotlib is slow to load.

        write_folder(Path(folder), files(self))
        return Path(folder) / "report.html"


def validate(
    suite: FilePath | Mapping[str, Any] | Model | None = None,
    *,
    spot: ArrayLike | None = None,
    tau: ArrayLike | None = None,
    payoff: ContractLike | Sequence[ContractLike] | None = None,
    rate: RateLike | None = None,
    dividend: RateLike | None = None,
    seed: int | None = None,
    quick: bool = False,
    paths: int | None = None,
    resolution: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Report:
    """Run a suite: a TOML file, the same as a dict, a results.json to repeat, or one model.

    The default is the paper's suite. `spot`, `tau` and `payoff`, each one or a list, replace those
    of every model, and so do `rate` and `dividend`. Claims that do not apply to a model are listed
    in the report with the reason. `quick` takes 1/16 of the paths for 4 times the resolution.
    `paths` and `resolution` replace those of the suite, and of `quick`.
    `progress(done, total, label)` is called as parts finish. The report depends on the seed, and
    not on `threads` or `executor`.
    """
    threads, executor = as_threads(threads), as_executor(executor)
    plan = as_suite(
        suite, seed, spots=spot, maturities=tau, payoffs=payoff, rate=rate, dividend=dividend
    )
    plan = (plan.quick() if quick else plan).sharpened(paths, resolution)
    return Report(**vars(run_suite(plan, threads, executor, progress)))
