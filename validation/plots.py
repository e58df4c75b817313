"""Plots. Each draws on `ax`, or on a new figure, and returns the axes.

All but `compare` and `audit_errors` draw one case of a `Report`, by default its first.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice
from bubblecheck.results import Result
from bubblecheck.validation import style
from bubblecheck.validation.checks import Check
from bubblecheck.validation.verdicts.audited import Audited
from bubblecheck.validation.verdicts.results import Results

__all__ = [
    "audit_errors",
    "compare",
    "convergence",
    "differences",
    "error_by_cutoff",
    "error_by_mesh",
    "error_by_spot",
    "last_passage",
    "method_deviations",
    "methods",
    "monotonicity",
    "proposition_2",
    "proposition_2_residuals",
    "sample_paths",
    "solutions",
    "theorem_1",
    "theta_n",
]

_SPOT, _FORWARD = "spot y", "forward v*"


def compare(results: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Prices from `pde`, `mc` or `exact` against their finite spots. Estimates show their bands."""
    ax, results = style.axes(ax), [results] if isinstance(results, Result) else results
    several = len({result.inputs["payoff"] for result in results}) > 1
    for i, result in enumerate(results):
        frame = result.to_frame().query("spot < inf").sort_values("spot")
        look = style.method_style(result.inputs["method"])
        if several:
            label = f"{result.inputs['payoff']}, {look['label']}"
            look |= {"label": style.literal(label), "linestyle": ("-", "--", ":", "-.")[i % 4]}
        if "low" in frame:
            ax.errorbar(frame.spot, frame.value, frame.high - frame.value, capsize=3, **look)
        else:
            ax.plot(frame.spot, frame.value, **look)
    return style.finish(ax, _SPOT, "price")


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
    ax.set(xlim=(-limit, limit), ylim=(len(rows) - 0.4, -1.2))
    ax.set_yticks(range(len(rows)), [style.literal(name, 20) for name in rows], fontsize=8)
    return style.finish(ax, "difference ÷ band (clipped at ±3)", "case", columns=4)


def theorem_1(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """v(τ,∞) by simulation and by the first integral of the theorem."""
    ax, by_payoff = (
        style.axes(ax),
        {c.quantity: c for c in _checks(report, "theorem-1", case)[::-1]},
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
    return style.finish(ax, _SPOT, "probability")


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
    return style.finish(ax, _SPOT, "difference × 100")


def methods(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The forward by every method, with the reference price and the Monte Carlo band."""
    ax, (spot, name, true, curves) = style.axes(ax), _forwards(report, case)
    band = _finding(report, "band", case)
    middle, half = (band["high"] + band["low"]) / 2, (band["high"] - band["low"]) / 2
    ax.errorbar(
        band["spot"], middle, half, fmt="none", color=style.GREY, capsize=6, label="Monte Carlo"
    )
    for method, values in curves.items():
        ax.plot(spot, values, **style.method_style(method))
    ax.plot(spot, true, ":", color=style.INK, label=name)
    return style.finish(ax, _SPOT, _FORWARD, columns=2)


def method_deviations(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's forward relative to the reference, over the Monte Carlo band."""
    ax, (spot, _, true, curves) = style.axes(ax), _forwards(report, case)
    band = _finding(report, "band", case)
    low, high = (100 * (band[side] / band["true"] - 1) for side in ("low", "high"))
    ax.fill_between(band["spot"], low, high, color=style.GREY, alpha=0.3, linewidth=0)
    for method, values in curves.items():
        ax.plot(spot, 100 * (values / true - 1), **style.method_style(method))
    ax.set_yscale("symlog", linthresh=1, linscale=1.5)
    return style.finish(ax, _SPOT, "deviation (%)", columns=0)


def error_by_spot(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's relative error on the forward."""
    spot, name, true, curves = _forwards(report, case)
    errors = {method: np.abs(values / true - 1) for method, values in curves.items()}
    ax, best = style.axes(ax), errors.pop("entrance", None)
    if best is not None and name != "PDE":  # Far below the others, unless it is the reference.
        (line,) = ax.plot([], **style.method_style("entrance"))
        line.set_label(f"entrance: {best.max():.0e}")
    return _errors(ax, spot, errors, _SPOT)


def error_by_cutoff(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's largest error on the forward, against the cut-off n."""
    data = _finding(report, "cut-off", case)
    return _errors(style.axes(ax), data.pop("n"), data, "cut-off n", doubling=True)


def error_by_mesh(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Each method's largest error on the forward, as the steps in space and time shrink."""
    data = _finding(report, "mesh", case)
    return _errors(style.axes(ax), data.pop("steps"), data, "steps ÷ the grid's", doubling=True)


def convergence(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The default estimator and plain averaging, as paths are added."""
    ax, data = style.axes(ax), _finding(report, "convergence", case)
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


def last_passage(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The laws of the last passage under P^f and of the hitting time under P^{1/f}."""
    ax, check = style.axes(ax), _checks(report, "last-passage", case)[0]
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
    ax, data = style.axes(ax), _finding(report, "paths", case)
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


def theta_n(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """Θ_n against n, with its limit."""
    ax, data = style.axes(ax), _finding(report, "theta", case)
    ax.semilogx(data["n"], data["theta"], **style.method_style("tsuzuki-pitman"))
    ax.plot(data["n"], data["limit"], ":", color=style.INK, label="v*(τ,∞)")
    return style.finish(ax, "cut-off n", r"boundary value $\Theta_n$")


def solutions(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The forward for σ = y², and three other solutions of its equation."""
    ax, data = style.axes(ax), _finding(report, "solutions", case)
    spot = data.pop("spot")
    for (name, values), colour, dashes in zip(
        data.items(), style.SERIES, ("-", "--", "-.", ":"), strict=False
    ):
        ax.plot(spot, values, dashes, color=colour, label=name)
    return style.finish(ax, _SPOT, "solution at τ = 1")


def monotonicity(report: Results, case: str | None = None, ax: Axes | None = None) -> Axes:
    """The forward by `cetin` at a small ν, which falls at the highest spots."""
    ax, data = style.axes(ax), _finding(report, "monotonicity", case)
    ax.plot(data["spot"], data["cetin"], **style.method_style("cetin"))
    ax.plot(data["spot"], data["closed form"], ":", color=style.INK, label="closed form")
    return style.finish(ax, _SPOT, _FORWARD)


def audit_errors(audit: Audited, ax: Axes | None = None, *, relative: bool = False) -> Axes:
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
    return style.finish(ax, _SPOT, "relative error" if relative else "price − reference")


def _case(report: Results, case: str | None) -> str:
    return report.cases[0] if case is None else case and choice("case", case, report.cases)


def _checks(report: Results, section: str, case: str | None) -> list[Check]:
    checks = [c for c in report.checks if c.section == section and c.case == _case(report, case)]
    if not checks:
        raise InputError(f"the report has no claim {section!r} to plot")
    return checks


def _identities(report: Results, case: str | None) -> list[Check]:
    return [check for check in _checks(report, "proposition-2", case) if check.relation == "="]


def _finding(report: Results, name: str, case: str | None) -> dict[str, Any]:
    for finding in report.findings:
        if finding.name == name and finding.case in ("", _case(report, case)):
            return {
                key: column if isinstance(column[0], str) else np.array(column, dtype=float)
                for key, column in finding.columns.items()
            }
    raise InputError(f"the report has no {name!r} data to plot; its claim was not in the suite")


def _forwards(report: Results, case: str | None) -> tuple[Any, str, Any, dict[str, Any]]:
    (_, spot), (name, true), *curves = _finding(report, "forward", case).items()
    return spot, name, true, dict(curves)


def _both_sides(ax: Axes, check: Check, index: int, label: str) -> None:
    colour, marker = style.SERIES[index], style.MARKERS[index]
    ax.plot(check.at, check.right, color=colour, linewidth=1.2)
    ax.errorbar(
        check.at, check.left, check.band, fmt=marker, ms=4, color=colour, label=style.literal(label)
    )


def _errors(ax: Axes, x: Any, errors: dict[str, Any], xlabel: str, doubling: bool = False) -> Axes:
    for method, values in errors.items():
        ax.plot(x, np.maximum(values, 1e-16), **style.method_style(method))
    ax.set_yscale("log")
    if doubling:
        ax.set_xscale("log")
        ax.set_xticks(x)
    # Room for the legend above the curves.
    low, high = ax.get_ylim()
    ax.set_ylim(low, high * (high / low) ** 0.35)
    return style.finish(ax, xlabel, "relative error", columns=2)
