"""Plots of the checks on prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bubblecheck.validation import style
from bubblecheck.validation.checks import Check
from bubblecheck.validation.plots.data import finding_of
from bubblecheck.validation.verdicts.results import Results

_MOST_ROWS = 14  # With more, their names would overlap.


def differences(checks: Sequence[Check], ax: Axes | None = None) -> Axes:
    """Every point of the checks: the difference of its two sides, in units of its band.

    Each case has a row. A lone case has one for each quantity.
    """
    names = [check.case for check in checks]
    contracts = [check.quantity.split(", τ=")[0] for check in checks]
    if len(set(names)) == 1 and len(set(contracts)) <= _MOST_ROWS:
        names = contracts
    ax, rows = style.axes(ax), list(dict.fromkeys(names))
    strain = np.clip(np.concatenate([check.strain for check in checks]), -3, 3)
    verdicts = np.concatenate([check.verdicts for check in checks])
    row = np.concatenate(
        [[rows.index(n)] * len(c.left) for n, c in zip(names, checks, strict=True)]
    )
    jitter = (np.arange(len(row)) * 0.618 % 1 - 0.5) * 0.6
    ax.axvspan(-1, 1, color=style.BAND, label="band")
    for verdict, (colour, marker) in style.VERDICT_STYLES.items():
        if (chosen := verdicts == verdict).any():
            ax.scatter(
                strain[chosen], (row + jitter)[chosen], 12, colour, marker=marker, label=verdict
            )
    limit = max(1.25, 1.05 * np.abs(strain).max())
    ax.set(xlim=(-limit, limit), ylim=(len(rows) - 0.5, -0.5))
    named = range(0, len(rows), -(-len(rows) // _MOST_ROWS))
    lines = max(_MOST_ROWS // len(rows), 1)
    ax.set_yticks(named, [style.folded(rows[i], 20, lines, f"case {i + 1}") for i in named])
    return style.finish(ax, "difference ÷ band (clipped at ±3)", "")


def convergence(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The default estimator and plain averaging, as paths are added."""
    ax, data = style.axes(ax), finding_of(report, "convergence", case)
    ax.axhline(0, color=style.INK, linewidth=0.8)
    for i, name in enumerate(("default", "plain")):
        look: dict[str, Any] = {
            "fmt": style.MARKERS[i],
            "color": style.SERIES[i],
            "ms": 4,
            "capsize": 2,
        }
        errors = 100 * data[name], 100 * data[f"{name} band"]
        ax.errorbar(data["paths"] * 1.2**i, *errors, label=name, **look)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=1)
    return style.finish(ax, "paths", f"error of {style.literal(str(data['payoff'][0]), 16)} (%)")
