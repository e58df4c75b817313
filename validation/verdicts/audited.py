"""The outcome of an audit, as plain data."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from bubblecheck.inputs import Array
from bubblecheck.validation.checks import VERDICTS, worst


@dataclass(frozen=True, repr=False, eq=False)
class Audited:
    """`reading` gives the column or constant behind each field, and `notes` further remarks."""

    source: str
    model: str
    rtol: float
    notes: list[str]
    _frame: pd.DataFrame
    reading: dict[str, str]
    _strikes: Array

    @property
    def verdict(self) -> str:
        """One of "agree", "inconclusive" and "disagree": the worst among the rows."""
        return worst(self._frame["verdict"].unique())

    def to_frame(self) -> pd.DataFrame:
        """The input rows in order, with `reference`, `verdict`, `diagnosis` and more."""
        return self._frame.copy()

    def plotted(self) -> pd.DataFrame:
        """The same with a plain index, and with a `strike` that is NaN where there is none."""
        return self._frame.reset_index(drop=True).assign(strike=self._strikes)

    def counts(self) -> str:
        counts = Counter(self._frame["verdict"])
        return ", ".join(f"{counts[verdict]:,} {verdict}" for verdict in VERDICTS)

    def __repr__(self) -> str:
        lines = [f"{name}: {source}" for name, source in self.reading.items()]
        lines += [f"note: {note}" for note in self.notes]
        return "\n".join([f"Audit({self.verdict}: {self.counts()})", *lines])
