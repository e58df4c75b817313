"""Random numbers for one block of paths: pseudo-random, or one scrambling of a Sobol net."""

import functools

import numpy as np
from scipy import special

from bubblecheck._inputs import Array
from bubblecheck._jit import kernel

_SOBOL_DIMENSIONS = 4  # Enough for any exact endpoint. Further draws are pseudo-random.
_SCORES = np.linspace(-6.5, 6.5, 2049)


class Draws:
    """Each call gives a new array of `size` independent variates."""

    def __init__(self, generator: np.random.Generator, size: int) -> None:
        self.generator, self.size = generator, size

    def uniform(self) -> Array:
        return self.generator.random(self.size)

    def normal(self) -> Array:
        return _normals(self.generator, np.empty(self.size))

    def gamma(self, shape: float) -> Array:
        if shape == 0:
            return np.zeros(self.size)
        if shape == 0.5:
            return self.normal() ** 2 / 2
        if shape >= 1:
            return _gammas(self.generator, shape, np.empty(self.size))
        boost = _exponentials(self.generator, -1 / shape, np.empty(self.size))
        return self.gamma(shape + 1) * np.exp(boost, out=boost)

    def log_gamma(self, shape: float) -> Array:
        """The log of a gamma variate, which for a small shape would itself underflow."""
        boost = _exponentials(self.generator, -1 / shape, np.empty(self.size))
        return np.log(self.gamma(shape + 1)) + boost

    def split(self, share: float) -> "tuple[Draws, Draws]":
        """The paths of a mixture's two components. The second has probability `share`."""
        second = int(self.generator.binomial(self.size, share))
        return Draws(self.generator, self.size - second), Draws(self.generator, second)


class SobolDraws(Draws):
    """Variates by inversion of successive coordinates of the points."""

    def __init__(self, generator: np.random.Generator, points: Array) -> None:
        super().__init__(generator, points.shape[1])
        self._unused = points

    @classmethod
    def scrambled(cls, generator: np.random.Generator, size: int) -> "SobolDraws":
        from scipy.stats import qmc

        points = qmc.Sobol(_SOBOL_DIMENSIONS, bits=30, rng=generator).random(size)
        return cls(generator, points.T + 2.0**-31)

    def uniform(self) -> Array:
        if not len(self._unused):
            return super().uniform()
        row, self._unused = self._unused[0], self._unused[1:]
        return row

    def normal(self) -> Array:
        return special.ndtri(self.uniform()) if len(self._unused) else super().normal()

    def gamma(self, shape: float) -> Array:
        return (
            np.exp(self.log_gamma(shape)) if len(self._unused) and shape else super().gamma(shape)
        )

    def log_gamma(self, shape: float) -> Array:
        if not len(self._unused):
            return super().log_gamma(shape)
        places = (self.normal() - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        return _cubic(_log_gamma_quantiles(shape), places)

    def split(self, share: float) -> tuple[Draws, Draws]:
        # `share` is a power of 1/2, so both parts are made of whole nets.
        first = self.size - round(self.size * share)
        if first != self.size * (1 - share):
            return super().split(share)
        parts = self._unused[:, :first], self._unused[:, first:]
        return SobolDraws(self.generator, parts[0]), SobolDraws(self.generator, parts[1])


@functools.lru_cache(maxsize=64)
def _log_gamma_quantiles(shape: float) -> Array:
    """At the normal `_SCORES`. Interpolating them is far faster than inverting each time."""
    quantiles = np.where(
        _SCORES < 0,
        special.gammaincinv(shape, special.ndtr(_SCORES)),
        special.gammainccinv(shape, special.ndtr(-_SCORES)),
    )
    tiny = (special.log_ndtr(_SCORES) + special.gammaln(shape + 1)) / shape
    return np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), tiny)


@kernel
def _cubic(table: Array, places: Array) -> Array:
    for i in range(len(places)):
        j = min(max(int(places[i]), 1), len(table) - 3)
        t = places[i] - j
        outer = (table[j + 2] * (t + 1) - table[j - 1] * (t - 2)) * t * (t - 1) * (1 / 6)
        inner = (table[j] * (t - 1) - table[j + 1] * t) * (t + 1) * (t - 2) * 0.5
        places[i] = outer + inner
    return places


@kernel
def _normals(generator: np.random.Generator, out: Array) -> Array:
    for i in range(len(out)):
        out[i] = generator.standard_normal()
    return out


@kernel
def _exponentials(generator: np.random.Generator, scale: float, out: Array) -> Array:
    for i in range(len(out)):
        out[i] = scale * generator.standard_exponential()
    return out


@kernel
def _gammas(generator: np.random.Generator, shape: float, out: Array) -> Array:
    for i in range(len(out)):
        out[i] = generator.standard_gamma(shape)
    return out
