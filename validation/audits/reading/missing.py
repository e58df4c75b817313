"""When a file lacks a field: what it has, and the options that would supply the rest."""

import re
import shlex

from bubblecheck.errors import InputError
from bubblecheck.validation.audits.reading import dates
from bubblecheck.validation.audits.reading.contracts import needs_strike
from bubblecheck.validation.audits.reading.fields import (
    OWN,
    SIDES,
    TIMES,
    described,
    hints_at,
    standing,
)
from bubblecheck.validation.audits.reading.layout import (
    Layout,
    Request,
    holds_dates,
    listed,
    sample,
)
from bubblecheck.validation.files.cells import Sheet, is_number


class MissingFieldError(InputError):
    """`facts` says what is missing, and `options` are the words to add to the command."""

    facts: str
    options: list[str]


def require_fields(sheet: Sheet, layout: Layout, request: Request) -> None:
    _require_one_vol(sheet, layout, request)
    if not (absent := _absent(sheet, layout, request)):
        return
    completed = _completed(sheet, layout, request)
    columns = {k: _label(sheet, i) for k, i in completed.columns.items() if k not in layout}
    constants = {k: text for k, text in completed.constants.items() if k not in layout}
    caution = ["the columns are guesses"] * bool(columns)
    caution += ["the constants are examples"] * bool(constants)
    facts = (
        f"{sheet.name} has no column for {', '.join(absent)}; {listed(sheet.header)}. Name a "
        f"column or a constant for each. Here {' and '.join(caution)}"
    )
    keywords = [f"{k}={v}" for k, v in (("columns", columns), ("set", constants)) if v]
    error = MissingFieldError(f"{facts}: {', '.join(keywords)}")
    error.facts, error.options = facts, []
    for flag, pairs in (("--column", columns), ("--set", constants)):
        for name, text in pairs.items():
            error.options += [flag, f"{name}={text}"]
    raise error


def _require_one_vol(sheet: Sheet, layout: Layout, request: Request) -> None:
    """A record has one model, so a call and a put with a volatility each take an audit each."""
    if "vol" not in request.fields or not all(side in layout for side in SIDES):
        return
    vols = [i for i, text in enumerate(sheet.header) if hints_at("vol", text)]
    own = {side: i for side in SIDES for i in vols if side in sheet.header[i].lower()}
    is_shared = "vol" in layout and layout.columns.get("vol") not in own.values()
    if len(set(own.values())) < len(SIDES) or is_shared:
        return
    if sheet.column(own["call"]) != sheet.column(own["put"]):
        calls, puts = (
            shlex.join(["--column", f"vol={_label(sheet, own[side])}", "--column", f"{other}="])
            for side, other in (SIDES, SIDES[::-1])
        )
        raise InputError(
            f"{sheet.name} has one vol for calls and another for puts. Audit the calls with "
            f"{calls}, and the puts with {puts}"
        )


def are_constants(sheet: Sheet, layout: Layout) -> bool:
    """Whether a column of bare numbers holds sums to be paid, though 1 is also a call's flag."""
    column = layout.columns.get("payoff")
    if column is None or standing("payoff", sheet.header[column]) != OWN:
        return False
    if "strike" in layout.constants or not all(
        is_number(cell) and cell[0] not in "-−" for cell in set(sheet.column(column))
    ):
        return False
    strikes = [i for i in layout.unused(sheet) if hints_at("strike", sheet.header[i])]
    strikes += [i for name, i in layout.columns.items() if name == "strike"]
    return not any(is_number(cell) for i in strikes for cell in sheet.column(i))


def _absent(sheet: Sheet, layout: Layout, request: Request) -> list[str]:
    has_sides = any(side in layout for side in SIDES)
    payoffs = [layout.constants["payoff"]] if "payoff" in layout.constants else []
    if "payoff" in layout.columns:
        payoffs = sample(sheet, layout.columns["payoff"])
    is_struck = has_sides or (
        payoffs and all(map(needs_strike, payoffs)) and not are_constants(sheet, layout)
    )
    needs = [("payoff", *SIDES), *[("strike",)] * bool(is_struck), TIMES]
    needs += [("today",)] * ("expiry" in layout) + [("spot",), ("price", *SIDES)]
    return [need[0] for need in (*needs, *request.needed) if not any(n in layout for n in need)]


def _completed(sheet: Sheet, layout: Layout, request: Request) -> Layout:
    """With a guess for all that is missing. One guess may call for another, as a strike."""
    guess = Layout(dict(layout.columns), dict(layout.constants))
    free = {i: sample(sheet, i) for i in layout.unused(sheet)}
    numeric = [i for i, cells in free.items() if cells and is_number(cells[0])]
    numeric = [i for i in numeric if not (holds_dates(sheet, i) and _is_dated(sheet, i))]
    dated = sorted(
        (i for i in free if i not in numeric and holds_dates(sheet, i)),
        key=lambda i: (len(set(free[i])), dates.parse(_unambiguous(free[i]), None)),
    )

    def choose(name: str, among: list[int]) -> None:
        if left := [i for i in among if i not in guess.columns.values()]:
            guess.columns[name] = left[0]

    def hinted(name: str) -> list[int]:
        return [i for i in numeric if hints_at(name, sheet.header[i])]

    if "payoff" in _absent(sheet, guess, request):
        choose("payoff", [i for i, c in free.items() if c and all(map(_is_side, c))])
    if {"payoff", "price"} <= set(_absent(sheet, guess, request)):
        for side in SIDES:
            choose(side, hinted(side))
    if "payoff" in _absent(sheet, guess, request):
        guess.constants["payoff"] = described("payoff").example
    if "tau" in _absent(sheet, guess, request):
        choose("days", hinted("days"))
    if "tau" in _absent(sheet, guess, request):
        choose("expiry", dated[1:][-1:] or [i for i in dated if hints_at("tau", sheet.header[i])])
    for name in _absent(sheet, guess, request):
        choose(name, dated if name == "today" else hinted(name))
    # With no hint, the price is the column with the most digits, and the rest go in order.
    if "price" in _absent(sheet, guess, request):
        choose("price", sorted(numeric, key=lambda i: -max(map(len, free[i]))))
    left = [i for i in numeric if i not in guess.columns.values()]
    absent = [name for name in _absent(sheet, guess, request) if name != "today"]
    for name in absent if len(left) == len(absent) else ():
        choose(name, left)
    for name in _absent(sheet, guess, request):
        guess.constants[name] = described(name).example
    if "today" in guess.constants and "today" not in layout and "expiry" in guess.columns:
        first = dates.parse(_unambiguous(sample(sheet, guess.columns["expiry"])), None).day
        guess.constants["today"] = f"{int(dates.written(first)[:4]) - 1}-12-31"
    return guess


def _is_dated(sheet: Sheet, column: int) -> bool:
    """Whether digits that could be a date are likely one: 45000 could be a spot too."""
    is_hinted = any(hints_at(name, sheet.header[column]) for name in ("today", "expiry"))
    return is_hinted or not re.fullmatch(r"\d{5}([.,]\d+)?", sample(sheet, column)[0])


def _unambiguous(cells: list[str]) -> str:
    """The earliest of these dates, with the day first where either order will do."""
    days = []
    for cell in filter(dates.is_date, cells):
        try:
            days.append(dates.parse(cell, "dmy").day)
        except InputError:
            days.append(dates.parse(cell, "mdy").day)
    return dates.written(min(days)) if days else described("today").example


def _is_side(cell: str) -> bool:
    return bool(re.fullmatch(r"(c|p|call|put|[+-]?1)", cell, re.IGNORECASE))


def _label(sheet: Sheet, column: int) -> str:
    text = " ".join(sheet.header[column].split())
    is_plain = text.isprintable() and sheet.header.count(sheet.header[column]) == 1
    return (
        text if is_plain and len(text) < 80 and text != f"column {column + 1}" else str(column + 1)
    )
