"""Plots of an audit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb

from bubblecheck.validation import style
from bubblecheck.validation.plots.data import SPOT
from bubblecheck.validation.verdicts.audited import Audited

_TINTS = (3 / 8, 5 / 8, 1.0)  # From small errors to large ones. A page's palette has eighths.
_DOT = 5, 60  # The range of a mark's area, in points².
_INK = 9000  # The area that all the marks may cover, in points².


def audit_errors(audit: Audited, ax: Axes | None = None, *, relative: bool = False) -> Axes:
    """Each audited row's price minus the reference, against its finite spot.

    If the rows have one spot and several strikes, it is against the strike.
    """
    ax, rows = style.axes(ax), audit.plotted().query("spot < inf")
    is_chain = rows["spot"].nunique() == 1 < rows["strike"].nunique()
    across = "strike" if is_chain and rows["strike"].notna().all() else "spot"
    errors = rows["difference"] / (rows["reference"].abs().clip(lower=1e-12) if relative else 1)
    size = np.clip(_INK / max(len(rows), 1), _DOT[0], 18)
    for verdict, (colour, marker) in style.VERDICT_STYLES.items():
        if (chosen := rows["verdict"] == verdict).any():
            shown = errors[chosen].abs().clip(lower=1e-16) if relative else errors[chosen]
            ax.scatter(
                rows[across][chosen], shown, size, colour, marker=marker, lw=0, label=verdict
            )
    if relative and len(rows):
        ax.axhline(audit.rtol, color=style.INK, linestyle=":", label="rtol")
        ax.set_yscale("log")
    ylabel = "relative error" if relative else "price − reference"
    return _finished(ax, SPOT if across == "spot" else across, ylabel)


def audit_map(audit: Audited, ax: Axes | None = None, *, implied_vol: bool = False) -> Axes:
    """Each audited row that has a strike, at its strike and maturity and coloured by its error.

    The error is in price, or in percentage points of implied volatility. Rows that agree are grey.
    If the spots differ, a strike is shown as a multiple of its spot.
    """
    ax, column = style.axes(ax), "vol_points" if implied_vol else "difference"
    rows = audit.plotted().query("strike > 0 and 0 < spot < inf")
    has_one_spot = rows["spot"].nunique() == 1
    rows = rows.assign(x=rows["strike"] / (1 if has_one_spot else rows["spot"]))
    rows = rows.assign(weight=rows[column].abs().fillna(0).where(rows["verdict"] != "agree", -1))
    rows = rows.sort_values("weight").drop_duplicates(["x", "tau"], keep="last")
    size = np.clip(_INK / max(len(rows), 1), *_DOT)
    agrees, error = (rows["verdict"] == "agree").to_numpy(), rows[column].to_numpy()

    def mark(chosen: np.ndarray, colour: object, marker: str, label: str, layer: float) -> None:
        if chosen.any():
            at = rows["x"][chosen], rows["tau"][chosen]
            ax.scatter(*at, size, color=colour, marker=marker, lw=0, label=label, zorder=layer)

    mark(agrees, _tinted(style.INK, 1 / 4), "o", "agrees", 2)
    mark(~agrees & np.isnan(error), style.INK, "X", "no implied vol", 2)
    sizes = np.abs(error[~agrees & np.isfinite(error)])
    thirds = np.quantile(sizes, [1 / 3, 2 / 3, 1]) if len(sizes) else ()
    ends = sorted(set(map(_rounded_up, thirds)))
    for sign, colour, marker in ((1, style.RED, "^"), (-1, style.BLUE, "v")):
        for low, high, tint in zip([0, *ends], ends, _TINTS[-len(ends) :], strict=False):
            chosen = ~agrees & (sign * error > low) & (sign * error <= high)
            label = f"{f'{sign * low:+g}' if low else 0} to {sign * high:+g}"
            mark(chosen, _tinted(colour, tint), marker, _written(label), 2 + tint)
    for axis, values in (("x", rows["x"]), ("y", rows["tau"])):
        if len(rows) and 0 < 50 * values.min() < values.max():
            ax.set(**{f"{axis}scale": "log"})
    return _finished(ax, "strike" if has_one_spot else "strike / spot", "maturity τ")


def _finished(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """With a legend that can be read, however small the marks are.

    Each tick carries its own power of ten, since the legend stands where a common one would.
    """
    if ax.get_yscale() == "linear":
        ax.yaxis.set_major_formatter(lambda value, _: _written(f"{value:.10g}"))
    legend = style.finish(ax, xlabel, ylabel).get_legend()
    for handle in legend.legend_handles if legend else ():
        if isinstance(handle, PathCollection):
            handle.set_sizes([_DOT[1] / 2])
    return ax


def _written(numbers: str) -> str:
    return numbers.replace("e-0", "e-").replace("-", "−")


def _tinted(colour: str, tint: float) -> tuple[float, ...]:
    return tuple(1 - tint + tint * part for part in to_rgb(colour))


def _rounded_up(x: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = int(np.floor(np.log10(max(x, 1e-300))))
    return next(end for step in (1, 2, 5, 10, 20) if (end := float(f"{step}e{power}")) >= x)
