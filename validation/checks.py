"""From two computed curves to a verdict."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bubblecheck.inputs import Array
from bubblecheck.mc import Estimate
from bubblecheck.mc.statistics.estimate import advice, noise
from bubblecheck.results import Result

AGREE, INCONCLUSIVE, DISAGREE = VERDICTS = ("agree", "inconclusive", "disagree")


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index, default=AGREE)


def known(value: ArrayLike, error: ArrayLike = 0.0) -> Result:
    """Numbers with a bound on their deterministic error."""
    values = np.asarray(value, dtype=float)
    return Result(value=values, error=np.asarray(error) + 4e-16 * np.abs(values), inputs={})


@dataclass(frozen=True)
class Check:
    """Two independently computed curves, the band on their difference, and a verdict per point.

    With `relation` "≤", only an excess of `left` over `right` counts. An error larger than
    `detectable` times `scale` at any point would be caught 99 times in 100.
    """

    section: str
    claim: str
    case: str
    quantity: str
    left_source: str
    right_source: str
    relation: str
    axis: str
    at: list[float | str]
    left: list[float]
    right: list[float]
    band: list[float]
    scale: list[float]
    verdicts: list[str]
    resolution: float
    detectable: float
    advice: str

    @property
    def verdict(self) -> str:
        return worst(self.verdicts)

    @property
    def strain(self) -> Array:
        """The differences in units of the band. Beyond ±1 is outside."""
        difference = np.subtract(self.left, self.right)
        excess = np.maximum(difference, 0) if self.relation == "≤" else difference
        return excess / np.maximum(self.band, 1e-300)


@dataclass(frozen=True)
class Finding:
    """Measurements that carry no verdict. A page shows them as a table if they have a caption."""

    name: str
    columns: dict[str, Any]
    caption: str = ""
    case: str = ""
    section: str = ""


@dataclass(frozen=True)
class Comparison:
    """A check before its band is known: that depends on how many others the report has."""

    quantity: str
    left: tuple[str, Result]
    right: tuple[str, Result]
    axis: str = ""
    at: Any = field(default="")
    scale: Any = None  # By default the largest value on the curve.
    relation: str = "="
    claim: str = ""  # By default the section's title.
    case: str = ""  # By default the model's name.
    coarseness: float = 1.0  # Multiplies the suite's resolution.
    slack: Any = 0.0  # A tolerance that a user grants to their own side.

    @property
    def estimates(self) -> list[Estimate]:
        return [side for _, side in (self.left, self.right) if isinstance(side, Estimate)]

    @property
    def random_points(self) -> int:
        return np.size(self.estimates[0].value) if self.estimates else 0

    def judged(
        self,
        false_alarm: float,
        resolution: float,
        section: str = "",
        claim: str = "",
        case: str = "",
    ) -> Check:
        """With this chance of a false alarm at each point."""
        sides = self.left[1], self.right[1]
        left, right = (np.ravel(v) for v in np.broadcast_arrays(*(side.value for side in sides)))
        zero, estimates = np.zeros_like(left), self.estimates
        random = np.sqrt(zero + sum(np.ravel(noise(e, false_alarm)) ** 2 for e in estimates))
        fixed = (
            zero
            + self.slack
            + sum(np.ravel(s.bias if isinstance(s, Estimate) else s.error) for s in sides)
        )
        band, resolution = random + fixed, resolution * self.coarseness
        scale = np.maximum(np.abs(left), np.abs(right)).max() if self.scale is None else self.scale
        scale = zero + np.maximum(scale, 1e-300)
        trusted = np.isfinite(left + right + band)
        for estimate in estimates:
            trusted &= np.ravel(estimate.trusted)
        excess = left - right if self.relation == "≤" else np.abs(left - right)
        inside = np.where(band <= resolution * scale, AGREE, INCONCLUSIVE)
        verdicts = np.where(trusted, np.where(excess > band, DISAGREE, inside), INCONCLUSIVE)
        power = 1 + special.ndtri(0.01) / special.ndtri(false_alarm / 2)
        remedy = ""
        if (verdicts == INCONCLUSIVE).any():
            remedy = self._remedy(trusted.all(), false_alarm, random, resolution * scale - fixed)
        return Check(
            section,
            self.claim or claim,
            self.case or case,
            self.quantity,
            self.left[0],
            self.right[0],
            self.relation,
            self.axis,
            plain(np.broadcast_to(np.array(self.at, dtype=object).ravel(), left.shape)),
            np.nan_to_num(left).tolist(),
            np.nan_to_num(right).tolist(),
            np.nan_to_num(band).tolist(),
            np.nan_to_num(scale).tolist(),
            verdicts.tolist(),
            resolution,
            float(np.nan_to_num(np.max((power * random + 2 * fixed) / scale))),
            remedy,
        )

    def paths_needed(self, false_alarm: float, band: ArrayLike, room: ArrayLike) -> float:
        """How many times the paths would shrink `band` to `room` at every point.

        The normal part of a band falls as 1/√paths. What it allows for skewness and for events
        that no path saw falls as 1/paths.
        """
        z = -special.ndtri(false_alarm / 2)
        extra = sum(np.ravel(noise(e, false_alarm) - z * e.error) for e in self.estimates)
        with np.errstate(over="ignore"):
            fast = np.clip(extra, 0, band)
            slow, fast = (band - fast) / room, fast / room
            return float(np.max(slow / 2 + np.sqrt(slow**2 / 4 + fast)) ** 2)

    def _remedy(self, trusted: bool, false_alarm: float, random: Array, room: Array) -> str:
        if not trusted:
            reasons = [text for estimate in self.estimates for text in advice(estimate)]
            return reasons[0] if reasons else "a value is beyond the range of floats"
        if (room <= 0).any():
            return "the numerical error alone exceeds the resolution; raise the resolution"
        factor = float(f"{np.ceil(self.paths_needed(false_alarm, random, room)):.2g}")
        return f"the band is too wide; about {factor:,g} times the paths would settle it"


def plain(values: Any) -> list[Any]:
    """A list for JSON, with ∞ as the text "inf"."""
    items = (v.item() if isinstance(v, np.generic) else v for v in np.asarray(values, dtype=object))
    return ["inf" if item == np.inf else item for item in items]
