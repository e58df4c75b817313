"""Notes on whatever looks as if it should move a price, and has not been used."""

import re
import shlex

from bubblecheck.inputs import shown
from bubblecheck.validation.audits.reading.fields import PARAMETERS, hints_at, standing
from bubblecheck.validation.audits.reading.intervals import is_bound
from bubblecheck.validation.audits.reading.layout import Layout, Request, holds_knocks, sample
from bubblecheck.validation.files.cells import Sheet

_CONSEQUENTIAL = ("exercise", "knock", "rebate", "barrier", "dividend", "rate", *PARAMETERS)
_SETTING = re.compile(
    r"\b(r|q|(?:interest |risk.free )?rate|div(?:idend)?(?: yield)?|vol(?:atility)?|sigma|σ)"
    r"[\s=:,;]+-?[.,]?\d",
    re.IGNORECASE,
)


def overlooked(sheet: Sheet, layout: Layout, request: Request) -> list[str]:
    notes = []
    for i in layout.unused(sheet):
        title = sheet.header[i].strip()
        if name := _likely_field(sheet, i, request):
            remedy = f"add --column {shlex.quote(f'{name}={title}')}"
            remedy += f", and leave {name} out of the model" * (name not in request.fields)
            notes.append(
                f"column {shown(title)} looks like the {name}, but is unused; to use it, {remedy}"
            )
        elif standing("b", title) is not None:
            notes.append(f"column {shown(title)} looks like a parameter, and was not used")
    return notes + [
        f"{place} looks as if it states a parameter ({shown(text)}). Only columns and options are "
        "read; give it with --set or in the model"
        for place, text in [aside for aside in sheet.asides if _SETTING.search(aside[1])][:3]
    ]


def _likely_field(sheet: Sheet, column: int, request: Request) -> str | None:
    if any(cell.lower() == "american" for cell in sample(sheet, column)):
        return "exercise"
    if holds_knocks(sheet, column):
        return "knock"
    if is_bound(sheet.header[column]):
        return None
    hinted = [name for name in _CONSEQUENTIAL if hints_at(name, sheet.header[column])]
    return min(hinted, key=lambda name: name not in request.fields, default=None)
