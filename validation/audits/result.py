"""The audit: a verdict for every row of another pricer's output."""

import itertools
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, number, shown
from bubblecheck.mc.running.run import as_seed, as_threads
from bubblecheck.models.model import Model, as_model
from bubblecheck.validation.audits import reference
from bubblecheck.validation.audits.columns import missing
from bubblecheck.validation.audits.diagnosis import Errors, diagnose
from bubblecheck.validation.audits.rows import Rows, read_rows
from bubblecheck.validation.checks import AGREE, DISAGREE, INCONCLUSIVE
from bubblecheck.validation.files.cells import Sheet
from bubblecheck.validation.files.reading import FilePath
from bubblecheck.validation.files.records import from_frame
from bubblecheck.validation.files.table import read_table
from bubblecheck.validation.verdicts.audited import Audited

_RESOLUTION = 0.01


class Audit(Audited):
    """The outcome of `audit`. `notes` are remarks on how the input was read."""

    def write(self, folder: FilePath) -> Path:
        """Write the pages, figures and audit.csv, all or nothing. Returns the page's path."""
        from bubblecheck.validation.audits.page import files
        from bubblecheck.validation.files.folder import write_folder

        write_folder(Path(folder), files(self))
        return Path(folder) / "report.html"


def audit(
    prices: FilePath | pd.DataFrame,
    model: Model,
    *,
    rtol: float = 1e-4,
    atol: float = 0.0,
    seed: int = 1,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet_name: str | None = None,
    threads: int | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Audit:
    """Check prices from a CSV file, an .xlsx workbook or a DataFrame against ours.

    The columns are `payoff` (with `strike`, or as in "call(3)"), `tau`, `spot`, `price`, and
    optionally `error`, a standard error. A row agrees within `rtol` times the reference, plus
    `atol`, the rounding of its digits, and the band of its error.

    >>> from bubblecheck import CEV
    >>> table = pd.DataFrame({"payoff": ["call(3)"], "tau": 1, "spot": 3, "price": 1.9405})
    >>> audit(table, CEV(a=0.5, beta=2.5)).to_frame()["diagnosis"][0]
    'non-minimal solution: too high by the bubble, spot − forward'
    """
    model, seed, threads = as_model(model), as_seed(seed), as_threads(threads)
    rtol, atol = number("rtol", rtol, above=0, below=1), number("atol", atol, at_least=0)
    if not isinstance(prices, pd.DataFrame | str | PathLike):
        raise InputError(f"prices must be a file name or a DataFrame; got {shown(prices)}")
    is_frame = isinstance(prices, pd.DataFrame)
    table = (
        from_frame(prices)
        if is_frame
        else read_table(prices, lambda h: 1 - len(missing(h)) / 4, sheet_name, encoding)
    )
    rows, done = read_rows(table, decimal), itertools.count(1)

    def step() -> None:
        if progress:
            progress(next(done), len(groups) + 1, "Reference prices")

    try:
        groups = reference.groups_of(model, rows)
        ours = reference.solve(groups, rows, min(rtol / 100, 1e-8), threads, step)
    except InputError as error:
        raise type(error)(f"{table.name}, {error}") from None
    checked = np.array(reference.cross_check(model, groups, ours, seed, threads))
    band, verdicts, advice = _judge(groups, rows, ours, rtol, atol, checked == DISAGREE)
    errors = Errors(rows.price, ours[0], band, verdicts == DISAGREE)
    added = {
        "reference": ours[0],
        "verdict": verdicts,
        "diagnosis": diagnose(groups, errors),
        "difference": errors.difference,
        "band": band,
        "reference_error": ours[1],
        "cross_check": checked,
        "advice": advice,
    }
    frame = _frame(table, rows, added, prices if is_frame else None)
    return Audit(table.name, str(model), rtol, rows.notes, frame)


def _judge(
    groups: list[reference.Group], rows: Rows, ours: Array, rtol: float, atol: float, disputed: Any
) -> tuple[Array, Any, Any]:
    value, error, floor = ours
    scale = np.empty_like(value)
    for group in groups:
        scale[group.rows] = np.abs(value[group.rows]).max()
    # Half of the false-alarm rate is for the pricer's noise, and half for our cross-check.
    z = -special.ndtri(reference.FALSE_ALARM / (4 * max((rows.error > 0).sum(), 1)))
    allowed, noise = rtol * np.abs(value) + atol + floor, z * rows.error
    band, distance = allowed + error + noise + rows.rounding, np.abs(rows.price - value)
    inside, needs_rounding = distance <= band, distance > band - rows.rounding
    noisy = noise > np.maximum(_RESOLUTION * scale, allowed)
    coarse = needs_rounding & (rows.rounding > np.maximum(_RESOLUTION * scale.max(), allowed))
    doubts = {
        "Monte Carlo disputes our own reference; please report this case": disputed,
        "our reference is not accurate enough here; raise rtol": inside & (error > allowed),
        "the stated error is too large to tell; run the pricer with more paths": inside & noisy,
        "the price has too few digits to tell; print more": inside & coarse,
    }
    advice = np.select(list(doubts.values()), list(doubts), default="")
    return band, np.where(advice != "", INCONCLUSIVE, np.where(inside, AGREE, DISAGREE)), advice


def _frame(table: Sheet, rows: Rows, added: dict[str, Any], given: Any) -> pd.DataFrame:
    """The input's columns in their order, those that we use under our names, and then ours."""
    used = {
        "payoff": [str(payoff) for payoff in rows.payoffs],
        "strike": [getattr(payoff, "strike", None) for payoff in rows.payoffs],
        **{role: getattr(rows, role) for role in ("tau", "spot", "price", "error")},
    }
    roles = {index: role for role, index in rows.columns.items()}
    columns: dict[str, Any] = {}
    for i, heading in enumerate(table.header):
        if i in roles:
            columns[roles[i]] = used[roles[i]]
            continue
        cells = [record[i] if i < len(record) else "" for _, record in table.records]
        name = heading.strip() or f"column {i + 1}"
        while name in columns or name in added or name in rows.columns:
            name += " (input)"
        if heading.strip() or any(cells):
            columns[name] = cells if given is None else given.iloc[:, i].array
    return pd.DataFrame(columns | added, index=None if given is None else given.index)
