"""A Monte Carlo pricer's confidence interval, which may have the headings of two barriers.

See docs/audit.md.
"""

import re
import shlex
from decimal import Decimal

import numpy as np
from scipy import special

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, shown
from bubblecheck.validation.audits.reading.contracts import BLANK
from bubblecheck.validation.audits.reading.fields import SIDES, hints_at
from bubblecheck.validation.audits.reading.values import Reader
from bubblecheck.validation.files import numbers
from bubblecheck.validation.files.headings import heading

_ENDS = ("lower", "upper")
_AROUND = r"(?:price|mc|ci|conf|confidence|interval|bound|limit|\d\d)*"
_HEADINGS = [
    re.compile(f"{_AROUND}(?:{words}){_AROUND}")
    for words in ("lower|low|lo|lcl", "upper|high|hi|ucl")
]
_NEAR = 0.05  # Of the largest price. A barrier is seldom so near its option's price by chance.
_FAR = 2  # Times the largest price. Nobody reports an interval that reaches so far.
_ERRORS = 6  # No interval reaches more standard errors than this.
_OFF_CENTRE = 0.02  # Of the width, besides rounding.
_NEARLY_ALL = 0.9  # A few spoilt rows do not change what a column is.
_USUAL_LEVEL = 95  # Percent.


def tell_from_barriers(reader: Reader, spot: Array) -> None:
    """Keep columns headed only "lower" and "upper" as barriers, set them aside, or ask."""
    sheet, layout = reader.sheet, reader.layout
    ends = [end for end in _ENDS if end in layout]
    for end in ends:
        is_open = end in layout.columns and end not in reader.request.columns
        if not is_open or heading(sheet.header[layout.columns[end]]).name != end:
            return
    if not ends or any(text.lower() not in BLANK for text in reader.texts("knock")):
        return
    low, high, error = (_floats(reader, layout.columns.get(name)) for name in (*_ENDS, "error"))
    rows = (np.nan_to_num(low) != 0) | (np.nan_to_num(high) != 0)
    if not rows.any() or np.isnan(spot).any() or ((low > high) & (high > 0)).any():
        return
    audited = [i for name, i in layout.columns.items() if name in ("price", *SIDES)]
    others = [i for i in layout.unused(sheet) if hints_at("price", sheet.header[i])]
    kinds = {
        i: _kind(*(x[priced] for x in (low, high, price, spot, error)))
        for i in audited + others
        if (priced := rows & np.isfinite(price := _floats(reader, i))).any()
    }
    titles = {end: sheet.header[layout.columns[end]].strip() for end in ends}
    named = " and ".join(map(shown, titles.values()))
    keep = " ".join(f"--column {shlex.quote(f'{end}={text}')}" for end, text in titles.items())
    if "interval" in kinds.values():
        for end in ends:
            del layout.columns[end]
        reader.notes.append(
            f"{named}: taken for an interval around the price; for barriers, add {keep}"
        )
    elif any(kinds.get(i) == "either" for i in audited):
        raise InputError(
            f"{sheet.name}: {named} could hold barriers, or bounds on the price. For barriers, add "
            f"{keep}; for bounds, add {' '.join(f'--column {end}=' for end in ends)}"
        )
    else:
        reader.remarks |= dict.fromkeys(ends, "a barrier")


def _kind(low: Array, high: Array, price: Array, spot: Array, error: Array) -> str:
    """One of "interval", "barriers" and "either". No one sign makes an interval: it takes two."""
    reach, largest = np.fmax(np.abs(price - low), np.abs(high - price)), np.abs(price).max()
    high = np.where((high == 0) & (price > 0), np.nan, high)
    encloses = _mostly(~(price < low) & ~(price > high))
    is_snug = _mostly((reach <= _NEAR * largest) | _is_centred(low, high, price, 0))
    is_alive = ~((spot <= low) | (spot >= high) | (low < 0))
    prices = len(np.unique(price))
    levels = max(len(np.unique(end[np.isfinite(end)])) for end in (low, high))
    follows = prices > 1 and levels > max(prices / 2, 1)
    signs = is_snug, follows, not is_alive.any(), _mostly(reach <= _ERRORS * error)
    is_narrow = _mostly(high - low <= _NEAR * largest)
    if (encloses or is_snug or is_narrow) and sum(signs) >= 2:
        return "interval"
    if is_snug or (not is_alive.any() and price.any()):
        return "either"
    is_far = _mostly(reach > _FAR * largest) and not price[~is_alive].any()
    return "barriers" if not encloses or is_far or (prices > 1 and not follows) else "either"


def is_bound(title: str) -> bool:
    return any(pattern.fullmatch(heading(title).name) for pattern in _HEADINGS)


def implied_errors(reader: Reader) -> list[Decimal] | None:
    """The standard errors behind an interval that is centred on the price, if none are stated."""
    sheet, layout = reader.sheet, reader.layout
    if "error" in layout or "error" in reader.request.columns:
        return None
    found = [
        [i for i in layout.unused(sheet) if pattern.fullmatch(heading(sheet.header[i]).name)]
        for pattern in _HEADINGS
    ]
    if not (columns := found[0] + found[1]):
        return None
    named = " and ".join(shown(sheet.header[i].strip()) for i in columns)
    if list(map(len, found)) == [1, 1] and "price" in layout.columns:
        cells = [_cells(reader, i) for i in (*columns, layout.columns["price"])]
        low, high, price = (np.array(column, dtype=float) for column in cells)
        blur = sum(numbers.rounding([x or Decimal(0) for x in column]) for column in cells)
        is_centred = _is_centred(low, high, price, blur)
        is_centred |= (low == 0) & (high >= 2 * price) & is_centred.any()  # It was cut off at 0.
        if (rows := high > low).any() and _mostly(is_centred[rows]):
            stated = re.search(r"(?<![\d.])(68|9\d)(?![\d.])", sheet.header[columns[0]])
            level = int(stated[0]) if stated else _USUAL_LEVEL
            errors = np.where(is_centred, high - price, 0) / special.ndtri(0.5 + level / 200)
            layout.columns.update(low=columns[0], high=columns[1])
            reader.remarks["error"] = f"{named}, taken for a {level}% confidence interval"
            return list(map(Decimal, errors.clip(0).tolist()))
    reader.notes.append(
        f"{named}: not a pair of bounds centred on the price, so no band is widened. If the prices "
        "are simulated, give their standard errors in a column headed error"
    )
    return None


def _is_centred(low: Array, high: Array, price: Array, blur: Array | float) -> Array:
    return np.asarray(np.abs((low + high) / 2 - price) <= _OFF_CENTRE * (high - low) + blur)


def _mostly(holds: Array) -> bool:
    return bool(holds.mean() >= _NEARLY_ALL)


def _cells(reader: Reader, column: int) -> list[Decimal | None]:
    """None for whatever is no finite number. A field's own reader reports bad cells."""

    def parse(text: str) -> Decimal | None:
        try:
            return value if (value := reader.number(text)).is_finite() else None
        except InputError:
            return None

    return list(map(parse, reader.sheet.column(column)))


def _floats(reader: Reader, column: int | None) -> Array:
    return np.array([None] * reader.size if column is None else _cells(reader, column), dtype=float)
