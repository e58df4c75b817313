"""Plots of an audit."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from bubblecheck.validation import style
from bubblecheck.validation.plots.data import SPOT

if TYPE_CHECKING:
    from bubblecheck.validation.verdicts.audited import Audited


def audit_errors(audit: "Audited", ax: Axes | None = None, *, relative: bool = False) -> Axes:
    """Each audited row's price minus the reference, against its finite spot."""
    ax, rows = style.axes(ax), audit.to_frame().query("spot < inf")
    errors = rows["difference"] / (rows["reference"].abs().clip(lower=1e-12) if relative else 1)
    for verdict, (colour, marker) in style.VERDICT_STYLES.items():
        if (chosen := rows["verdict"] == verdict).any():
            shown = errors[chosen].abs().clip(lower=1e-16) if relative else errors[chosen]
            ax.scatter(rows["spot"][chosen], shown, 18, colour, marker=marker, label=verdict)
    if relative and len(rows):
        ax.axhline(audit.rtol, color=style.INK, linestyle=":", label="rtol")
        ax.set_yscale("log")
    return style.finish(ax, SPOT, "relative error" if relative else "price − reference")
