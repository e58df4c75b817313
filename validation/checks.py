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

_FEW_PATHS = 10  # Noise that this many times one path's weight covers is that of a rare event.
_OUT_OF_REACH = 1e4  # Times the paths.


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
    """A check before its band is known: that depends on how many others the report has.

    An estimate is distrusted if few paths, or none, saw what matters. Given `rare_path`, what such
    a path may pay, its band is then Wilson's, z·error + z²·rare_path/paths. That rests on a guess,
    so it can make a point agree, and never disagree.
    """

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
    least_scale: float = 0.0
    rare_path: float = 0.0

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
        random = np.sqrt(zero + sum(self._noise(e, false_alarm) ** 2 for e in estimates))
        fixed = (
            zero
            + self.slack
            + sum(np.ravel(s.bias if isinstance(s, Estimate) else s.error) for s in sides)
        )
        band, resolution = random + fixed, resolution * self.coarseness
        scale = np.maximum(np.abs(left), np.abs(right)).max() if self.scale is None else self.scale
        scale = zero + np.maximum(scale, max(self.least_scale, 1e-300))
        excess = left - right if self.relation == "≤" else np.abs(left - right)
        trusted = np.isfinite(left + right + band)
        for estimate in estimates:
            trusted &= np.ravel(estimate.trusted) | (self._is_rare(estimate) & (excess <= band))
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
        extra = sum(self._noise(e, false_alarm) - z * _spread(e) for e in self.estimates)
        with np.errstate(over="ignore"):
            fast = np.clip(extra, 0, band)
            slow, fast = (band - fast) / room, fast / room
            return float(np.max(slow / 2 + np.sqrt(slow**2 / 4 + fast)) ** 2)

    def _is_rare(self, estimate: Estimate) -> Array:
        few = _spread(estimate) * np.ravel(estimate.paths) < _FEW_PATHS * self.rare_path
        return np.asarray(few & ~np.ravel(estimate.trusted))

    def _noise(self, estimate: Estimate, false_alarm: float) -> Array:
        z, paths = -special.ndtri(false_alarm / 2), np.maximum(np.ravel(estimate.paths), 1)
        wilson = z * _spread(estimate) + z**2 * self.rare_path / paths
        return np.where(self._is_rare(estimate), wilson, np.ravel(noise(estimate, false_alarm)))

    def _remedy(self, trusted: bool, false_alarm: float, random: Array, room: Array) -> str:
        if not trusted:
            reasons = [text for estimate in self.estimates for text in advice(estimate)]
            if not reasons:
                return "a value is beyond the range of floats"
            # An estimate's own remedy, such as another method, is none for a check of it.
            return f"{reasons[0].partition('; ')[0]}; more paths may settle it"
        if (room <= 0).any():
            return "the numerical error alone is too wide; a coarser resolution would settle it"
        factor = float(f"{np.ceil(self.paths_needed(false_alarm, random, room)):.2g}")
        if not factor <= _OUT_OF_REACH:
            return "the band is far too wide; no practical number of paths would settle it"
        return f"the band is too wide; about {factor:,g} times the paths would settle it"


def _spread(estimate: Estimate) -> Array:
    """The standard error, which is 0 where all paths gave the same value."""
    return np.ravel(np.where(estimate.effective_size == 0, 0.0, estimate.error))


def plain(values: Any) -> list[Any]:
    """A list for JSON, with ∞ as the text "inf"."""
    items = (v.item() if isinstance(v, np.generic) else v for v in np.asarray(values, dtype=object))
    return ["inf" if item == np.inf else item for item in items]
