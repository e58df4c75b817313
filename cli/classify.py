"""bubblecheck classify"""

import json
from typing import TYPE_CHECKING, Annotated

import bubblecheck
from bubblecheck.cli.options import Model, Sigma, chosen, model_of, option
from bubblecheck.cli.terminal import STATUS

if TYPE_CHECKING:
    pass


def classify(
    model: Model = None,
    sigma: Sigma = None,
    style: Annotated[str, option("table or json.", "F", "--format")] = "table",
) -> int:
    """Say whether a model is a bubble, and which prices are finite."""
    chosen("format", style, ("table", "json"))
    result = bubblecheck.classify(model_of(model, sigma))
    print(
        result if style == "table" else json.dumps(result.to_dict(), indent=1, ensure_ascii=False)
    )
    return STATUS["inconclusive"] if result.strict_local_martingale is None else 0
