"""What `bubblecheck price` prints and draws. It loads numerics, so that command imports it late."""

import io
import math
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from bubblecheck.cli.output import print_rows, rows_of
from bubblecheck.cli.terminal import show
from bubblecheck.contracts.exercise import ExerciseRule
from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.models.model import Model
from bubblecheck.validation.quotes import IMPLIED_VOL, Quote

_PICTURES = (".png", ".svg", ".pdf")
_HOLD = "(hold)"
_MOMENTS = {"today": 0, "at τ/4": 0.25, "at τ/2": 0.5, "at 3τ/4": 0.75, "just before τ": 1}


def spelled_out(model: Model) -> str:
    """With the σ of a power law, so that a ν that was meant as β shows."""
    if not (law := model.power_law):
        return str(model)
    return f"{model}, that is σ = {law.a:.6g}·y^β with β = {law.beta:.6g}"


def print_quotes(quotes: list[Quote], style: str) -> None:
    rows = [row for quote in quotes for row in _rows(quote)]
    present = dict.fromkeys(name for row in rows for name in row)
    header = ["method", "payoff", "tau", "spot", "price", "error"]
    header += [name for name in ("low", "high") if name in present]
    for name in dict.fromkeys(name for quote in quotes for name in quote.beside):
        header += [name] + [f"{name}_error"] * (style != "table")
    if "attained" in present and style != "table":
        header += ["exercise", "attained"] + ["boundary"] * (style == "json")
    print_rows(rows, style, header)
    if "attained" in present and style == "table":
        print("\nExercise when the price is:")
        show(style, ["payoff", "tau", *_MOMENTS], [r for q in quotes for r in _boundary_rows(q)])
        for line in filter(None, map(_between_columns, quotes)):
            print(line)


def _rows(quote: Quote) -> list[dict[str, Any]]:
    rows = rows_of(quote.price, "price")
    for name, result in quote.beside.items():
        for row, more in zip(rows, rows_of(result, name), strict=True):
            row |= {name: more[name], f"{name}_error": more["error"]}
            row["caveat"] += more["caveat"]
            row["note"] += more["note"] if more[name] is None else ()
    if rule := getattr(quote.price, "boundary", None):
        steps = [
            {"from": t, "ranges": [[a, b if b < math.inf else "inf"] for a, b in _ranges(region)]}
            for t, region in zip(rule.times.tolist(), rule.regions, strict=True)
        ]
        attained = bool(getattr(quote.price, "attained"))  # noqa: B009
        for row in rows:
            row |= {"exercise": _in_words(rule, 0), "attained": attained, "boundary": steps}
    return rows


def _boundary_rows(quote: Quote) -> list[list[Any]]:
    rule, inputs = getattr(quote.price, "boundary", None), quote.price.inputs
    if rule is None:
        return []
    when = [_in_words(rule, share * inputs["tau"]) for share in _MOMENTS.values()]
    return [[inputs["payoff"], inputs["tau"], *when]]


def _between_columns(quote: Quote) -> str:
    """A short window for exercise, such as before a dividend, can miss every column."""
    rule, inputs = getattr(quote.price, "boundary", None), quote.price.inputs
    if rule is None or any(_in_words(rule, s * inputs["tau"]) != _HOLD for s in _MOMENTS.values()):
        return ""
    times = [t for t, region in zip(rule.times, rule.regions, strict=True) if _ranges(region)]
    if not times:
        return ""
    return (
        f"{inputs['payoff']}, τ = {inputs['tau']:g}, is exercised only between these times: "
        f"first at t = {times[0]:.4g}, {_in_words(rule, times[0])}"
    )


def _ranges(region: Array) -> list[list[float]]:
    return list(region[~np.isnan(region[:, 0])].tolist())


def _in_words(rule: ExerciseRule, t: float) -> str:
    def words(low: float, high: float) -> str:
        if high == math.inf:
            return f"above {low:.4g}" if low else "anywhere"
        return f"{low:.4g} to {high:.4g}" if low else f"below {high:.4g}"

    region = rule.regions[np.searchsorted(rule.times[1:], t, side="right")]
    return " or ".join(words(*pair) for pair in _ranges(region)) or _HOLD


def check_plot(path: Path) -> None:
    """Refuse before the work what would fail after it."""
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file ending in {', '.join(_PICTURES)}; got {path}")
    if not os.path.isdir(path.parent) or os.path.isdir(path):
        raise InputError(
            f"cannot write the plot to {path}: it must be a file in an existing folder"
        )
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write the plot to {path}: it is not writable")


def save_plot(path: Path, quotes: list[Quote], title: str) -> None:
    from matplotlib.figure import Figure

    from bubblecheck.validation import plots, style

    results = [quote.beside.get(IMPLIED_VOL, quote.price) for quote in quotes]
    american = [quote.price for quote in quotes if hasattr(quote.price, "boundary")]
    figure = Figure(figsize=(7, 7.2 if american else 4.2), layout="constrained")
    axes = figure.subplots(1 + bool(american), squeeze=False)[:, 0]
    plots.compare(results, axes[0], against=None)
    figure.suptitle(textwrap.fill(style.literal(title, 150), 80), fontsize=10)
    if american:
        plots.exercise_boundary(american, axes[1])
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    try:
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise InputError(f"cannot write the plot to {path}: {error.strerror}") from None
