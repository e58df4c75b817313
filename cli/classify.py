"""bubblecheck classify"""

import json
from typing import Annotated, Any

import bubblecheck
from bubblecheck import validation
from bubblecheck.cli.options import (
    Dividend,
    Model,
    Rate,
    Sigma,
    VolTable,
    Wings,
    chosen,
    model_of,
    numbers,
    option,
)
from bubblecheck.cli.terminal import STATUS, show
from bubblecheck.errors import InputError

_BUBBLE = {True: "yes", False: "no", None: "undecided"}


def classify(
    model: Model = None,
    sigma: Sigma = None,
    vol_table: VolTable = None,
    wings: Wings = None,
    rate: Rate = None,
    dividend: Dividend = None,
    spot: Annotated[list[str] | None, option("With --tau, also measure the bubble.", "S")] = None,
    tau: Annotated[list[str] | None, option("The maturity up to which to look.", "T")] = None,
    style: Annotated[str, option("table or json.", "F", "--format")] = "table",
) -> int:
    """Say whether a model is a bubble, how large, and which prices are finite."""
    from bubblecheck.validation.bubble import under_each_wing, wings_as_data

    chosen("format", style, ("table", "json"))
    dynamics = model_of(model, sigma, vol_table, wings, rate, dividend)
    start, maturity = _one("spot", spot), _one("tau", tau)
    answer: Any
    if start is None:
        answer = bubblecheck.classify(dynamics, tau=maturity)
        by_wing: dict[str, Any] = {
            name: other if isinstance(other, str) else bubblecheck.classify(other, tau=maturity)
            for name, other in under_each_wing(dynamics).items()
        }
    elif maturity is None:
        raise InputError("--spot needs --tau: a bubble's size depends on both")
    else:
        answer = validation.bubble_size(dynamics, tau=maturity, spot=start)
        by_wing = answer.wings
    record = answer.to_dict()
    if style == "json":
        print(json.dumps(record | wings_as_data(by_wing), indent=1, ensure_ascii=False))
    elif by_wing:
        print(getattr(answer, "classification", answer), end="\n\n")
        _side_by_side(by_wing)
    else:
        print(answer)
    return STATUS["inconclusive"] if record["strict_local_martingale"] is None else 0


def _one(name: str, texts: list[str] | None) -> float | None:
    values = numbers(name, *texts) if texts else [None]
    if len(values) > 1:
        raise InputError(f"classify takes one --{name}; got {len(values)}")
    return values[0]


def _side_by_side(by_wing: dict[str, Any]) -> None:
    columns = {
        f"{name} wing": {"a bubble": _BUBBLE[wing.to_dict()["strict_local_martingale"]]}
        | getattr(wing, "rows", dict)()
        for name, wing in by_wing.items()
        if not isinstance(wing, str)
    }
    labels = next(iter(columns.values()))
    show("table", ["", *columns], [[row, *(c[row] for c in columns.values())] for row in labels])
    for name, reason in by_wing.items():
        if isinstance(reason, str):
            print(f"A {name} wing is impossible: {reason}")
