"""What is kept of the paths: a few moments per column, and the largest deviations."""

from dataclasses import dataclass

import numpy as np

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel, summing_kernel

_KEPT = 2000  # Extremes a column. Their top fifth gives the tail index to 5%.
_NONE = np.empty((0, 0))


@dataclass(frozen=True)
class Summary:
    count: int
    mean: Array
    sums: Array  # Of the second, third and fourth powers of the deviations from the mean.
    extremes: Array  # The largest absolute deviations of each column, in no order.

    @classmethod
    def of(cls, rows: Array, tails: int = 0) -> "Summary":
        """Of `rows`, shaped (columns, paths). The first `tails` columns keep their extremes."""
        moments = _moments(np.ascontiguousarray(rows))
        extremes = _largest(np.abs(rows[:tails] - moments[0, :tails, None])) if tails else _NONE
        return cls(rows.shape[1], moments[0], moments[1:], extremes)

    def __add__(self, other: "Summary") -> "Summary":
        extremes = self.extremes
        if len(other.extremes):
            extremes = _largest(np.hstack([extremes, other.extremes]))
        moments = _pooled(self.count, self.mean, self.sums, other.count, other.mean, other.sums)
        return Summary(self.count + other.count, moments[0], moments[1:], extremes)

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.sums[0] / (self.count * (self.count - 1.0)))

    @property
    def skewness(self) -> Array:
        """Of the mean, not of one summand."""
        return self.sums[1] / np.maximum(self.sums[0] ** 1.5, 1e-300)

    @property
    def effective_size(self) -> Array:
        """How many summands carry the variance. For rare hits, about their number."""
        return self.sums[0] ** 2 / np.maximum(self.sums[2], 1e-300)

    @property
    def tail_index(self) -> Array:
        """Hill's estimate, for the columns that kept extremes. At 2 or less, variance is infinite.

        It uses the top fifth of the deviations that stand out, so a mass of zeros does no harm.
        """
        indices = np.full(len(self.extremes), np.inf)
        for i, row in enumerate(-np.sort(-self.extremes)):
            used = int((row > row[-1] * 1.5).sum() if row[-1] == row[-2] else len(row)) // 5
            if used >= 10 and row[0] > row[used] > 0:
                indices[i] = 1 / np.log(row[:used] / row[used]).mean()
        return indices


def _largest(rows: Array) -> Array:
    if rows.shape[1] <= _KEPT:
        return rows
    return np.partition(rows, -_KEPT, axis=1)[:, -_KEPT:].copy()


@kernel
def _pooled(n: int, mean: Array, sums: Array, m: int, other: Array, other_sums: Array) -> Array:
    """The mean of two samples, and the sums of powers of their deviations from it."""
    out = np.zeros((4, len(mean)))
    for k in range(len(mean)):
        out[0, k] = mean[k] + (other[k] - mean[k]) * (m / (n + m))
        for count, own, powers in ((n, mean[k], sums[:, k]), (m, other[k], other_sums[:, k])):
            d, second, third = own - out[0, k], powers[0], powers[1]
            out[1, k] += second + count * d * d
            out[2, k] += third + d * (3 * second + count * d * d)
            out[3, k] += powers[2] + d * (4 * third + d * (6 * second + count * d * d))
    return out


@summing_kernel
def _moments(rows: Array) -> Array:
    out = np.empty((4, len(rows)))
    for k in range(len(rows)):
        row = rows[k]
        # Summing offsets from the first value keeps a constant column exactly constant.
        total = second = third = fourth = 0.0
        for i in range(len(row)):
            total += row[i] - row[0]
        mean = row[0] + total / len(row)
        for i in range(len(row)):
            d = row[i] - mean
            second += d * d
            third += d * d * d
            fourth += (d * d) * (d * d)
        out[0, k], out[1, k], out[2, k], out[3, k] = mean, second, third, fourth
    return out
