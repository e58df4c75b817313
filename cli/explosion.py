"""bubblecheck explosion"""

import warnings
from typing import Annotated, Any

from bubblecheck.cli.options import FORMATS, Format, chosen, numbers, option
from bubblecheck.cli.output import print_rows, rows_of
from bubblecheck.errors import AccuracyWarning


def explosion(
    *,
    s: Annotated[str, option("The volatility, an expression in x.", "EXPR")] = "1",
    b: Annotated[str, option("The drift divided by s, an expression in x.", "EXPR")],
    tau: Annotated[list[str], option("Times, separated by commas.", "LIST")],
    x: Annotated[list[str], option("Starting points, separated by commas.", "LIST")],
    interval: Annotated[str, option("The state space.", "LEFT,RIGHT")] = "0,inf",
    style: Format = "table",
) -> int:
    """The chance that dX = s(X)(dW + b(X)dt) has not yet exploded."""
    from bubblecheck import pde

    chosen("format", style, FORMATS)
    ends: Any = tuple(numbers("interval", interval))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        results = [
            pde.explosion(s, b, t, numbers("x", *x), interval=ends) for t in numbers("tau", *tau)
        ]
    rows = [row for result in results for row in rows_of(result, "survival")]
    print_rows(rows, style, ["tau", "x", "survival", "error"])
    return 0
