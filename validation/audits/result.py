"""The audit: a verdict for every row of another pricer's output."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bubblecheck.errors import InputError
from bubblecheck.inputs import number, shown
from bubblecheck.mc.running.run import as_seed, as_threads
from bubblecheck.models.market import RateLike
from bubblecheck.models.model import Model
from bubblecheck.validation.audits import book, judging
from bubblecheck.validation.audits.cross_check import cross_check
from bubblecheck.validation.audits.diagnosis import diagnose
from bubblecheck.validation.audits.evidence import Errors
from bubblecheck.validation.audits.reading.fields import SIDES
from bubblecheck.validation.audits.reading.layout import Request
from bubblecheck.validation.audits.reading.models import Template
from bubblecheck.validation.audits.reading.rows import Rows, read_rows
from bubblecheck.validation.checks import DISAGREE
from bubblecheck.validation.files.cells import Sheet, as_text
from bubblecheck.validation.files.reading import FilePath
from bubblecheck.validation.files.records import from_frame
from bubblecheck.validation.files.table import read_table
from bubblecheck.validation.verdicts.audited import Audited


class Audit(Audited):
    """The outcome of `audit`.

    `reading` gives the column or constant behind each field, and `notes` are further remarks.
    """

    def write(self, folder: FilePath) -> Path:
        """Write the pages, figures and audit.csv, all or nothing. Returns the page's path."""
        from bubblecheck.validation.audits.page import files
        from bubblecheck.validation.files.folder import write_folder

        write_folder(Path(folder), files(self))
        return Path(folder) / "report.html"


def audit(
    prices: FilePath | pd.DataFrame,
    model: Model | str,
    *,
    rate: RateLike | None = None,
    dividend: RateLike | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    set: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    day_count: str | None = None,
    date_order: str | None = None,
    rtol: float = 1e-4,
    atol: float = 0.0,
    seed: int = 1,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet_name: str | None = None,
    threads: int | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Audit:
    """Check the prices in a file or a DataFrame against ours, and name the cause of errors.

    A row needs a `payoff` (with `strike`, or as in "call(3)"), `tau`, `spot` and `price`. The
    usual headings are recognised; `columns` gives the heading of any field, and `set` a constant
    for it. `model` may be text that leaves parameters to the file, as "bs" leaves `vol`. The other
    keywords are the options of `bubblecheck audit`. A row agrees within `rtol` times the
    reference, plus `atol`, the rounding of its digits, and the band of its `error`.

    >>> table = pd.DataFrame({"K": [90, 110], "IV": ["25%", "20%"], "Call": [15.2721, 4.2920]})
    >>> result = audit(table, "bs", rate=0.05, set={"spot": 100, "tau": 1})
    >>> result.reading["vol"]
    'column 2 (IV), in percent'
    >>> result.to_frame()["diagnosis"][0]
    'rate ignored: priced as if it were 0'
    """
    template, seed, threads = Template.of(model, rate, dividend), as_seed(seed), as_threads(threads)
    rtol, atol = number("rtol", rtol, above=0, below=1), number("atol", atol, at_least=0)
    request = Request(
        _texts("columns", columns),
        _texts("set", set),
        _texts("units", units),
        template.parameters,
        template.needed,
        decimal,
        day_count,
        date_order,
    )
    if isinstance(prices, pd.DataFrame):
        given = _with_index(prices, request)
        table = from_frame(given)
    elif isinstance(prices, str | PathLike):
        table, given = read_table(prices, request.rank, sheet_name, encoding), None
    else:
        raise InputError(f"prices must be a file name or a DataFrame; got {shown(prices)}")
    rows = read_rows(table, template, request)
    tell = progress or (lambda *_: None)
    try:
        ours = book.prices(rows.book, rtol, threads, lambda i, n: tell(i, n + 2, "Our prices"))
    except book.RowError as error:
        place = table.place(rows.records[error.row])
        raise type(error.cause)(f"{table.name}, {place}: {error.cause}") from None
    stated, rows = rows.error, _with_standard_errors(rows, ours)
    tell(1, 3, "Monte Carlo's check of them")
    checked = cross_check(rows.book, ours, seed, threads)
    band, verdicts, advice = judging.judge(rows, ours, rtol, atol, checked == DISAGREE)
    errors = Errors(rows.price, ours[0], band, verdicts == DISAGREE)
    tell(2, 3, "Diagnoses")
    added = {
        "reference": ours[0],
        "verdict": verdicts,
        "diagnosis": diagnose(rows.book, errors, rows.maturities, rtol),
        "difference": errors.difference,
        "band": band,
        "reference_error": ours[1],
        "cross_check": checked,
        "advice": advice,
        "vol_points": judging.vol_points(
            rows.book, rows.price, ours[0], rows.rounding + ours[1] + ours[2]
        ),
    }
    frame = _frame(table, replace(rows, error=stated), added, given)
    strikes = [getattr(contract.payoff, "strike", np.nan) for contract in rows.book.contracts]
    return Audit(
        table.name, str(template), rtol, rows.notes, frame, rows.reading, np.array(strikes)
    )


def _texts(name: str, given: Mapping[str, Any] | None) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} must be a dict with fields as its keys; got {shown(given)}")
    return {key: str(as_text(value)).strip() for key, value in (given or {}).items()}


def _with_index(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """With a column for each level of the index that names a field which no column does."""
    header, frame = list(map(str, frame.columns)), frame.copy(deep=False)
    for level, name in enumerate(frame.index.names):
        if isinstance(name, str) and name not in header and request.adds(name, header):
            frame[name] = frame.index.get_level_values(level)
    return frame


def _with_standard_errors(rows: Rows, ours: Any) -> Rows:
    """Without the stated errors if they are something by which each row would excuse itself."""
    if (rows.error < 0).any():
        finding = "has negative values"
    elif rows.error.any() and judging.is_distance(rows, ours):
        finding = "is each price's distance from the true price"
    else:
        return rows
    return replace(
        rows,
        error=np.zeros_like(rows.error),
        notes=[*rows.notes, f"the error {finding}, so it is no standard error and widens no band"],
        reading=rows.reading | {"error": f"{rows.reading['error']}, set aside"},
    )


def _frame(table: Sheet, rows: Rows, added: dict[str, Any], given: Any) -> pd.DataFrame:
    """The input's columns in their order, those that we use under our names, and then ours."""
    contracts, layout = rows.book.contracts, rows.layout
    names = {id(contract): contract for contract in contracts}
    texts = {key: str(contract) for key, contract in names.items()}
    used: dict[str, Any] = {"payoff": [texts[id(contract)] for contract in contracts]}
    if "strike" in layout:
        used["strike"] = [getattr(contract.payoff, "strike", None) for contract in contracts]
    used |= {"tau": rows.book.tau, "spot": rows.book.spot, **rows.parameters, "price": rows.price}
    used |= {"error": rows.error} if "error" in layout else {}
    roles = {i: name for name, i in layout.columns.items() if name in used or name in SIDES}
    columns: dict[str, Any] = {}
    for i, heading in enumerate(table.header):
        if i in roles:
            columns |= {name: used[name] for name in used if name == roles[i]}
            continue
        cells = np.array([row[i] if i < len(row) else "" for _, row in table.records], dtype=object)
        name = heading.strip() or f"column {i + 1}"
        while name in columns or name in added or name in used:
            name += " (input)"
        if heading.strip() or any(cells):
            columns[name] = (cells if given is None else given.iloc[:, i].array)[rows.records]
    index = None if given is None else given.index[rows.records]
    return pd.DataFrame(columns | used | added, index=index)
