"""What a claim consists of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bubblecheck.validation.checks import Comparison, Finding
from bubblecheck.validation.claims.study import Study

Results = Iterable[Comparison | Finding]

MC = "Monte Carlo"


class Figure(NamedTuple):
    """Panels from top to bottom, each named by its function in `plots`."""

    panels: tuple[str, ...]
    caption: str


@dataclass(frozen=True)
class Claim:
    """A section of the report. Its `parts` run apart from each other, perhaps on other machines."""

    title: str
    words: str
    formulas: Sequence[str]  # In the subset of TeX that Matplotlib sets.
    parts: Sequence[Callable[[Study], Results]]
    figures: Sequence[Figure] = ()
    per_model: bool = True
    by_default: bool = True  # Whether a suite that lists no claims runs it.
