"""The state of a path under way, and what is kept of it when it ends.

Paths advance side by side in lanes, one stage of a step at a time, so that their look-ups overlap.
A lane whose path has ended starts the next.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bubblecheck.inputs import Array

Lane = Any  # One record of type LANE.
Lanes = NDArray[Any]

# The phases of a path: high in a bubble under the pricing measure, then under the mixture, and
# past the barrier of a knock-in.
FALLING, MIXED, TOUCHED = range(3)

LANE = np.dtype(
    [
        *((name, "u4") for name in ("path", "piece", "row", "phase", "node", "cell")),
        ("z", "f8"),  # The log of the price without its drift.
        ("u", "f8"),  # The log of the price.
        ("pace", "f8"),
        ("left", "f8"),  # The time to the end of the piece.
        ("anchor", "f8"),  # log K, for the numeraire K + exp(z). ∞ until the path is mixed.
        ("drift", "f8"),  # Of z: −1/2 under the pricing measure, and 1/2 under the dual one.
        ("lower", "f8"),  # The nearest levels at which the path is stopped.
        ("upper", "f8"),
        ("is_landing", "?"),  # Whether this step ends the piece.
        ("is_done", "?"),
    ],
    align=True,
)


class Steps(NamedTuple):
    """The step under way in each lane, as plain arrays, whose arithmetic can be vectorised."""

    variance: Array  # θ.
    drift: Array
    odds: Array  # z − anchor: the log odds that the path is a dual one, given its past.
    move: Array  # The change in z.
    first: Array  # Two functions of the move whose mean, given the past, is 0.
    second: Array


END = np.dtype(
    [
        ("u", "f8"),  # −∞ if absorbed, and ∞ if exploded.
        ("time", "f8"),
        ("lift", "f8"),  # The log ratio of the dual law to the pricing one, on this path.
        ("guided", "f8"),  # The ratio of the guided laws to the pricing one, on average.
        ("touched", "?"),  # Whether it met a range of the rule.
    ],
    align=True,
)
