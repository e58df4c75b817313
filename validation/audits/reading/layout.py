"""Which column or constant gives each field."""

import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bubblecheck.errors import InputError
from bubblecheck.inputs import choice, shown
from bubblecheck.validation.audits.reading import dates
from bubblecheck.validation.audits.reading.fields import (
    FIELDS,
    NO,
    OWN,
    PARAMETERS,
    QUESTIONS,
    RARE,
    RATES,
    SIDES,
    STYLE,
    TIMES,
    YES,
    as_knock,
    standing,
)
from bubblecheck.validation.files.cells import Sheet, is_number
from bubblecheck.validation.files.headings import heading

_SAMPLED = 200  # Cells that tell what kind of thing a column holds.


@dataclass(frozen=True)
class Request:
    """What the user has said of the file. A field whose column is "" is read from none.

    `parameters` are those that the model leaves open, and `needed` those that it cannot do without:
    each entry lists alternatives.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    parameters: Sequence[str] = ()
    needed: Sequence[Sequence[str]] = ()
    decimal: str | None = None
    day_count: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        for name in (*self.columns, *self.constants, *self.units):
            if name in PARAMETERS and name not in self.parameters:
                raise InputError(
                    f"the model leaves no {name} open. To take a parameter from the file, leave it "
                    'out of the model, as in --model bs or --model "cev(beta=1.5)"'
                )
            choice("field", name, self.fields)
        for name in self.constants.keys() & {k for k, text in self.columns.items() if text}:
            raise InputError(f"{name} is given by both --column and --set; keep one")
        for rivals in (TIMES, *itertools.product(("price", "payoff"), SIDES), *self.needed):
            if len(both := [name for name in rivals if name in self.given]) > 1:
                raise InputError(f"{' and '.join(both)} cannot both be given; keep one")
        for name, value, valid in (
            ("decimal mark", self.decimal, (".", ",")),
            ("day count", self.day_count, dates.DAY_COUNTS),
            ("date order", self.date_order, dates.ORDERS),
        ):
            if value is not None:
                choice(name, value, valid)

    @property
    def fields(self) -> list[str]:
        return [*FIELDS, *self.parameters]

    @property
    def given(self) -> set[str]:
        return {*self.constants, *(name for name, text in self.columns.items() if text)}

    def adds(self, text: str, header: Sequence[str]) -> bool:
        """Whether one more heading would give something that the header does not."""
        if any(_named(x, [text]) and not _named(x, header) for x in self.columns.values()):
            return True
        own, *others = (set(_standings(x, tuple(self.parameters))) for x in (text, *header))
        return bool(own) and not own & self.given.union(*others)

    def rank(self, header: Sequence[str]) -> float:
        """How much of what is needed a header names, which is how the reader finds it."""
        asked = [bool(_named(text, header)) for text in self.columns.values() if text]
        found = {name for text in header for name in _standings(text, tuple(self.parameters))}
        needs = ({"payoff", *SIDES}, {"price", *SIDES}, {"spot"}, set(TIMES))
        met = asked + [bool(need & found) for need in needs if not need & self.given]
        part = sum(met) / len(met) if met else float(not any(map(is_number, header)))
        return part + len(found) * (part == 1)


@dataclass(frozen=True)
class Layout:
    columns: dict[str, int]
    constants: dict[str, str]

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self.constants

    def unused(self, sheet: Sheet) -> list[int]:
        used = set(self.columns.values())
        return [i for i, text in enumerate(sheet.header) if text.strip() and i not in used]


def sample(sheet: Sheet, column: int) -> list[str]:
    """Some of a column's filled cells, from all over the file."""
    rows = sheet.records[:: max(len(sheet.records) // _SAMPLED, 1)]
    return [cell for _, row in rows if column < len(row) and (cell := row[column].strip())]


def holds_dates(sheet: Sheet, column: int) -> bool:
    cells = sample(sheet, column)
    return 2 * sum(map(dates.is_date, cells)) > len(cells)


def holds_knocks(sheet: Sheet, column: int) -> bool:
    """Whether its words can only be kinds of barrier. A bare "in" may be in the money."""
    cells = {cell.lower() for cell in sample(sheet, column)} - {"-", "none", "na", "n/a"}
    return all(map(as_knock, cells)) and bool(cells - {"i", "in", "o", "out"})


def assign(sheet: Sheet, request: Request) -> Layout:
    """What the user has named, and then what the headings say. Fields may still be missing."""
    columns = {name: _find(sheet, name, text) for name, text in request.columns.items() if text}
    layout = Layout(columns, dict(request.constants))
    if "tau" in columns and holds_dates(sheet, columns["tau"]):
        columns["expiry"] = columns.pop("tau")
    offers = _offers(sheet, request, layout)

    def take(name: str, worst: int = RARE) -> None:
        offered = [] if name in layout else offers.get(name, [])
        best = [i for rank, i in offered if rank == min(offered)[0] <= worst]
        if len(best) > 1:
            first, second = (f"{i + 1} ({shown(sheet.header[i])})" for i in best[:2])
            raise InputError(
                f"{sheet.name}: columns {first} and {second} could both be the {name}; "
                f"say which with --column {name}={best[0] + 1} or --column {name}={best[1] + 1}"
            )
        if best:
            columns[name] = best[0]

    def lacks(*names: str) -> bool:
        return not any(name in layout for name in names)

    for name, worst in (("tau", RARE - 1), ("days", RARE), ("expiry", RARE), ("tau", RARE)):
        if lacks(*TIMES):
            take(name, worst)
    if "expiry" in layout:
        take("today")
    if lacks(*SIDES) and ("price" in layout or "payoff" in layout or "payoff" in offers):
        take("price")
    for name in SIDES if lacks("price", "payoff") else ():
        take(name)
    for name in ("price", "payoff") if lacks(*SIDES) else ():
        take(name)
    for names in request.needed:
        for name in names:
            if lacks(*names):
                take(name)
    settled = {*TIMES, *SIDES, "today", "price", "payoff"}.union(*request.needed)
    for name in request.fields:
        if name not in settled:
            take(name)
    if not lacks("barrier", "lower", "upper") and "knock" not in request.columns:
        offers["knock"] = [(RARE, i) for i in layout.unused(sheet) if holds_knocks(sheet, i)]
        take("knock")
    return layout


@functools.lru_cache(maxsize=4096)
def _standings(text: str, parameters: tuple[str, ...]) -> dict[str, int]:
    """The fields that a heading can name."""
    ranks = {name: standing(name, text) for name in (*FIELDS, *parameters)}
    return {name: rank for name, rank in ranks.items() if rank is not None}


def _offers(sheet: Sheet, request: Request, layout: Layout) -> dict[str, list[tuple[int, int]]]:
    """For each field that is still open, the columns that could give it, each with its standing."""
    offers: dict[str, list[tuple[int, int]]] = {}
    # Where the spot is a forward, the rate's column is named as the dividend too.
    for i in [*layout.unused(sheet), *(i for k, i in layout.columns.items() if k == "dividend")]:
        if not (named := _standings(sheet.header[i], tuple(request.parameters))):
            continue
        name = _by_content(min(named, key=named.__getitem__), sheet, i)
        if name and name not in layout and name not in request.columns:
            offers.setdefault(name, []).append((named.get(name, RARE - 1), i))
    return offers


def _by_content(name: str, sheet: Sheet, column: int) -> str | None:
    """A heading may mean two things: an expiry is a date or a time, a type a payoff or a style."""
    cells, text = sample(sheet, column), sheet.header[column]
    if name in ("tau", "expiry"):
        if holds_dates(sheet, column):
            return "expiry"
        if heading(text).unit == "days":
            return "days"
        return "tau" if standing("tau", text) is not None else name
    if name in ("payoff", "exercise") and cells and all(map(STYLE.fullmatch, cells)):
        return "exercise"
    if name == "payoff" and holds_knocks(sheet, column):
        return "knock"
    if heading(text).name in QUESTIONS:  # Or else it holds prices of that style.
        return name if cells and all(YES.fullmatch(x) or NO.fullmatch(x) for x in cells) else None
    if name == "exercise" and (standing(name, text) == RARE or any(map(is_number, cells))):
        return name if any(map(STYLE.fullmatch, cells)) else None
    if name in (*RATES, "barrier", "rebate") and not any(
        re.search(r"\d", cell) for cell in sheet.column(column)
    ):
        return None
    if name == "spot" and not any(is_number(cell) or "inf" in cell.lower() for cell in cells):
        return name if "∞" in cells or standing(name, text) == OWN else None  # A ticker.
    return name


def _named(text: str, header: Sequence[str]) -> list[int]:
    """The columns with this heading, or else nearly so, or else with this number."""
    for form in (str.strip, lambda x: " ".join(x.lower().split()), lambda x: heading(x).name):
        if form(text) and (found := [i for i, x in enumerate(header) if form(x) == form(text)]):
            return found
    is_place = re.fullmatch("[0-9]{1,4}", text) and 0 < int(text) <= len(header)
    # A row of data has that many columns too, and must not pass for the header.
    return [int(text) - 1] if is_place and not any(map(is_number, header)) else []


def _find(sheet: Sheet, name: str, text: str) -> int:
    found = _named(text, sheet.header)
    if not found:
        raise InputError(
            f"{sheet.name} has no column {shown(text)} for {name}; {listed(sheet.header)}"
        )
    if len(found) > 1:
        raise InputError(
            f"{sheet.name}: columns {found[0] + 1} and {found[1] + 1} are both headed "
            f"{shown(text)}; give the number, as in --column {name}={found[0] + 1}"
        )
    return found[0]


def listed(header: Sequence[str], most: int = 60) -> str:
    names = [shown(text.strip()) for text in header if text.strip()]
    return f"its headings are {', '.join(names[:most])}" + ", …" * (len(names) > most)
