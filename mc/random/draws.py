"""Pseudo-random numbers for one block of paths."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.mc.random import variates
from bubblecheck.mc.random.elementary import exp, log


class Draws:
    """Each call gives a new array of `size` independent variates."""

    is_even = False  # Whether the points are spread evenly, so that smooth summands gain.

    def __init__(self, words: variates.Words, size: int) -> None:
        self.words, self.size = words, size

    @classmethod
    def seeded(cls, seed: np.random.SeedSequence, size: int) -> Self:
        return cls(np.random.SFC64(seed).state["state"]["state"], size)

    def resized(self, size: int) -> "Draws":
        """Pseudo-random draws that go on with the same stream."""
        return Draws(self.words, size)

    def ordered_by(self, states: Array) -> "Draws":
        """The draws for one step of paths that are in these states."""
        return self.resized(len(states))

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

    def split(self, *shares: float) -> "list[Draws]":
        """The paths of a mixture's components: the rest, and then one for each share."""
        return [self.resized(size) for size in self._sizes(shares)]

    def _sizes(self, shares: Sequence[float]) -> list[int]:
        seed = int(self.resized(1).uniform()[0] * 2**52)
        sizes = np.random.default_rng(seed).multinomial(self.size, [1 - sum(shares), *shares])
        return list(map(int, sizes))
