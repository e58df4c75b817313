"""Quantiles and chances of the normal and gamma laws, by cubic interpolation in tables.

The tables are SciPy's values, which cost more than all the rest of a path. One of quantiles has
three rows: the middle of the law at equal steps in the chance p, and each tail at equal steps in
√(−2 log p). It is good to about 1e-8. See "Even points" in docs/estimators.md.
"""

import functools
import math

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.mc.random.elementary import log_of
from bubblecheck.numerics.jit import inlined, kernel

_CELLS = 2**12
_TAIL = 2.0**-6  # Nearer to 0 or 1, equal steps in p are too coarse.
_DEEPEST = 9.0  # Of √(−2 log p), and of a normal score. No uniform float is so near to 1.
_SCORES = np.linspace(-_DEEPEST, _DEEPEST, 2049)
_NORMAL_CHANCES = special.ndtr(np.linspace(-_DEEPEST, _DEEPEST, _CELLS + 1))[None]
_POWER_LAW = -20.0  # Below this log, a gamma variate's chance is a power of the limit.


@functools.cache
def normal_table() -> Array:
    middle = special.ndtri(np.linspace(0, 1, _CELLS + 1))
    tail = special.ndtri_exp(-(np.linspace(0, _DEEPEST, _CELLS + 1) ** 2) / 2)
    return np.clip([middle, tail, -tail], -_DEEPEST, _DEEPEST)


@functools.lru_cache(maxsize=64)
def log_gamma_table(shape: float) -> Array:
    """The logs of the quantiles, which for a small shape would themselves underflow."""
    return _at_scores(_log_gamma_by_score(shape), normal_table().flatten()).reshape(3, -1)


@functools.lru_cache(maxsize=64)
def gamma_table(shape: float) -> Array:
    return np.exp(log_gamma_table(shape))


def gamma_below(shape: float, limits: Array) -> Array:
    """The chances of a gamma variate below the limits."""
    return _gamma_below(*_gamma_chances(shape), shape, limits)


@inlined
def normal_below(score: float) -> float:
    """Good to 1e-12, but not relative to a tiny chance."""
    inside = min(max(score, -_DEEPEST), _DEEPEST)
    return _cubic(_NORMAL_CHANCES, 0, (inside + _DEEPEST) * (_CELLS / (2 * _DEEPEST)))


@kernel
def invert(table: Array, chances: Array) -> None:
    """Replaces each chance by its quantile."""
    for i in range(len(chances)):
        p = chances[i]
        row, place = 0, p * _CELLS
        if abs(p - 0.5) > 0.5 - _TAIL:
            depth = min(math.sqrt(-2 * math.log(min(p, 1 - p))), _DEEPEST)
            row, place = 1 + (p > 0.5), depth * (_CELLS / _DEEPEST)
        chances[i] = _cubic(table, row, place)


@functools.lru_cache(maxsize=64)
def _log_gamma_by_score(shape: float) -> Array:
    low, high = np.split(_SCORES, [len(_SCORES) // 2])
    quantiles = np.append(
        special.gammaincinv(shape, special.ndtr(low)),
        special.gammainccinv(shape, special.ndtr(-high)),
    )
    tiny = (special.log_ndtr(_SCORES) + special.gammaln(shape + 1)) / shape
    return np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), tiny)


@functools.lru_cache(maxsize=64)
def _gamma_chances(shape: float) -> tuple[Array, float, float]:
    """At equal steps in the log, from one end to the other."""
    low, high = np.maximum(_log_gamma_by_score(shape)[[0, -1]], _POWER_LAW)
    return special.gammainc(shape, np.exp(np.linspace(low, high, _CELLS + 1)))[None], low, high


@kernel
def _gamma_below(table: Array, low: float, high: float, shape: float, limits: Array) -> Array:
    out, density = np.empty(len(limits)), _CELLS / (high - low)
    for i in range(len(out)):
        out[i] = min(log_of(limits[i]), high) - low
    for i in range(len(out)):
        if out[i] < 0:
            out[i] = table[0, 0] * math.exp(shape * out[i])
        else:
            out[i] = min(_cubic(table, 0, out[i] * density), 1.0)
    return out


@kernel
def _at_scores(values: Array, scores: Array) -> Array:
    table, density = values.reshape(1, -1), (len(values) - 1) / (2 * _DEEPEST)
    for i in range(len(scores)):
        scores[i] = _cubic(table, 0, (scores[i] + _DEEPEST) * density)
    return scores


@inlined
def _cubic(table: Array, row: int, place: float) -> float:
    j = min(max(int(place), 1), table.shape[1] - 3)
    t, r, k, one = place - j, np.uint64(row), np.uint64(j), np.uint64(1)
    a, b, c, d = table[r, k - one], table[r, k], table[r, k + one], table[r, k + one + one]
    outer = (d * (t + 1) - a * (t - 2)) * t * (t - 1) * (1 / 6)
    value: float = outer + (b * (t - 1) - c * t) * (t + 1) * (t - 2) * 0.5
    return value
