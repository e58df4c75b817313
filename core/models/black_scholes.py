"""The Black–Scholes model."""

import re

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, number, shown
from bubblecheck.models.dynamics import Conditions, PowerLaw
from bubblecheck.models.market import RateLike
from bubblecheck.models.named import Named


class BlackScholes(Named):
    """A constant lognormal volatility: σ(y) = vol·y. It has no bubble."""

    name = "bs"
    conditions = Conditions(True, False, True, False)

    def __init__(self, vol: float, *, rate: RateLike = 0.0, dividend: RateLike = 0.0) -> None:
        if callable(vol) or (isinstance(vol, str) and re.search(r"\b[yt]\b", vol)):
            raise InputError(
                f"vol must be a number; got {shown(vol)}. One that varies is a LocalVol, whose σ "
                'is the volatility times y, such as LocalVol("y*(0.2 + 0.1*t)")'
            )
        self.vol = number("vol", vol, above=0)
        super().__init__({"vol": self.vol}, rate, dividend)

    @property
    def power_law(self) -> PowerLaw:
        return PowerLaw(self.vol, 1.0, np.inf)

    def log_vol(self, u: Array) -> Array:
        return np.full(np.shape(u), np.log(self.vol))
