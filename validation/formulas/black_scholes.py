"""Black–Scholes prices of calls and puts, and their inversion, on arrays. See docs/methods.md.

With the forward F, the discount factor D, x = −|log(F/K)| and the deviation s = vol·√τ,

    price = D·max(±(F − K), 0) + D·√(FK)·b,    b = e^{x/2}·Φ(x/s + s/2) − e^{−x/2}·Φ(x/s − s/2).

The time value b rises from 0 to e^{x/2} with s. It is kept in logarithms, so that a price far out
of the money has all its digits. Arguments broadcast, and rates are averages over the maturity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.numerics.quadrature import gauss

_SMALL_DEVIATION = 0.5  # Below this the two terms of b cancel, and their difference is integrated.
_DEVIATIONS = (1e-150, 1e3)  # The bracket of the search: b reaches both its limits within it.


class Limits(NamedTuple):
    """The prices at volatility 0, which is the intrinsic value, and at volatility ∞."""

    low: Array
    high: Array


def limits(
    is_call: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    spot: ArrayLike,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
) -> Limits:
    """The range of prices that some volatility gives."""
    asset, cash = _present_values(strike, tau, spot, rate, dividend)
    received, paid = np.where(is_call, asset, cash), np.where(is_call, cash, asset)
    return Limits(np.maximum(received - paid, 0), received)


def price(
    vol: ArrayLike,
    is_call: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    spot: ArrayLike,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
) -> Array:
    """The price of a call, or of a put where `is_call` is false.

    >>> price(0.2, [True, False], 100, 1, 100, rate=0.05).round(6).tolist()
    [10.450584, 5.573526]
    """
    asset, cash = _present_values(strike, tau, spot, rate, dividend)
    with np.errstate(all="ignore"):
        deviation = np.multiply(vol, np.sqrt(tau))
        log_b = _log_time_value(-np.abs(np.log(asset / cash)), deviation)
        time_value = np.exp(log_b + (np.log(asset) + np.log(cash)) / 2)
    is_certain = (deviation == 0) | (asset == 0) | (cash == 0) | np.isinf(asset)
    intrinsic = limits(is_call, strike, tau, spot, rate, dividend).low
    return np.where(deviation >= 0, intrinsic + np.where(is_certain, 0, time_value), np.nan)


def implied_vol(
    value: ArrayLike,
    is_call: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    spot: ArrayLike,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
) -> Array:
    """The volatility at which `price` gives `value`: 0 at the lower of `limits`, NaN outside them.

    It is NaN too where every volatility gives one price: at τ = 0, strike 0, or spot 0 or ∞.

    >>> implied_vol([10.450584, 4], True, 100, 1, 100, rate=0.05).round(6).tolist()
    [0.2, nan]
    """
    from scipy.optimize.elementwise import find_root

    asset, cash = _present_values(strike, tau, spot, rate, dividend)
    low, high = limits(is_call, strike, tau, spot, rate, dividend)
    value = np.asarray(value, dtype=float)
    with np.errstate(all="ignore"):
        x = -np.abs(np.log(asset / cash))
        target = np.log(value - low) - (np.log(asset) + np.log(cash)) / 2
        exists = (value >= low) & (value < high) & np.isfinite(x) & np.greater(tau, 0)
        searched = exists & (value > low)
        # arcsinh tames log b, which falls like −x²/2s² as s → 0.
        found = find_root(
            lambda log_s, x, aim: np.arcsinh(_log_time_value(x, np.exp(log_s))) - aim,
            tuple(np.log(_DEVIATIONS)),
            args=(np.where(searched, x, 0), np.arcsinh(np.where(searched, target, -1))),
            tolerances={"xatol": 1e-15, "xrtol": 4e-16, "fatol": 0},
        )
        deviation = np.where(searched, np.where(found.success, np.exp(found.x), np.nan), 0)
        return np.where(exists, deviation / np.sqrt(tau), np.nan)


def _present_values(
    strike: ArrayLike, tau: ArrayLike, spot: ArrayLike, rate: ArrayLike, dividend: ArrayLike
) -> tuple[Array, Array]:
    """Today's values of the asset and of the strike, both delivered at maturity."""
    return (
        np.multiply(spot, np.exp(-np.multiply(dividend, tau))),
        np.multiply(strike, np.exp(-np.multiply(rate, tau))),
    )


def _log_time_value(x: Array, deviation: Array) -> Array:
    """log b. With h = x/s, t = s/2 and R = Φ/φ, b = φ(√(h² + t²))·[R(h + t) − R(h − t)]."""
    h, t = np.broadcast_arrays(np.maximum(x / deviation, -1e7), deviation / 2)
    nodes, weights = gauss(8)
    z = h[..., None] + t[..., None] * (2 * nodes - 1)
    slope = np.where(z < -1e3, (1 - 3 / z**2) / z**2, 1 + z * _mills(z))  # R′, which cancels too.
    spread = np.where(
        deviation < _SMALL_DEVIATION, 2 * t * (slope @ weights), _mills(h + t) - _mills(h - t)
    )
    scaled = np.log(spread) - (h**2 + t**2 + np.log(2 * np.pi)) / 2
    direct = x / 2 + np.log(special.ndtr(h + t) - np.exp(special.log_ndtr(h - t) - x))
    return np.where(h + t > 1, direct, scaled)


def _mills(z: Array) -> Array:
    return np.sqrt(np.pi / 2) * special.erfcx(-z / np.sqrt(2))
