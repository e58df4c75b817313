"""A table of lognormal volatilities by level and time, and the rule beyond its last level."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, choice, floats, positives, shown
from bubblecheck.numerics.breakpoints import NOWHERE
from bubblecheck.numerics.quadrature import FAR

WINGS = ("flat", "linear")
MAX_ENTRIES = 10**6


@dataclass(frozen=True, eq=False)
class Table:
    """σ/y at increasing `levels` and `times`. `vols` has a row a level and a column a time."""

    levels: Array
    vols: Array
    times: Array
    wings: str

    reach = (-FAR, FAR)
    jumps = NOWHERE
    kinks_known = True

    @classmethod
    def checked(cls, levels: Any, vols: Any, times: Any, wings: str | None) -> "Table":
        """From levels and times in any order. Errors count rows and columns from 1, as given."""
        if wings is None:
            raise InputError(
                "wings must be given, because what lies above the last level decides whether there "
                'is a bubble: "flat" keeps the last volatility, and "linear" its last slope'
            )
        wings = choice("wings", wings, WINGS)
        levels = _axis("level", "rows", positives("levels", levels))
        times = _axis("time", "columns", floats("times", 0 if times is None else times))
        if not (np.isfinite(times) & (times >= 0)).all():
            raise InputError(f"times must be finite and at least 0; got {shown(times.tolist())}")
        vols = _entries(vols, len(levels), len(times))

        def refuse(row: Any, column: Any, problem: str) -> NoReturn:
            place = f"row {row + 1} (level {levels[row]:g}), column {column + 1}"
            when = f" (time {times[column]:g})" * (len(times) > 1)
            raise InputError(f"the volatility in {place}{when} {problem}")

        for row, column in np.argwhere(~((vols > 0) & (vols < np.inf)))[:1]:
            value = "blank" if np.isnan(vols[row, column]) else f"{vols[row, column]:g}"
            refuse(row, column, f"is {value}; it must be a positive number")
        rows, columns = np.argsort(levels), np.argsort(times)
        if wings == "linear" and len(rows) < 2:
            raise InputError('wings="linear" needs two levels or more, to have a slope')
        if wings == "linear":
            inner, last = rows[-2:]
            for column in np.flatnonzero(vols[last] < vols[inner])[:1]:
                slope = (vols[inner, column] - vols[last, column]) / (levels[last] - levels[inner])
                refuse(
                    last,
                    column,
                    "is below the one before it, so a linear wing would fall through zero at level "
                    f"{levels[last] + vols[last, column] / slope:.4g}; use flat wings",
                )
        return cls(levels[rows], vols[np.ix_(rows, columns)], times[columns], wings)

    @property
    def text(self) -> str:
        size = f"{len(self.levels)} levels" + f" by {len(self.times)} times" * (len(self.times) > 1)
        return f"a table of {size} with a {self.wings} wing"

    def entry(self) -> dict[str, Any]:
        table = {name: getattr(self, name).tolist() for name in ("levels", "times", "vols")}
        return {"table": table, "wings": self.wings}

    @cached_property
    def is_steady(self) -> bool:
        return bool((self.vols == self.vols[:, :1]).all())

    @cached_property
    def edges(self) -> Array:
        return np.log(self.levels)

    def time_edges(self, tau: float) -> Array:
        return self.times[(self.times > 0) & (self.times < tau) & (not self.is_steady)]

    def at(self, t: float) -> "Table":
        before, after, share = _bracket(self.times, t)
        column = (1 - share) * self.vols[:, before] + share * self.vols[:, after]
        return Table(self.levels, column[:, None], np.zeros(1), self.wings)

    def log_vol(self, t: Array | float, u: Array) -> Array:
        before, after, later = _bracket(self.times, t)

        def row(index: Any) -> Array:
            return (1 - later) * self.vols[index, before] + later * self.vols[index, after]

        top = self.edges[-1]
        below, above, share = _bracket(self.levels, np.exp(np.minimum(u, top)))
        log = np.log((1 - share) * row(below) + share * row(above))
        if self.wings == "flat":
            return log
        slope = np.maximum(row(-1) - row(-2), 0) / (self.levels[-1] - self.levels[-2])
        with np.errstate(divide="ignore"):  # The log of slope·(y − last level), for any y.
            rise = np.log(slope) + u + np.log(-np.expm1(np.minimum(top - u, 0)))
        return np.logaddexp(log, rise)


def _bracket(knots: Array, x: Array | float) -> tuple[Array, Array, Array]:
    """The knots on either side of x, and the weight of the second. Flat outside them."""
    place = np.asarray(np.interp(x, knots, np.arange(len(knots))))
    first = np.maximum(np.ceil(np.nan_to_num(place)).astype(int) - 1, 0)
    return first, np.minimum(first + 1, len(knots) - 1), place - first


def _axis(name: str, kind: str, values: Array) -> Array:
    values = np.atleast_1d(values)
    if values.ndim != 1:
        raise InputError(f"{name}s must be a list; got an array of shape {values.shape}")
    order = np.argsort(values, kind="stable")
    for i in np.flatnonzero(np.diff(values[order]) == 0)[:1]:
        raise InputError(
            f"{name} {values[order[i]]:g} is repeated, in {kind} {order[i] + 1} and "
            f"{order[i + 1] + 1} of the table"
        )
    return values


def _entries(vols: Any, rows: int, columns: int) -> Array:
    if rows * columns > MAX_ENTRIES:
        raise InputError(f"the table has {rows * columns:,} entries; the limit is {MAX_ENTRIES:,}")
    cells = np.array(vols, dtype=object)
    if cells.shape != (rows, columns) and (columns > 1 or cells.shape != (rows,)):
        raise InputError(
            f"vols must have a row for each of the {rows} levels and a column for each of the "
            f"{columns} time(s); got shape {cells.shape}"
        )

    def cell(index: int, value: Any) -> float:
        try:
            return math.nan if value is None or not str(value).strip() else float(value)
        except (TypeError, ValueError):
            place = f"row {index // columns + 1}, column {index % columns + 1}"
            raise InputError(f"the volatility in {place} is {shown(value)}, not a number") from None

    return np.reshape([cell(*item) for item in enumerate(cells.flat)], (rows, columns))
