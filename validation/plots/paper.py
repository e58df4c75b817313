"""Plots of the paper's theorem and propositions."""

import numpy as np
from matplotlib.axes import Axes

from bubblecheck.validation import style
from bubblecheck.validation.checks import Check
from bubblecheck.validation.plots.data import SPOT, checks_of, finding_of
from bubblecheck.validation.verdicts.results import Results


def theorem_1(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """v(τ,∞) by simulation and by the first integral of the theorem."""
    ax, by_payoff = (
        style.axes(ax),
        {c.quantity: c for c in checks_of(report, "theorem-1", case)[::-1]},
    )
    for i, check in enumerate(reversed(by_payoff.values())):
        _both_sides(ax, check, i, check.quantity.removeprefix("v(τ,∞) of "))
    ax.set_yscale("log" if min(min(c.right) for c in by_payoff.values()) > 0 else "linear")
    return style.finish(ax, "maturity τ", "price at infinity v(τ,∞)")


def proposition_2(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The three identities as curves in y."""
    ax = style.axes(ax)
    for i, check in enumerate(_identities(report, case)):
        _both_sides(ax, check, i, ("(i) slope of v*", "(ii) v*/y", "(iii) v*/v*(τ,∞)")[i])
    ax.set_xscale("log")
    return style.finish(ax, SPOT, "probability")


def proposition_2_residuals(
    report: Results, case: str | None = None, ax: Axes | None = None
) -> Axes:
    """Simulation minus PDE for the three identities, between their simultaneous bands."""
    ax = style.axes(ax)
    for i, check in enumerate(_identities(report, case)):
        band, colour = 100 * np.array(check.band), style.SERIES[i]
        residual = 100 * np.subtract(check.left, check.right)
        ax.plot(
            check.at, np.column_stack([band, -band]), color=colour, linewidth=0.8, linestyle="--"
        )
        ax.plot(check.at, residual, style.MARKERS[i], color=colour, ms=3)
    ax.set_xscale("log")
    return style.finish(ax, SPOT, "difference × 100")


def last_passage(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The laws of the last passage under P^f and of the hitting time under P^{1/f}."""
    ax, check = style.axes(ax), checks_of(report, "last-passage", case)[0]
    ax.plot(check.at, check.right, color=style.ORANGE, label="hitting time, measure 1/f")
    ax.errorbar(
        check.at,
        check.left,
        check.band,
        fmt="o",
        ms=4,
        color=style.BLUE,
        label="last passage, measure f",
    )
    return style.finish(ax, "time t", "probability by time t")


def sample_paths(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Paths of X from the entrance point under P^f, and until killed under P^{1/f}."""
    ax, data = style.axes(ax), finding_of(report, "paths", case)
    t = data.pop("t")
    for name, x in data.items():
        measure, index = name.split()
        end = int(np.argmax(np.append(x[1:] == 0, True))) + 2
        colour, label = style.BLUE if measure == "f" else style.ORANGE, f"measure {measure}"
        ax.plot(
            t[:end], x[:end], color=colour, linewidth=0.9, label=label if index == "0" else None
        )
        if end <= len(t):
            ax.plot(t[end - 1], 0, "x", color=style.INK)
    return style.finish(ax, "time t (× killed)", "position X")


def solutions(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The forward for σ = y², and three other solutions of its equation."""
    ax, data = style.axes(ax), finding_of(report, "solutions", case)
    spot = data.pop("spot")
    for (name, values), colour, dashes in zip(
        data.items(), style.SERIES, ("-", "--", "-.", ":"), strict=False
    ):
        ax.plot(spot, values, dashes, color=colour, label=name)
    return style.finish(ax, SPOT, "solution at τ = 1")


def _identities(report: Results, case: str | None) -> list[Check]:
    return [check for check in checks_of(report, "proposition-2", case) if check.relation == "="]


def _both_sides(ax: Axes, check: Check, index: int, label: str) -> None:
    colour, marker = style.SERIES[index], style.MARKERS[index]
    ax.plot(check.at, check.right, color=colour, linewidth=1.2)
    ax.errorbar(
        check.at, check.left, check.band, fmt=marker, ms=4, color=colour, label=style.literal(label)
    )
