"""Each row's band and verdict. See docs/audit.md."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.validation.audits.book import Book
from bubblecheck.validation.audits.cross_check import FALSE_ALARM
from bubblecheck.validation.audits.evidence import is_convincing
from bubblecheck.validation.audits.reading.rows import Rows
from bubblecheck.validation.checks import AGREE, DISAGREE, INCONCLUSIVE
from bubblecheck.validation.formulas import black_scholes

_RESOLUTION = 0.01
_THEIR_EXACT = 1e-6  # How far a file's own exact prices may be from ours, in relative terms.
_NEARLY_ALL = 0.9
_TIME_VALUE = 10  # In units of the price's last digit. With less, a volatility is only rounding.


class Judgement(NamedTuple):
    band: Array
    verdicts: Array
    advice: Array


def is_distance(rows: Rows, ours: Array) -> bool:
    """Whether the stated errors are the prices' distances from the truth, in any usual form.

    A standard error equals that distance in a row here and there, and never in nearly all.
    """
    value, error, floor = ours
    stated, distance = np.abs(rows.error), np.abs(rows.price - value)
    blur = rows.rounding + error + floor + _THEIR_EXACT * np.abs(value)
    for unit in (np.ones_like(value), np.abs(value), np.abs(value) / 100):
        allowed = blur + unit * rows.error_rounding + 1e-3 * distance
        live = (stated * unit > allowed) | (distance > allowed) & (stated > 0)
        miss = np.abs(stated * unit - distance)[live]
        fits = miss <= allowed[live]
        closest = np.maximum(miss, (rows.rounding + error + unit * rows.error_rounding)[live])
        if (
            live.any()
            and fits.mean() >= _NEARLY_ALL
            and is_convincing(distance[live], closest, fits)
        ):
            return True
    return False


def judge(rows: Rows, ours: Array, rtol: float, atol: float, disputed: Array) -> Judgement:
    value, error, floor = ours
    scale = np.empty_like(value)
    for group in rows.book.groups:
        scale[group] = np.abs(value[group]).max()
    z = -special.ndtri(FALSE_ALARM / (4 * max((rows.error > 0).sum(), 1)))
    allowed, noise = rtol * np.abs(value) + atol + floor, z * rows.error
    band, distance = allowed + error + noise + rows.rounding, np.abs(rows.price - value)
    inside, needs_rounding = distance <= band, distance > band - rows.rounding
    noisy = noise > np.maximum(_RESOLUTION * scale, allowed)
    if "error" not in rows.layout:  # Bounds need not be noise, so they count only where needed.
        noisy &= distance > band - noise
    coarse = needs_rounding & (rows.rounding > np.maximum(_RESOLUTION * scale.max(), allowed))
    doubts = {
        "Monte Carlo disputes our own reference; please report this case": disputed,
        "our reference is not accurate enough here; raise rtol or atol": inside & (error > allowed),
        "the stated error is too large to tell; run the pricer with more paths": inside & noisy,
        "the price has too few digits to tell; print more": inside & coarse,
    }
    advice = np.array([*doubts, ""], dtype=object)[np.select(list(doubts.values()), range(4), -1)]
    verdicts = np.where(advice != "", INCONCLUSIVE, np.where(inside, AGREE, DISAGREE))
    return Judgement(band, verdicts, advice)


def vol_points(book: Book, price: Array, reference: Array, blur: Array) -> Array:
    """The price's implied volatility minus the reference's, in percentage points.

    It is NaN unless the row is a European call or put, and both prices determine a volatility.
    """
    rows, terms = book.vanillas
    points = np.full(len(book), np.nan)
    if len(rows):
        both = np.array([price[rows], reference[rows]])
        theirs, ours = black_scholes.implied_vol(both, *terms)
        time_value = both.min(axis=0) - black_scholes.limits(*terms).low
        points[rows] = np.where(
            time_value > _TIME_VALUE * blur[rows], 100 * (theirs - ours), np.nan
        )
    return points
