"""Random numbers for one block of paths: pseudo-random, or one scrambling of a Sobol net."""

import functools

import numpy as np
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.mc.random import variates
from bubblecheck.mc.random.elementary import exp, log
from bubblecheck.numerics.jit import kernel

_SOBOL_DIMENSIONS = 4  # Enough for any exact endpoint. Further draws are pseudo-random.
_SCORES = np.linspace(-6.5, 6.5, 2049)


class Draws:
    """Each call gives a new array of `size` independent variates."""

    def __init__(self, words: variates.Words, size: int) -> None:
        self.words, self.size = words, size

    @classmethod
    def seeded(cls, seed: np.random.SeedSequence, size: int) -> "Draws":
        return cls(np.random.SFC64(seed).state["state"]["state"], size)

    def resized(self, size: int) -> "Draws":
        """Pseudo-random draws that go on with the same stream."""
        return Draws(self.words, size)

    def uniform(self) -> Array:
        return variates.uniforms(self.words, np.empty(self.size))

    def normal(self) -> Array:
        return variates.normals(self.words, variates.ziggurat(), np.empty(self.size))

    def gamma(self, shape: float) -> Array:
        if shape == 0:
            return np.zeros(self.size)
        if shape == 0.5:
            return self.normal() ** 2 / 2
        if shape < 1:
            return exp(self.log_gamma(shape))
        if shape == 1:
            return -log(self.uniform())
        return variates.gammas(self.words, variates.ziggurat(), float(shape), np.empty(self.size))

    def log_gamma(self, shape: float) -> Array:
        """The log of a gamma variate, which for a small shape would itself underflow."""
        out = np.empty(self.size)
        return variates.log_gammas(self.words, variates.ziggurat(), float(shape), out)

    def split(self, share: float) -> "tuple[Draws, Draws]":
        """The paths of a mixture's two components. The second has probability `share`."""
        seed = int(self.resized(1).uniform()[0] * 2**52)
        second = int(np.random.default_rng(seed).binomial(self.size, share))
        return self.resized(self.size - second), self.resized(second)


class SobolDraws(Draws):
    """Variates by inversion of successive coordinates of the points."""

    def __init__(self, words: variates.Words, points: Array) -> None:
        super().__init__(words, points.shape[1])
        self._unused = points

    @classmethod
    def seeded(cls, seed: np.random.SeedSequence, size: int) -> "Draws":
        from scipy.stats import qmc

        scrambling = np.random.default_rng(seed.spawn(1)[0])
        points = qmc.Sobol(_SOBOL_DIMENSIONS, bits=30, rng=scrambling).random(size)
        return cls(Draws.seeded(seed, size).words, np.add(points.T, 2.0**-31, order="C"))

    def uniform(self) -> Array:
        if not len(self._unused):
            return super().uniform()
        row, self._unused = self._unused[0], self._unused[1:]
        return row

    def normal(self) -> Array:
        return special.ndtri(self.uniform()) if len(self._unused) else super().normal()

    def gamma(self, shape: float) -> Array:
        return exp(self.log_gamma(shape)) if len(self._unused) and shape else super().gamma(shape)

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
        return SobolDraws(self.words, parts[0]), SobolDraws(self.words, parts[1])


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
