"""exp and log, written so that the compiler vectorises them.

NumPy's are scalar on processors without AVX-512, and there they cost more than all the rest of a
path. Numba's are scalar on every processor, and would keep a whole loop from being vectorised.
benchmarks/cases/elementary.py measures both. These are within two units in the last place, and
treat 0, ∞ and NaN as NumPy does.

    exp(k·log 2 + r) = 2^k·Σ r^j/j!,    log(2^k·m) = k·log 2 + 2·atanh((m − 1)/(m + 1)).
"""

import math

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import inlined, kernel

_LN2_HIGH = round(math.log(2) * 2**32) / 2**32  # Short, so that its multiples are exact.
_LN2_LOW = -4.2009150726810846e-11
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest whole number in the low bits.
_EXP_TERMS = tuple((1 / math.factorial(j), 1 / math.factorial(j + 1)) for j in range(12, 0, -2))
_ATANH_TERMS = tuple((2 / j, 2 / (j + 2)) for j in range(19, 1, -4))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def exp_of(x: float) -> float:
    value = -750.0 if x < -750 else 750.0 if x > 750 else x
    k = value * (1 / math.log(2)) + _ROUNDER - _ROUNDER
    rest, series = value - k * _LN2_HIGH - k * _LN2_LOW, 0.0
    for even, odd in _EXP_TERMS:  # Two terms at a time halve the chain of dependent steps.
        series = series * (rest * rest) + (even + odd * rest)
    # 2^k in two factors, so that overflow and underflow come about by themselves.
    half = k * 0.5 + _ROUNDER - _ROUNDER
    first = np.int64(np.float64(half + (_ROUNDER + 1023)).view(np.int64) << 52)
    second = np.int64(np.float64(k - half + (_ROUNDER + 1023)).view(np.int64) << 52)
    return (1 + (rest + rest * rest * series)) * first.view(np.float64) * second.view(np.float64)


@inlined
def log_of(x: float) -> float:
    # x = 2^k·m, with m between √½ and √2.
    bits = np.float64(x * 2.0**64 if x < 1e-300 else x).view(np.int64)
    biased = np.uint64(bits - _SQRT_HALF_BITS + (1023 << 52)) >> np.uint64(52)
    m = np.int64(bits - ((np.int64(biased) - 1023) << 52)).view(np.float64)
    k = np.uint64(biased | np.uint64(0x433 << 52)).view(np.float64) - (2.0**52 + 1023)
    k -= 64.0 if x < 1e-300 else 0.0
    s, series = (m - 1) / (m + 1), 0.0
    for first, second in _ATANH_TERMS:
        series = series * ((s * s) * (s * s)) + (first + second * (s * s))
    result: float = k * _LN2_HIGH + (2 * s + (s * (s * s) * series + k * _LN2_LOW))
    result = result if x < math.inf else x
    return result if x > 0 else -math.inf if x == 0 else math.nan


@kernel
def exp(x: Array) -> Array:
    out = np.empty(len(x))
    for i in range(len(x)):
        out[i] = exp_of(x[i])
    return out


@kernel
def log(x: Array) -> Array:
    out = np.empty(len(x))
    for i in range(len(x)):
        out[i] = log_of(x[i])
    return out
