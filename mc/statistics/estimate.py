"""A Monte Carlo result: its band, and whether the band can be trusted."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from bubblecheck.inputs import Array, number
from bubblecheck.results import Result, shaped

# Below these effective sizes the sample variance is itself too uncertain to make a band.
_TOO_FEW = 10
_TOO_FEW_IF_HEAVY = 100
_HEAVY = 2.2  # A tail index of 2, plus twice the error of its estimate.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(Result):
    """`value` with its standard `error`, and the band from `low` to `high` at `confidence`.

    The band allows for skewness, for the uncertainty of the error itself, and for `bias`: the
    measured effect of time steps. `trusted` is False, and `caveats` says why, where `tail_index`
    or `effective_size` shows that the summands cannot support a band. `seed` repeats the run.
    """

    bias: Any
    paths: Any
    tail_index: Any
    effective_size: Any
    trusted: Any
    seed: int
    confidence: float
    freedom: Any
    skewness: Any
    granule: Any  # The weight of one path, where the band must allow for events that none saw.

    @classmethod
    def normal(
        cls, value: Array, error: Any, seed: int = -1, confidence: float = 0.99
    ) -> "Estimate":
        """Numbers with normal errors that no paths of ours are behind."""
        zero = np.zeros_like(value)
        return cls(
            value=value,
            error=zero + error,
            bias=zero,
            paths=zero.astype(int),
            tail_index=zero + np.inf,
            effective_size=zero + np.inf,
            trusted=zero == 0,
            inputs={},
            seed=seed,
            confidence=confidence,
            freedom=zero + np.inf,
            skewness=zero,
            granule=zero,
        )

    def half_width(self, confidence: float | None = None) -> Any:
        """Half the width of the band, bias included, at this or another confidence."""
        level = self.confidence if confidence is None else confidence
        return self.noise(1 - number("confidence", level, above=0, below=1)) + self.bias

    def noise(self, false_alarm: float) -> Any:
        z = -special.ndtri(false_alarm / 2)
        t = -special.stdtrit(self.freedom, false_alarm / 2)
        cornish_fisher = np.abs(self.skewness) * (2 * z**2 + 1) / 6
        noise = (t + cornish_fisher) * self.error + z**2 * self.granule
        return shaped(noise, np.asarray(self.value))

    @property
    def low(self) -> Any:
        return self.value - self.half_width()

    @property
    def high(self) -> Any:
        return self.value + self.half_width()

    def columns(self) -> dict[str, Any]:
        names = ("low", "high", "bias", "paths", "tail_index", "effective_size", "trusted")
        return super().columns() | {name: getattr(self, name) for name in names}

    def arrays(self) -> dict[str, Any]:
        """The fields that hold one entry per value."""
        shared = ("inputs", "caveats", "notes", "seed", "confidence")
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in shared}

    def part(self, index: Any) -> "Estimate":
        return replace(self, **{name: data[index] for name, data in self.arrays().items()})

    def flat(self) -> "Estimate":
        return joined([self])

    def scaled(self, factor: Any, shift: Any = 0.0) -> "Estimate":
        sizes = {name: getattr(self, name) * abs(factor) for name in ("error", "bias", "granule")}
        return replace(self, value=self.value * factor + shift, **sizes)

    def presented(self, inputs: dict[str, Any], like: Array) -> "Estimate":
        """In the shape of the user's input, with advice on what cannot be trusted."""
        arrays = {name: shaped(data, like) for name, data in self.arrays().items()}
        label = inputs.get("payoff", inputs.get("quantity"))
        advice = tuple(f"{label}: {text}" for text in (*self.caveats, *self.advice()))
        return replace(self, inputs=inputs, caveats=advice, **arrays)

    def advice(self) -> list[str]:
        advice = {}
        for i in np.flatnonzero(~self.trusted):
            size, tail, paths = self.effective_size[i], self.tail_index[i], self.paths[i]
            if size == 0:
                advice["none"] = (
                    f"all {paths:,} paths gave the same value, so the band is only a rough bound; "
                    "use more paths, or the entrance method"
                )
            elif tail < _HEAVY:
                advice["heavy"] = (
                    f"the summands have a heavy tail (index {tail:.2g}, effective sample size "
                    f"{size:.0f}), so the band may be too narrow; use more paths, or the entrance "
                    "method"
                )
            else:
                advice["few"] = (
                    f"the error rests on about {size:.0f} of {paths:,} paths, so the band is "
                    f"unreliable; use {10 * _TOO_FEW / size:.0f} times as many"
                )
        return list(advice.values())


def is_trusted(effective_size: Array, tail_index: Array) -> Any:
    return effective_size >= np.where(tail_index < _HEAVY, _TOO_FEW_IF_HEAVY, _TOO_FEW)


def joined(parts: list[Estimate]) -> Estimate:
    """Flat estimates, end to end."""
    arrays: dict[str, Any] = {
        name: np.hstack([np.ravel(getattr(p, name)) for p in parts]) for name in parts[0].arrays()
    }
    caveats = tuple(dict.fromkeys(caveat for part in parts for caveat in part.caveats))
    return replace(parts[0], caveats=caveats, **arrays)
