"""Plots of the boundary methods and their errors."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bubblecheck.validation import style
from bubblecheck.validation.plots.data import FORWARD, SPOT, finding_of
from bubblecheck.validation.verdicts.results import Results


def methods(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The forward by every method, with the reference price and the Monte Carlo band."""
    ax, (spot, name, true, curves) = style.axes(ax), _forwards(report, case)
    band = finding_of(report, "band", case)
    middle, half = (band["high"] + band["low"]) / 2, (band["high"] - band["low"]) / 2
    ax.errorbar(
        band["spot"], middle, half, fmt="none", color=style.GREY, capsize=6, label="Monte Carlo"
    )
    for method, values in curves.items():
        ax.plot(spot, values, **style.method_style(method))
    ax.plot(spot, true, ":", color=style.INK, label=name)
    return style.finish(ax, SPOT, FORWARD)


def method_deviations(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's forward relative to the reference, over the Monte Carlo band."""
    ax, (spot, _, true, curves) = style.axes(ax), _forwards(report, case)
    band = finding_of(report, "band", case)
    low, high = (100 * (band[side] / band["true"] - 1) for side in ("low", "high"))
    ax.fill_between(band["spot"], low, high, color=style.GREY, alpha=0.3, linewidth=0)
    for method, values in curves.items():
        ax.plot(spot, 100 * (values / true - 1), **style.method_style(method))
    ax.set_yscale("symlog", linthresh=1, linscale=1.5)
    return style.finish(ax, SPOT, "deviation (%)", legend=False)


def error_by_spot(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's relative error on the forward."""
    spot, name, true, curves = _forwards(report, case)
    errors = {method: np.abs(values / true - 1) for method, values in curves.items()}
    ax, best = style.axes(ax), errors.pop("entrance", None)
    if best is not None and name != "PDE":  # Far below the others, unless it is the reference.
        (line,) = ax.plot([], **style.method_style("entrance"))
        line.set_label(f"entrance: {best.max():.0e}")
    return _errors(ax, spot, errors, SPOT)


def error_by_cutoff(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's largest error on the forward, against the cut-off n."""
    data = finding_of(report, "cut-off", case)
    return _errors(style.axes(ax), data.pop("n"), data, "cut-off n", doubling=True)


def error_by_mesh(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's largest error on the forward, as the steps in space and time shrink."""
    data = finding_of(report, "mesh", case)
    return _errors(style.axes(ax), data.pop("steps"), data, "steps ÷ the grid's", doubling=True)


def theta_n(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Θ_n against n, with its limit."""
    ax, data = style.axes(ax), finding_of(report, "theta", case)
    ax.semilogx(data["n"], data["theta"], **style.method_style("tsuzuki-pitman"))
    ax.plot(data["n"], data["limit"], ":", color=style.INK, label="v*(τ,∞)")
    return style.finish(ax, "cut-off n", r"boundary value $\Theta_n$")


def monotonicity(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The forward by `cetin` at a small ν, which falls at the highest spots."""
    ax, data = style.axes(ax), finding_of(report, "monotonicity", case)
    ax.plot(data["spot"], data["cetin"], **style.method_style("cetin"))
    ax.plot(data["spot"], data["closed form"], ":", color=style.INK, label="closed form")
    return style.finish(ax, SPOT, FORWARD)


def _forwards(report: Results, case: str | None) -> tuple[Any, str, Any, dict[str, Any]]:
    (_, spot), (name, true), *curves = finding_of(report, "forward", case).items()
    return spot, name, true, dict(curves)


def _errors(ax: Axes, x: Any, errors: dict[str, Any], xlabel: str, doubling: bool = False) -> Axes:
    for method, values in errors.items():
        ax.plot(x, np.maximum(values, 1e-16), **style.method_style(method))
    ax.set_yscale("log")
    if doubling:
        ax.set_xscale("log")
        ax.set_xticks(x)
    return style.finish(ax, xlabel, "relative error")
