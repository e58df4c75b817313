"""The files of an audit report."""

import math
from functools import partial
from pathlib import Path

from bubblecheck import __version__
from bubblecheck.validation import plots
from bubblecheck.validation.checks import VERDICTS
from bubblecheck.validation.files.spreadsheet import csv_file, frame_rows
from bubblecheck.validation.pages.page import Block, Gallery, Page, Section, Table, draw
from bubblecheck.validation.verdicts.audited import Audited

_READING = "How the file was read. The verdict holds only if this is what you meant."
_SHOWN = 300
_FIRST = ["payoff", "verdict", "tau", "spot", "price", "reference", "difference", "diagnosis"]
_LEFT_OUT = ["strike", "reference_error", "advice", "band", "cross_check"]


def files(audit: Audited) -> dict[str, bytes]:
    frame = audit.to_frame().reset_index(drop=True)
    reason = frame["diagnosis"].where(frame["diagnosis"] != "", frame["advice"])
    open_rows = frame.assign(diagnosis=reason.replace("", "no known pattern"))[
        frame["verdict"] != "agree"
    ]
    causes = open_rows.groupby(["diagnosis", "verdict"]).size().sort_values(ascending=False)
    lead: list[Block] = []
    if len(causes):
        lead.append(
            Table(["what we found", "verdict", "rows"], [[*key, n] for key, n in causes.items()])
        )
    lead.append(Table(["field", "read from"], list(audit.reading.items()), _READING))
    lead += [f"Note: {note}." for note in audit.notes]

    severity = frame["verdict"].map(VERDICTS.index).to_numpy()
    shown = frame.assign(diagnosis=reason).iloc[(-severity).argsort(kind="stable")[:_SHOWN]]
    shown = shown[_FIRST + [name for name in frame if name not in _FIRST + _LEFT_OUT][:12]]
    caption = f"{len(shown):,} of {len(frame):,} rows, disagreements first. All are in audit.csv"
    checks = ", ".join(f"{n:,} {word}" for word, n in frame["cross_check"].value_counts().items())
    method = [
        "Each reference is the discounted expectation of the payoff. It is the smallest solution "
        "of the Black–Scholes equation, found with no cut-off, or the closed form for a call or a "
        "put at a constant volatility. Monte Carlo, which shares no code with either, checked it. "
        f"Rows: {checks}.",
        f"A row agrees if its difference is within its band: {audit.rtol:g} times the reference, "
        "plus our own error, the rounding of the printed digits and, where the file states a "
        f"standard error, a simultaneous band for it. Computed by bubblecheck {__version__}.",
    ]
    page = Page(
        f"Audit of {Path(audit.source).name}",
        audit.verdict,
        f"Of {len(frame):,} prices for {audit.model}: {audit.counts()}.",
        lead,
        [
            Section("errors", "Where the errors are", _galleries(audit)),
            Section("rows", "Rows", [Table(list(shown), frame_rows(shown), caption)]),
            Section("method", "How the rows were judged", method),
        ],
    )
    return {"audit.csv": csv_file(list(frame), frame_rows(frame)), **page.files()}


def _galleries(audit: Audited) -> list[Block]:
    """No picture holds any of the user's text, which its fonts might lack."""
    rows, blocks = audit.plotted(), list[Block]()
    is_struck = (rows["strike"] > 0) & (rows["spot"] > 0) & (rows["spot"] < math.inf)
    if is_struck.any():
        where = "each row at its strike and maturity"
        maps = [draw("map", "Price minus reference", where, [partial(plots.audit_map, audit)])]
        caption = "By strike and maturity. Where rows coincide, the largest error shows."
        if with_vol := int(rows["vol_points"].notna().sum()):
            panel = partial(plots.audit_map, audit, implied_vol=True)
            maps.append(draw("map-vol", "In implied-volatility points", where, [panel]))
        if lacking := int(is_struck.sum()) - with_vol:
            caption += (
                f" No implied volatility is given for {lacking:,} of these rows: it needs a "
                "European call or put, with both prices clearly above its intrinsic value."
            )
        blocks.append(Gallery(caption, maps))
    titles = {"errors": "Price minus reference", "relative-errors": "Relative to the reference"}
    pictures = [
        draw(
            name, title, "each row", [partial(plots.audit_errors, audit, relative=name != "errors")]
        )
        for name, title in titles.items()
    ]
    return [*blocks, Gallery("The error of each row, with its verdict.", pictures)]
