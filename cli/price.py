"""bubblecheck price"""

import dataclasses
import warnings
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Annotated, Any

from bubblecheck import validation
from bubblecheck.cli.options import (
    FORMATS,
    Format,
    Model,
    Scheduler,
    Sigma,
    Threads,
    chosen,
    cluster,
    model_of,
    numbers,
    option,
)
from bubblecheck.cli.output import print_results
from bubblecheck.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    from bubblecheck.pde import Grid

_SIMULATED = {"mc": "f", "mc-dual": "1/f"}


def price(
    *,
    model: Model = None,
    sigma: Sigma = None,
    payoff: Annotated[
        list[str],
        option(
            'forward, "call(3)", "put(3)", "digital(3)", "power(1.5)" or an expression in y. '
            "May be repeated.",
            "H",
        ),
    ],
    tau: Annotated[str, option("Maturities, separated by commas.", "LIST")],
    spot: Annotated[str, option("Spots, separated by commas. May include inf.", "LIST")],
    method: Annotated[
        str,
        option(
            "Any of entrance, mc, mc-dual, exact, "
            "ekstrom, song-yang, cetin, tsuzuki-pitman, tsuzuki.",
            "LIST",
        ),
    ] = "entrance",
    style: Format = "table",
    rtol: Annotated[
        float | None,
        option(
            "The precision of entrance (default 1e-8), and of Monte Carlo unless --paths is given.",
            "R",
        ),
    ] = None,
    paths: Annotated[float | None, option("Monte Carlo paths (default 1e6).", "N")] = None,
    max_paths: Annotated[float, option("The budget when Monte Carlo runs to --rtol.", "N")] = 1e8,
    seed: Annotated[int, option("For Monte Carlo.", "N")] = 1,
    sampling: Annotated[str, option("iid or sobol.", "S")] = "iid",
    grid: Annotated[
        str | None,
        option(
            'For the published methods, such as "cutoff=80, dy=0.1, dt=0.001, theta=0.5".', "SPEC"
        ),
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> int:
    """Price payoffs by one or several methods."""
    from bubblecheck import pde
    from bubblecheck.inputs import choice

    simulation: dict[str, Any] = {
        "paths": paths,
        "max_paths": max_paths,
        "sampling": sampling,
        "threads": threads,
    }
    chosen("format", style, FORMATS)
    valid = ("entrance", *_SIMULATED, "exact", *pde.METHODS[1:])
    methods = [choice("method", name.strip().lower(), valid) for name in method.split(",")]
    dynamics = model_of(model, sigma)
    taus, spots, mesh = numbers("tau", tau), numbers("spot", spot), _grid(grid)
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
        cluster(scheduler) as executor,
        warnings.catch_warnings(action="ignore", category=AccuracyWarning),
    ):
        results = [
            result for name in methods for t in taus for result in compute(name, t, executor)
        ]
    extra = ["low", "high"] * bool(set(methods) & set(_SIMULATED))
    return print_results(
        results, style, ["method", "payoff", "tau", "spot", "price", "error", *extra]
    )


def _grid(spec: str | None) -> "Grid | None":
    from bubblecheck.expressions.parser import constant
    from bubblecheck.inputs import choice
    from bubblecheck.pde import Grid

    if spec is None:
        return None
    valid = [field.name for field in dataclasses.fields(Grid) if field.name != "nodes"]
    pairs = [part.partition("=")[::2] for part in spec.split(",")]
    values: dict[str, Any] = {
        choice("grid key", k.strip(), valid): constant(v, k.strip()) for k, v in pairs
    }
    return Grid(**values)
