"""The errors of the boundary methods, against spot, cut-off and mesh."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bubblecheck.contracts.payoffs import Forward, Payoff
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.pde import Grid
from bubblecheck.pde.published import solver as published
from bubblecheck.validation.checks import Comparison, Finding
from bubblecheck.validation.claims.claim import MC, Claim, Figure, Results, timed
from bubblecheck.validation.claims.study import WHOLE_PATHS, Study


def measure(study: Study) -> Results:
    case, reference = study.case, study.reference
    given = np.array([spot for spot in case.spots if spot < np.inf] or [case.median])
    spots = np.linspace(given[0], given[-1], 9) if len(given) > 1 else given
    ranking: dict[str, list[object]] = {"method": list(study.methods)}
    for payoff in filter(None, (Forward(), case.superlinear)):
        true = reference.price(payoff, case.tau, spots).value
        found = dict(_prices(study, payoff, case.grid, spots))
        errors = {name: _error(values, true) for name, values in found.items()}
        order = sorted(errors, key=errors.__getitem__)
        ranking[f"{payoff}: error"] = [errors.get(name, "off its grid") for name in study.methods]
        ranking[f"{payoff}: rank"] = [
            order.index(n) + 1 if n in order else "" for n in study.methods
        ]
        if payoff == Forward():
            yield Finding("forward", {"spot": spots, reference.name: true, **found})
            for name in (name for name in found if name != "entrance"):
                alone = _prices(replace(study, methods=[name]), payoff, case.grid, spots)
                yield timed(name, functools.partial(list, alone))
    if reference is study.pde and "entrance" in study.methods:  # It is the yardstick itself.
        ranking = {name: column[1:] for name, column in ranking.items()}
    caption = f"Largest relative error for spots from {spots[0]:g} to {spots[-1]:g}, against the"
    yield Finding("ranking", ranking, f"{caption} {reference.name}")

    shown = given[np.unique(np.linspace(0, len(given) - 1, 5).astype(int))]
    (band,) = study.simulate([Forward()], case.tau, shown, part=WHOLE_PATHS)
    solved = "entrance", study.pde.price(Forward(), case.tau, shown)
    yield Comparison("forward by the entrance method", (MC, band), solved, "spot", shown)
    true = reference.price(Forward(), case.tau, shown).value
    yield Finding("band", {"spot": shown, "low": band.low, "high": band.high, "true": true})

    # Uniform grids. The short time step lets the cut-off's own error show.
    grid = replace(case.grid, nodes=None, dy=case.grid.cutoff / (len(case.grid.y()) - 1))
    implicit = replace(grid, theta=1.0)
    cutoffs = grid.cutoff * 2.0 ** np.arange(-2, 3)
    wider = [replace(implicit, cutoff=n, dt=grid.dt / 8) for n in cutoffs]
    yield Finding("cut-off", {"n": cutoffs, **_errors(study, wider, spots, skip="cetin")})
    sizes = 2.0 ** np.arange(1, -4, -1)
    finer = [replace(implicit, dy=grid.dy * k, dx=grid.dx * k, dt=grid.dt * k) for k in sizes]
    yield Finding("mesh", {"steps": sizes, **_errors(study, finer, spots)})


def _prices(study: Study, payoff: Payoff, grid: Grid, spots: Array) -> Iterator[tuple[str, Array]]:
    """By each of the suite's methods that can run on this grid."""
    tau = study.case.tau
    for name in study.methods:
        if name == "entrance":
            yield name, study.pde.price(payoff, tau, spots).value
            continue
        try:
            method = published.prepare(name, study.model, grid, tau)
            yield name, published.solve(method, [payoff], np.array([tau]), spots)[0][0, 0]
        except InputError:
            continue


def _error(values: Array, true: Array) -> float:
    return float(np.max(np.abs(values / true - 1)))


def _errors(
    study: Study, grids: list[Grid], spots: Array, skip: str = ""
) -> dict[str, list[object]]:
    true = study.reference.price(Forward(), study.case.tau, spots).value
    names = [name for name in study.methods if name not in ("entrance", skip)]
    runs = [dict(_prices(replace(study, methods=names), Forward(), grid, spots)) for grid in grids]
    return {
        name: [_error(run[name], true) if name in run else None for run in runs] for name in names
    }


CLAIM = Claim(
    "Boundary methods",
    "A finite grid must stop at some price n, and the five published methods differ in what they "
    "impose there. Each is biased by construction, so its error is a finding and not a failed "
    "check. Cetin's method changes variable and has no n. The sixth, entrance, has no cut-off at "
    "all, and is checked against Monte Carlo.",
    [
        r"\text{ekstrom:}\; v_y(\tau,n) = 0 \qquad \text{song-yang:}\; v(\tau,n) = 0",
        r"\text{tsuzuki:}\; v^*_y(\tau,n) = -\varepsilon_n\, v^*_\tau(\tau,n)",
        r"\text{tsuzuki-pitman:}\; v(\tau,n) = \Theta_n(\tau)",
    ],
    [measure],
    [
        Figure(
            ("methods", "method_deviations"),
            "The forward by each method. Below, its deviation, with the 99% Monte Carlo band in "
            "grey, on an axis that is linear within ±1% and logarithmic beyond.",
        ),
        Figure(("error_by_spot",), "The forward's error against the spot."),
        Figure(
            ("error_by_cutoff",), "The largest error against the cut-off, at 1/8 the time step."
        ),
        Figure(("error_by_mesh",), "The largest error as all steps shrink, at a fixed cut-off."),
    ],
    gist="The method with no cut-off matches simulation; the other five are ranked",
)
