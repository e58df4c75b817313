"""bubblecheck price"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bubblecheck.cli.options import (
    FORMATS,
    Dividend,
    Format,
    Model,
    Rate,
    Scheduler,
    Sigma,
    Threads,
    VolTable,
    Wings,
    chosen,
    model_of,
    numbers,
    option,
)
from bubblecheck.cli.terminal import tell
from bubblecheck.cli.workers import cluster
from bubblecheck.errors import InputError

if TYPE_CHECKING:
    from bubblecheck.pde import Grid


def price(
    *,
    model: Model = None,
    sigma: Sigma = None,
    vol_table: VolTable = None,
    wings: Wings = None,
    rate: Rate = None,
    dividend: Dividend = None,
    payoff: Annotated[
        list[str],
        option(
            'forward, "call(3)", "put(3)", "digital(3)", "power(1.5)", a sum of them or an '
            'expression in y; "knockout(call(3), lower=2, upper=5, rebate=0)", "knockin(…)" or '
            '"american(put(3))". "call(80:120:5)" is a range of strikes. May be repeated.',
            "H",
        ),
    ],
    tau: Annotated[
        list[str], option("Maturities, separated by commas, or first:last:step.", "LIST")
    ],
    spot: Annotated[list[str], option("Spots, in the same way. May include 0 and inf.", "LIST")],
    method: Annotated[
        list[str] | None,
        option(
            "Any of entrance (the default), mc, mc-dual, exact, "
            "ekstrom, song-yang, cetin, tsuzuki-pitman, tsuzuki.",
            "LIST",
        ),
    ] = None,
    implied_vol: Annotated[
        bool, option("Add the Black–Scholes volatility of calls and puts.", None, "--implied-vol")
    ] = False,
    greeks: Annotated[
        bool, option("Add delta, gamma, theta, vega and rho, by entrance.", None, "--greeks")
    ] = False,
    plot: Annotated[
        Path | None,
        option("Draw the prices, or with --implied-vol the smile: .png, .svg or .pdf.", "FILE"),
    ] = None,
    style: Format = "table",
    rtol: Annotated[
        float | None,
        option(
            "The precision of entrance (default 1e-8, or 1e-5 with early exercise), and of "
            "Monte Carlo unless --paths is given.",
            "R",
        ),
    ] = None,
    paths: Annotated[float | None, option("Monte Carlo paths (default 1e6).", "N")] = None,
    max_paths: Annotated[
        float | None, option("The budget when Monte Carlo runs to --rtol (default 1e8).", "N")
    ] = None,
    seed: Annotated[int | None, option("For Monte Carlo (default 1).", "N")] = None,
    sampling: Annotated[str | None, option("iid (the default) or sobol.", "S")] = None,
    grid: Annotated[
        str | None,
        option(
            'For the published methods, such as "cutoff=80, dy=0.1, dt=0.001, theta=0.5".', "SPEC"
        ),
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> int:
    """Price contracts by one or several methods."""
    from bubblecheck.cli import price_output
    from bubblecheck.inputs import choice, count
    from bubblecheck.mc.running.run import Run
    from bubblecheck.problem import Problem
    from bubblecheck.specs import as_contracts
    from bubblecheck.validation import engines, quotes

    chosen("format", style, FORMATS)
    methods = ",".join(method or ["entrance"])
    names = [choice("method", name.strip().lower(), engines.ENGINES) for name in methods.split(",")]
    dynamics, contracts = (
        model_of(model, sigma, vol_table, wings, rate, dividend),
        as_contracts(payoff),
    )
    taus, spots, mesh = numbers("tau", *tau), numbers("spot", *spot), _grid(grid)
    if mesh and not set(names) & set(engines.PUBLISHED):
        raise InputError(f"--grid applies only to the methods {', '.join(engines.PUBLISHED)}")
    if greeks and "entrance" not in names:
        raise InputError(f"--greeks come from the entrance method; add it to --method {methods}")
    if greeks and 0 in taus:
        raise InputError("--greeks need a positive --tau; at maturity there is only the payoff")
    if implied_vol and not any(map(quotes.has_implied_vol, contracts)):
        raise InputError(f"--implied-vol needs a European call or put; got {contracts[0]}")
    if plot is not None:
        price_output.check_plot(plot)
    problems = [Problem.checked(dynamics, h, t, spots) for t in taus for h in contracts]
    for name in names:
        engines.require(name, problems)

    run, aim = None, None
    if set(names) & set(engines.MEASURES):
        aim = rtol if paths is None else None
        budget: Any = 10**6 if paths is None else paths
        if aim is not None:
            budget = count("max_paths", 1e8 if max_paths is None else max_paths, at_least=32)
        seed, sampling = 1 if seed is None else seed, "iid" if sampling is None else sampling
        run = Run.checked(budget, seed, 0.99, threads, None, sampling, aim)
    unused = []
    if run is None:
        unused += _unused(
            "only the methods mc and mc-dual simulate",
            paths=paths,
            max_paths=max_paths,
            seed=seed,
            sampling=sampling,
            threads=threads,
            scheduler=scheduler,
        )
    elif aim is None:
        unused += _unused("it limits a run to --rtol, with no --paths", max_paths=max_paths)
    if aim is None and set(names) <= {"exact", *engines.MEASURES}:
        unused += _unused("it is for entrance, and for Monte Carlo with no --paths", rtol=rtol)
    with cluster(scheduler if run else None) as executor:
        run = run and dataclasses.replace(run, executor=executor)
        chains = [engines.chain(name, problems, rtol=rtol, grid=mesh, run=run) for name in names]
    found = [
        quote
        for name, results in zip(names, chains, strict=True)
        for quote in quotes.quoted(
            problems,
            results,
            implied_vol=implied_vol,
            greeks=greeks and name == "entrance",
            rtol=rtol,
        )
    ]
    for line in (f"model: {price_output.spelled_out(dynamics)}", *unused):
        tell(line)
    price_output.print_quotes(found, style)
    if plot is not None:
        price_output.save_plot(plot, found, str(dynamics))
    return 0


def _unused(why: str, **options: object) -> list[str]:
    """A note on those of the options that were given."""
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    return [f"note: {', '.join(given)} had no effect: {why}"] if given else []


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
