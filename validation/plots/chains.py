"""Plots of results as the engines return them: chains of prices, smiles and exercise boundaries."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice
from bubblecheck.results import Result
from bubblecheck.validation import style
from bubblecheck.validation.plots.data import NOWHERE_TO_EXERCISE, SPOT

if TYPE_CHECKING:
    import pandas as pd

_AXES = {"spot": SPOT, "strike": "strike K", "tau": "maturity τ"}
_STRIKE = re.compile(r"(?:(?<=call\()|(?<=put\()|(?<=digital\())([\d.e+-]+)(?:/(\d+))?(?=\))")
_MOST_LABELS = 12  # A longer legend would hide the curves.
_MOST_MARKERS = 30  # On one curve.
_SIGHTS = (3, 20)  # Factors from the spots. The second counts if no boundary is within the first.
_DASHES = ("-", "--", ":", "-.")


def compare(
    results: Result | Sequence[Result], ax: Axes | None = None, *, against: str | None = "spot"
) -> Axes:
    """Prices from `pde`, `mc` or `exact`. Estimates show their bands.

    They are drawn `against` the finite "spot", the "strike" or "tau". None chooses the one that
    takes the most values.
    """
    import pandas as pd  # A report, which loads this module, does without it.

    frame = pd.concat([result.to_frame() for result in _listed(results)], ignore_index=True)
    found = frame["payoff"].map(_STRIKE.findall)
    frame["strike"] = [
        float(f[0][0]) / float(f[0][1] or 1) if len(f) == 1 else np.nan for f in found
    ]
    against = _axis(frame) if against is None else choice("against", against, _AXES)
    if against == "strike":
        if frame["strike"].isna().any():
            other = frame["payoff"][frame["strike"].isna()].iloc[0]
            raise InputError(f"against='strike' needs payoffs with one strike each; got {other}")
        frame["payoff"] = frame["payoff"].str.replace(_STRIKE, "K", regex=True)
    ax, frame = style.axes(ax), frame[np.isfinite(frame[against])]
    keys = [key for key in ("payoff", "tau", "spot") if key != against and frame[key].nunique() > 1]
    cases = {case: i for i, case in enumerate(dict.fromkeys(map(tuple, frame[keys].to_numpy())))}
    methods = list(dict.fromkeys(frame["method"]))
    for (method, *case), curve in frame.groupby(["method", *keys], sort=False):
        look = style.method_style(method)
        if keys:
            words = [_label(key, value) for key, value in zip(keys, case, strict=True)]
            look |= _look(cases[tuple(case)], len(cases), words + [method] * (len(methods) > 1))
            look["linestyle"] = _DASHES[methods.index(method) % len(_DASHES)]
        _draw(ax, curve.sort_values(against), against, look)
    quantity = frame["quantity"].iloc[0] if "quantity" in frame and len(frame) else "price"
    if (lost := frame[against][frame["value"].isna()]).size:
        place: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "color": style.GREY,
            "label": "none to draw",
        }
        ax.plot(lost, np.full(len(lost), 0.02), "|", **place)
    style.flatten(ax, 2 * float(np.nan_to_num(frame["error"].max())))
    one = frame["payoff"].nunique() == 1
    name = f" of {style.literal(frame['payoff'].iloc[0], 40)}" if one else ""
    return style.finish(ax, _AXES[against], f"{quantity}{name}")


def exercise_boundary(results: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Where to exercise, against time, from `pde`'s prices of American contracts."""
    ax, listed = style.axes(ax), _listed(results)
    if not all(hasattr(result, "boundary") for result in listed):
        raise InputError("exercise_boundary takes the results of pde.price on American contracts")
    low, high = _window(listed)
    several = len({result.inputs["tau"] for result in listed}) > 1
    for i, result in enumerate(listed):
        rule, tau = result.boundary, result.inputs["tau"]
        words = [_label("payoff", result.inputs["payoff"]), *[_label("tau", tau)] * several]
        if not result.attained:
            words.append("no optimal time")
        elif np.isnan(rule.regions).all():
            words.append("never early")
        look = _look(i, len(listed), words)
        ax.plot([], [], **look)
        times = np.append(rule.times, tau)
        for ends in np.concatenate([rule.regions, rule.regions[-1:]]).transpose(1, 2, 0):
            shade = {"color": look["color"], "alpha": 0.25 / len(listed), "linewidth": 0}
            ax.fill_between(times, *np.clip(ends, low, high), **shade)
            for end in np.where((ends > low) & (ends < high), ends, np.nan):
                ax.plot(times, end, color=look["color"], linewidth=1.2)
    if all(np.isnan(result.boundary.regions).all() for result in listed):
        style.remark(ax, NOWHERE_TO_EXERCISE)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlim=(0, max(result.inputs["tau"] for result in listed) or 1), ylim=(low, high))
    return style.finish(ax, "time t", "price (exercise where shaded)")


def _listed(results: Result | Sequence[Result]) -> list[Any]:
    listed = [results] if isinstance(results, Result) else list(results)
    if not listed or not all(isinstance(r, Result) and "payoff" in r.inputs for r in listed):
        raise InputError("results must be one or more prices from pde, mc or exact")
    return listed


def _axis(frame: "pd.DataFrame") -> str:
    counts = {name: frame[name][np.isfinite(frame[name])].nunique() for name in _AXES}
    counts["strike"] *= frame["strike"].notna().all()
    return max(counts, key=counts.__getitem__)


def _label(key: str, value: Any) -> str:
    if key == "payoff":
        return style.literal(value)
    return f"τ = {value:g}" if key == "tau" else f"spot {value:g}"


def _look(i: int, count: int, words: list[str]) -> dict[str, Any]:
    """Many curves take their colours from a scale, and only some are named."""
    few = count <= len(style.SERIES)
    colour = style.SERIES[i] if few else colormaps["viridis"](0.9 * i / (count - 1))
    named = i in np.linspace(0, count - 1, min(count, _MOST_LABELS)).round()
    return {"color": colour, "label": ", ".join(words) if named else None}


def _draw(ax: Axes, curve: "pd.DataFrame", against: str, look: dict[str, Any]) -> None:
    x, y, every = curve[against], curve["value"], -(-len(curve) // _MOST_MARKERS)
    if "high" in curve and curve["high"].notna().any():
        ax.errorbar(x, y, curve["high"] - y, capsize=3, markevery=every, errorevery=every, **look)
    else:
        ax.plot(x, y, markevery=every, **look)


def _window(results: list[Any]) -> tuple[float, float]:
    """The prices to show: the spots, and the boundaries that lie within sight of them."""
    spots = np.concatenate([np.ravel(result.inputs["spot"]) for result in results])
    ends = np.concatenate([result.boundary.regions.ravel() for result in results])
    spots, ends = (x[np.isfinite(x) & (x > 0)] for x in (spots, ends))
    if not len(spots):
        spots = np.median(ends, keepdims=True) if len(ends) else np.ones(1)
    seen = (ends[(ends > spots.min() / k) & (ends < k * spots.max())] for k in _SIGHTS)
    near = np.append(spots, next((some for some in seen if len(some)), []))
    margin = 0.15 * (np.ptp(near) or near.max())
    return max(near.min() - margin, 0.0), near.max() + margin
