"""The outcome of an audit, as plain data."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from bubblecheck.validation.checks import VERDICTS, worst


@dataclass(frozen=True, repr=False, eq=False)
class Audited:
    """The outcome of `audit`. `notes` are remarks on how the input was read."""

    source: str
    model: str
    rtol: float
    notes: list[str]
    _frame: pd.DataFrame

    @property
    def verdict(self) -> str:
        """One of "agree", "inconclusive" and "disagree": the worst among the rows."""
        return worst(self._frame["verdict"].unique())

    def to_frame(self) -> pd.DataFrame:
        """The input rows in order, with `reference`, `verdict`, `diagnosis` and more."""
        return self._frame.copy()

    def counts(self) -> str:
        counts = Counter(self._frame["verdict"])
        return ", ".join(f"{counts[verdict]:,} {verdict}" for verdict in VERDICTS)

    def __repr__(self) -> str:
        return "\nnote: ".join([f"Audit({self.verdict}: {self.counts()})", *self.notes])
