"""The state of a path under way, and what is kept of it when it ends.

Paths advance side by side in lanes, one stage of a step at a time, so that their look-ups overlap.
A lane whose path has ended starts the next.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Lane = Any  # One record of type LANE.
Lanes = NDArray[Any]

# The phases of a path: high in a bubble under the pricing measure, then under the mixture, and
# past the barrier of a knock-in.
FALLING, MIXED, TOUCHED = range(3)

LANE = np.dtype(
    [
        *((name, "u8") for name in ("path", "piece", "row", "phase", "node", "cell")),
        ("z", "f8"),  # The log of the price without its drift.
        ("u", "f8"),  # The log of the price.
        ("pace", "f8"),
        ("left", "f8"),  # The time to the end of the piece.
        ("anchor", "f8"),  # log K, for the numeraire K + exp(z).
        ("share", "f8"),  # exp(z)/(K + exp(z)), a bounded martingale under the mixture.
        ("drift", "f8"),  # Of z: −1/2 under the pricing measure, and 1/2 under the dual one.
        ("lower", "f8"),  # The nearest levels at which the path is stopped.
        ("upper", "f8"),
        ("step", "f8"),  # The variance θ of the step under way,
        ("move", "f8"),  # and its change in z.
        ("is_mixed", "?"),
        ("is_landing", "?"),  # Whether this step ends the piece.
        ("is_done", "?"),
    ],
    align=True,
)

END = np.dtype(
    [
        ("u", "f8"),  # −∞ if absorbed, and ∞ if exploded.
        ("time", "f8"),
        ("lift", "f8"),  # The path's weight is 2/(1 + exp(lift)).
        ("touched", "?"),  # Whether it met a range of the rule.
    ],
    align=True,
)
