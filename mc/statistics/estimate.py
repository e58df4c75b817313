"""A Monte Carlo result: its band, and whether the band can be trusted.

half-width = (t + |skewness|·(2z² + 1)/6)·error + z²·granule + bias,

with z the normal quantile and t Student's. See "Bands" in docs/estimators.md. The functions here
work on estimates for the rest of the package, and are not public.
"""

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
_SHARED = ("inputs", "caveats", "notes", "seed", "confidence")  # The rest have an entry a value.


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
    _freedom: Any  # Of the standard error.
    _skewness: Any  # Of the mean.
    _granule: Any  # The weight of one path, since the band must allow for events that none saw.

    def half_width(self, confidence: float | None = None) -> Any:
        """Half the width of the band, bias included, at this or another confidence."""
        level = self.confidence if confidence is None else confidence
        return noise(self, 1 - number("confidence", level, above=0, below=1)) + self.bias

    @property
    def low(self) -> Any:
        """The lower end of the band."""
        return self.value - self.half_width()

    @property
    def high(self) -> Any:
        """The upper end of the band."""
        return self.value + self.half_width()

    def columns(self) -> dict[str, Any]:
        names = ("low", "high", "bias", "paths", "tail_index", "effective_size", "trusted")
        return super().columns() | {name: getattr(self, name) for name in names}


def normal_estimate(value: Array, error: Any, seed: int = -1, confidence: float = 0.99) -> Estimate:
    """Numbers with normal errors that no paths of ours are behind."""
    zero = np.zeros_like(value)
    return Estimate(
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
        _freedom=zero + np.inf,
        _skewness=zero,
        _granule=zero,
    )


def noise(estimate: Estimate, false_alarm: float) -> Any:
    """The half-width without the bias."""
    own = _arrays(estimate)
    z = -special.ndtri(false_alarm / 2)
    t = -special.stdtrit(own["_freedom"], false_alarm / 2)
    cornish_fisher = np.abs(own["_skewness"]) * (2 * z**2 + 1) / 6
    width = (t + cornish_fisher) * estimate.error + z**2 * own["_granule"]
    return shaped(width, np.asarray(estimate.value))


def part(estimate: Estimate, index: Any) -> Estimate:
    """Some entries of a flat estimate."""
    return replace(estimate, **{name: data[index] for name, data in _arrays(estimate).items()})


def joined(parts: list[Estimate]) -> Estimate:
    """Estimates of any shape, flat and end to end."""
    arrays: dict[str, Any] = {
        name: np.hstack([np.ravel(getattr(p, name)) for p in parts]) for name in _arrays(parts[0])
    }
    caveats = tuple(dict.fromkeys(caveat for p in parts for caveat in p.caveats))
    return replace(parts[0], caveats=caveats, **arrays)


def scaled(estimate: Estimate, factor: Any, shift: Any = 0.0) -> Estimate:
    """The estimate of factor·value + shift."""
    sizes = {name: getattr(estimate, name) * abs(factor) for name in ("error", "bias", "_granule")}
    return replace(estimate, value=estimate.value * factor + shift, **sizes)


def presented(estimate: Estimate, inputs: dict[str, Any], like: Array) -> Estimate:
    """In the shape of the user's input, with advice on what cannot be trusted."""
    arrays = {name: shaped(data, like) for name, data in _arrays(estimate).items()}
    label = inputs.get("payoff", inputs.get("quantity"))
    caveats = tuple(f"{label}: {text}" for text in (*estimate.caveats, *advice(estimate)))
    return replace(estimate, inputs=inputs, caveats=caveats, **arrays)


def advice(estimate: Estimate) -> list[str]:
    """Why entries are distrusted, and what to do: a sentence for each kind of reason."""
    flat, reasons = joined([estimate]), {}
    for i in np.flatnonzero(~flat.trusted):
        size, tail, paths = flat.effective_size[i], flat.tail_index[i], flat.paths[i]
        if size == 0:
            reasons["none"] = (
                f"all {paths:,} paths gave the same value, so the band is only a rough bound; "
                "use more paths, or the entrance method"
            )
        elif tail < _HEAVY:
            reasons["heavy"] = (
                f"the summands have a heavy tail (index {tail:.2g}, effective sample size "
                f"{size:.0f}), so the band may be too narrow; use more paths, or the entrance "
                "method"
            )
        else:
            reasons["few"] = (
                f"the error rests on about {size:.0f} of {paths:,} paths, so the band is "
                f"unreliable; use {10 * _TOO_FEW / size:.0f} times as many"
            )
    return list(reasons.values())


def is_trusted(effective_size: Array, tail_index: Array) -> Any:
    return effective_size >= np.where(tail_index < _HEAVY, _TOO_FEW_IF_HEAVY, _TOO_FEW)


def _arrays(estimate: Estimate) -> dict[str, Any]:
    return {f.name: getattr(estimate, f.name) for f in fields(estimate) if f.name not in _SHARED}
