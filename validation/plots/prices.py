"""Plots of the checks on prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bubblecheck.validation import style
from bubblecheck.validation.checks import Check
from bubblecheck.validation.plots.data import finding_of
from bubblecheck.validation.verdicts.results import Results


def differences(checks: Sequence[Check], ax: Axes | None = None) -> Axes:
    """Every point of the checks: the difference of its two sides, in units of its band."""
    ax, rows = style.axes(ax), list(dict.fromkeys(check.case for check in checks))
    strain = np.clip(np.concatenate([check.strain for check in checks]), -3, 3)
    verdicts = np.concatenate([check.verdicts for check in checks])
    row = np.concatenate([[rows.index(check.case)] * len(check.left) for check in checks])
    jitter = (np.arange(len(row)) * 0.618 % 1 - 0.5) * 0.6
    ax.axvspan(-1, 1, color=style.BAND, label="band")
    for verdict, (colour, marker) in style.VERDICT_STYLES.items():
        if (chosen := verdicts == verdict).any():
            ax.scatter(
                strain[chosen], (row + jitter)[chosen], 12, colour, marker=marker, label=verdict
            )
    limit = max(1.25, 1.05 * np.abs(strain).max())
    ax.set(xlim=(-limit, limit), ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(range(len(rows)), [style.literal(name, 20) for name in rows])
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
