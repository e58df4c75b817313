"""The files of an audit report."""

import functools
from pathlib import Path

from bubblecheck import __version__
from bubblecheck.validation import plots
from bubblecheck.validation.checks import VERDICTS
from bubblecheck.validation.files.spreadsheet import csv_file, frame_rows
from bubblecheck.validation.pages.page import Block, Gallery, Page, Section, Table, draw
from bubblecheck.validation.verdicts.audited import Audited

_SHOWN = 300
_FIRST = ["payoff", "verdict", "tau", "spot", "price", "reference", "difference", "diagnosis"]
_LEFT_OUT = ["strike", "reference_error", "advice"]


def files(audit: Audited) -> dict[str, bytes]:
    frame = audit.to_frame()
    reason = frame["diagnosis"].where(frame["diagnosis"] != "", frame["advice"])
    open_rows = frame.assign(diagnosis=reason.replace("", "no known pattern"))[
        frame["verdict"] != "agree"
    ]
    causes = open_rows.groupby(["diagnosis", "verdict"]).size().sort_values(ascending=False)
    lead: list[Block] = [f"Note: {note}." for note in audit.notes]
    if len(causes):
        lead.append(
            Table(["what we found", "verdict", "rows"], [[*key, n] for key, n in causes.items()])
        )
    captions = {"errors": "Price minus reference", "relative-errors": "Relative to the reference"}
    pictures = [
        draw(
            name,
            caption,
            "each row against its spot",
            [functools.partial(plots.audit_errors, audit, relative=name != "errors")],
        )
        for name, caption in captions.items()
    ]
    lead.append(Gallery("The error of each row.", pictures))

    severity = frame["verdict"].map(VERDICTS.index).to_numpy()
    shown = frame.assign(diagnosis=reason).iloc[(-severity).argsort(kind="stable")[:_SHOWN]]
    shown = shown[_FIRST + [name for name in frame if name not in _FIRST + _LEFT_OUT][:12]]
    caption = f"{len(shown):,} of {len(frame):,} rows, disagreements first. All are in audit.csv"
    checks = ", ".join(f"{n:,} {word}" for word, n in frame["cross_check"].value_counts().items())
    method = [
        "Each reference is the expectation of the payoff, with no rates or dividends. It is the "
        "smallest solution of the Black–Scholes equation, found with no cut-off. Monte Carlo, "
        f"which shares no code with that solver, checked it. Rows: {checks}.",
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
            Section("rows", "Rows", [Table(list(shown), frame_rows(shown), caption)]),
            Section("method", "How the rows were judged", method),
        ],
    )
    return {"audit.csv": csv_file(list(frame), frame_rows(frame)), **page.files()}
