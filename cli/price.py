"""What each command does. Each returns the exit status, and imports only what it needs."""

import contextlib
import dataclasses
import json
import math
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bubblecheck import _classification, validation
from bubblecheck._errors import AccuracyWarning, InputError
from bubblecheck._expression import constant
from bubblecheck._inputs import choice, shown
from bubblecheck._results import Result
from bubblecheck._specs import parse_model
from bubblecheck.validation._report.folder import check_folder
from bubblecheck.validation._spreadsheet import frame_rows
from bubblecheck.validation._terminal import STATUS, progress_bar, show, tell

if TYPE_CHECKING:
    from bubblecheck.pde import Grid

_FORMATS = ("table", "csv", "json")
_SIMULATED = {"mc": "f", "mc-dual": "1/f"}
_TABLE_ROWS = 100


def validate(
    suite: Path | None,
    model: str | None,
    sigma: str | None,
    out: Path,
    seed: int | None,
    threads: int | None,
    quick: bool,
    scheduler: str | None,
) -> int:
    if suite is not None and (model, sigma) != (None, None):
        raise InputError("give a suite file or a model, not both")
    source = suite if (model, sigma) == (None, None) else parse_model(model, sigma)
    check_folder(
        out, ["report.html", "report.md", "checks.csv", "results.json", "figures/theorem-1-1.png"]
    )
    with _cluster(scheduler) as executor, progress_bar() as progress:
        report = validation.validate(
            source, seed=seed, quick=quick, threads=threads, executor=executor, progress=progress
        )
        if progress:
            progress(0, 1, "Drawing the report")
        page = report.write(out)
    return _summarise(report, page)


def render(results: Path, out: Path) -> int:
    report = validation.Report.load(results)
    return _summarise(report, report.write(out))


def suite() -> int:
    print(resources.files(__package__).joinpath("paper.toml").read_text("utf-8"), end="")
    return 0


def price(
    model: str | None,
    sigma: str | None,
    payoff: list[str],
    tau: str,
    spot: str,
    method: str,
    style: str,
    rtol: float | None,
    grid: str | None,
    seed: int,
    scheduler: str | None,
    **simulation: Any,
) -> int:
    from bubblecheck import pde

    choice("format", style, _FORMATS)
    valid = ("entrance", *_SIMULATED, "exact", *pde.METHODS[1:])
    methods = [choice("method", name.strip().lower(), valid) for name in method.split(",")]
    dynamics = parse_model(model, sigma)
    taus, spots, mesh = _numbers("tau", tau), _numbers("spot", spot), _grid(grid)
    if mesh and not set(methods) & set(pde.METHODS[1:]):
        raise InputError(f"--grid applies only to the methods {', '.join(pde.METHODS[1:])}")

    def compute(name: str, t: float, executor: Executor | None) -> list[Any]:
        if name == "exact":
            return [validation.exact.price(dynamics, h, t, spots) for h in payoff]
        if name in _SIMULATED:
            from bubblecheck import mc

            aim = rtol if simulation["paths"] is None else None
            settings: dict[str, Any] = {
                "rng": seed,
                "measure": _SIMULATED[name],
                "rtol": aim,
                "executor": executor,
            }
            return mc.prices(dynamics, payoff, t, spots, **settings, **simulation)
        precision = 1e-8 if rtol is None else rtol
        return pde.prices(
            dynamics,
            payoff,
            t,
            spots,
            method=name,
            rtol=precision,
            grid=None if name == "entrance" else mesh,
        )

    with (
        _cluster(scheduler) as executor,
        warnings.catch_warnings(action="ignore", category=AccuracyWarning),
    ):
        results = [
            result for name in methods for t in taus for result in compute(name, t, executor)
        ]
    extra = ["low", "high"] * bool(set(methods) & set(_SIMULATED))
    return _print_results(
        results, style, ["method", "payoff", "tau", "spot", "price", "error", *extra]
    )


def classify(model: str | None, sigma: str | None, style: str) -> int:
    choice("format", style, ("table", "json"))
    result = _classification.classify(parse_model(model, sigma))
    print(
        result if style == "table" else json.dumps(result.to_dict(), indent=1, ensure_ascii=False)
    )
    return STATUS["inconclusive"] if result.strict_local_martingale is None else 0


def audit(
    prices: Path,
    model: str | None,
    sigma: str | None,
    out: Path | None,
    style: str,
    sheet: str | None,
    **options: Any,
) -> int:
    choice("format", style, _FORMATS)
    dynamics = parse_model(model, sigma)
    if out is not None:
        check_folder(out, ["report.html", "report.md", "audit.csv", "figures/errors.png"])
    with progress_bar() as progress:
        result = validation.audit(prices, dynamics, sheet_name=sheet, progress=progress, **options)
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
        f"\nVerdict: {result.verdict} ({result._counts()})" + (f"\nReport: {page}" if page else "")
    )
    return STATUS[result.verdict]


def explosion(s: str, b: str, tau: str, x: str, interval: str, style: str) -> int:
    from bubblecheck import pde

    choice("format", style, _FORMATS)
    ends: Any = tuple(_numbers("interval", interval))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        results = [
            pde.explosion(s, b, t, _numbers("x", x), interval=ends) for t in _numbers("tau", tau)
        ]
    return _print_results(results, style, ["tau", "x", "survival", "error"])


def _summarise(report: "validation.Report", page: Path) -> int:
    from bubblecheck.validation._checks import worst

    rows = []
    for claim in dict.fromkeys(check.claim for check in report.checks):
        checks = [check for check in report.checks if check.claim == claim]
        advice = next((check.advice for check in checks if check.advice), "")
        rows.append([claim, len(checks), worst(check.verdict for check in checks), advice])
    show("table", ["claim", "checks", "verdict", ""], rows)
    if report.controls:
        caught = sum(check.verdict == "disagree" for check in report.controls)
        print(f"\nPlanted faults caught: {caught} of {len(report.controls)}", end="")
    print(f"\nVerdict: {report.verdict}\nReport: {page}")
    return STATUS[report.verdict]


def _print_results(results: list[Result], style: str, header: list[str]) -> int:
    rows = []
    for result in results:
        columns = result._flat_columns()
        columns["price"] = columns["survival"] = columns["value"]
        cells = [
            columns[name].tolist() if name in columns else [None] * len(result.value)
            for name in header
        ]
        rows += [[*row, "; ".join(result.caveats)] for row in zip(*cells, strict=True)]
    keep = len(header) + (style != "table")
    show(style, [*header, "caveat"][:keep], [row[:keep] for row in rows])
    for caveat in dict.fromkeys(
        f"{r.inputs.get('method', 'explosion')}: {c}" for r in results for c in r.caveats
    ):
        tell(f"warning: {caveat}")
    return 0


def _numbers(name: str, text: str) -> list[float]:
    infinities = {"inf": math.inf, "infinity": math.inf, "∞": math.inf, "-inf": -math.inf}
    parts = [part.strip() for part in re.split(r",(?![^()]*\))", text)]
    return [infinities.get(part.lower()) or constant(part, name) for part in parts]


def _grid(spec: str | None) -> "Grid | None":
    from bubblecheck.pde import Grid

    if spec is None:
        return None
    valid = [field.name for field in dataclasses.fields(Grid) if field.name != "nodes"]
    pairs = [part.partition("=")[::2] for part in spec.split(",")]
    values: dict[str, Any] = {
        choice("grid key", k.strip(), valid): constant(v, k.strip()) for k, v in pairs
    }
    return Grid(**values)


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install bubblecheck with its dask extra"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {error}") from None
    with client:
        if not client.nthreads():
            tell(f"note: the scheduler at {address} has no workers yet; waiting for one")
        yield client.get_executor(pure=False, retries=2)
