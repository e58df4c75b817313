"""Plots of a case's volatility surface and of its exercise boundaries."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bubblecheck.validation import style
from bubblecheck.validation.plots.data import NOWHERE_TO_EXERCISE, case_of, finding_of, findings_of
from bubblecheck.validation.verdicts.results import Results

_WIDE = 30  # A range of levels with a larger ratio than this is drawn in logarithms.
_SIGHT = 4  # A boundary this many times above or below the spots is out of the picture.


def volatility(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """σ/y by level, at a few times. Beyond a table's last level, the wing not in use is dotted."""
    ax, data = style.axes(ax), finding_of(report, "surface", case)
    level, names = data.pop("level"), [name.split("|") for name in data]
    wings, times = (list(dict.fromkeys(column)) for column in zip(*names, strict=True))
    last = _entry(report, case).get("table", {"levels": [np.inf]})["levels"][-1]
    for (wing, time), vol in zip(names, data.values(), strict=True):
        look: dict[str, Any] = {"color": style.SERIES[times.index(time)], "linewidth": 1.2}
        if wing == wings[0]:
            ax.plot(level, 100 * vol, label=f"t = {time}" if len(times) > 1 else None, **look)
        else:
            ax.plot(level[level >= last], 100 * vol[level >= last], ":", **look)
    if last < np.inf:
        ax.axvspan(last, level[-1], color=style.BAND, label="beyond the table")
        for wing, dashes in zip(wings, "-:", strict=False):
            ax.plot([], dashes, color=style.INK, linewidth=1.2, label=f"{wing} wing")
    ax.set_xscale("log" if level[-1] > _WIDE * level[0] else "linear")
    ax.set_xlim(level[0], level[-1])
    return style.finish(ax, "price y", "volatility σ/y (%)")


def exercise_boundaries(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Where to exercise each of the case's American contracts, against time."""
    ax, rules = style.axes(ax), findings_of(report, "exercise", case)
    names, times = ([rule.pop(key) for rule in rules] for key in ("contract", "t"))
    spots = np.array([spot for spot in _entry(report, case)["spots"] if spot != "inf"])
    ends = np.concatenate([column for rule in rules for column in rule.values()])
    near = np.append(spots, ends[(ends > spots[0] / _SIGHT) & (ends < _SIGHT * spots[-1])])
    margin = 0.15 * (np.ptp(near) or near.max())
    low, high = max(near.min() - margin, 0.0), near.max() + margin
    for name, t, rule, colour in zip(names, times, rules, style.SERIES, strict=False):
        ax.plot([], color=colour, label=style.literal(name[0]))
        for pair in np.reshape(list(rule.values()), (-1, 2, len(t))):
            ax.fill_between(t, *np.clip(pair, low, high), color=colour, alpha=0.25, linewidth=0)
            for end in np.where((pair > low) & (pair < high), pair, np.nan):
                ax.plot(t, end, color=colour, linewidth=1.2)
    if np.isnan(ends).all():
        style.remark(ax, NOWHERE_TO_EXERCISE)
    # A long label at the right end would be cut off by the picture's edge.
    ax.locator_params(axis="x", nbins=5, prune="upper" if times[0][-1] < 1 else None)
    ax.set(xlim=(0, times[0][-1]), ylim=(low, high))
    return style.finish(ax, "time t", "price y")


def _entry(report: Results, case: str | None) -> dict[str, Any]:
    entry: dict[str, Any] = report.suite["models"][report.cases.index(case_of(report, case))]
    return entry
