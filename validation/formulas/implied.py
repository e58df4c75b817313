"""Implied volatilities of prices that have errors, with the reason wherever there is none."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.inputs import Array
from bubblecheck.models.market import Market
from bubblecheck.validation.formulas import black_scholes
from bubblecheck.validation.formulas.law import EPSILON

_NONE = "no implied volatility exists: "
_FIXED = _NONE + "at maturity 0, strike 0, or spot 0 or inf, every volatility gives the same price"
_NEGATIVE = _NONE + "the price is negative"
_CHEAP_CALL = (
    _NONE + "the call is below its intrinsic value, spot·e^(−qτ) − strike·e^(−rτ). "
    "A bubble does that to calls, and never to puts"
)
_CHEAP_PUT = _NONE + "the put is below its intrinsic value, strike·e^(−rτ) − spot·e^(−qτ)"
_DEAR = _NONE + "the price is not below spot·e^(−qτ) for a call, or strike·e^(−rτ) for a put"
VAGUE = (
    "the implied volatility is not determined: the price is within its error of a limit, "
    "at which it no longer depends on the volatility"
)


class Implied(NamedTuple):
    """`vol` and `error` are NaN where `reasons` says why. Elsewhere that is ""."""

    vol: Array
    error: Array
    reasons: Array


def implied(
    value: ArrayLike,
    error: ArrayLike,
    is_call: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    spot: ArrayLike,
    market: Market,
) -> Implied:
    """Arguments broadcast. The result's error is the most that `error` can move the volatility."""
    value, error, is_call, strike, tau, spot = np.broadcast_arrays(
        value, error, is_call, strike, tau, spot
    )
    rates = [
        curve.integral(tau) / np.where(tau > 0, tau, 1) for curve in (market.rate, market.dividend)
    ]
    contract = (is_call, strike, tau, spot, *rates)
    is_fixed = (tau == 0) | (strike == 0) | (spot == 0) | np.isinf(spot)
    with np.errstate(invalid="ignore"):
        low, high = black_scholes.limits(*contract)
        error = error + 2 * EPSILON * np.where(low > 0, high, value)
        below = value + error < low
        vol, least, most = black_scholes.implied_vol(
            np.maximum([value, value - error, value + error], low), *contract
        )
        cases = {
            _FIXED: is_fixed,
            _NEGATIVE: below & (value < 0),
            _CHEAP_CALL: below & is_call,
            _CHEAP_PUT: below,
            _DEAR: np.isnan(least),
            VAGUE: (value - error < low) | np.isnan(most),
        }
    reasons = np.select(list(cases.values()), list(cases), "")
    vol = np.where(reasons == "", vol, np.nan)
    return Implied(vol, np.maximum(most - vol, vol - least), reasons)
