"""Models and payoffs as users write them on the command line and in files."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

from bubblecheck.contracts.payoffs import (
    Call,
    CustomPayoff,
    Digital,
    Forward,
    Payoff,
    PayoffLike,
    Power,
    Put,
)
from bubblecheck.errors import InputError
from bubblecheck.expressions.parser import MAX_LENGTH, constant
from bubblecheck.inputs import choice, shown
from bubblecheck.models.localvol import LocalVol
from bubblecheck.models.model import Model
from bubblecheck.models.parametric import CEV, QNV

# Name: constructor, its parameters in order, and how many of them must be given.
_Signature = tuple[Callable[..., Any], list[str], int]
_MODELS: dict[str, _Signature] = {"cev": (CEV, ["a", "nu", "beta"], 1), "qnv": (QNV, ["b", "l"], 2)}
PAYOFFS: dict[str, _Signature] = {
    "forward": (Forward, [], 0),
    "call": (Call, ["strike"], 1),
    "put": (Put, ["strike"], 1),
    "digital": (Digital, ["strike"], 1),
    "power": (Power, ["p"], 1),
}
_SPEC = re.compile(r"\s*([A-Za-z_][\w-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)


def parse_model(model: str | None, sigma: str | None) -> Model:
    """The model named by exactly one of a spec such as `cev(a=0.5, nu=1/3)` and a σ expression."""
    if (model is None) == (sigma is None):
        raise InputError('give exactly one of a model, such as "cev(a=0.5, nu=1)", and a sigma')
    if sigma is not None:
        return _local_vol(sigma)
    match = _SPEC.fullmatch(model or "")
    if not match:
        raise InputError(
            f'model must look like "cev(a=0.5, nu=1)" or "qnv(b=1, l=-1)"; got {shown(model)}. '
            "A volatility function is given as sigma"
        )
    name = choice("model", match[1].lower(), _MODELS)
    built: Model = _build(name, match[2], _MODELS[name])
    return built


def as_payoff(payoff: PayoffLike) -> Payoff:
    """A Payoff from one, from text such as `call(3)` or `min(y, 2)`, or from a callable."""
    if isinstance(payoff, Payoff):
        return payoff
    if isinstance(payoff, type) and issubclass(payoff, Payoff):
        raise InputError(f"payoff must be an instance, such as Call(3); got {payoff.__name__}")
    return _parse_payoff(payoff) if isinstance(payoff, str) else CustomPayoff(payoff)


def as_payoffs(payoffs: Sequence[PayoffLike]) -> list[Payoff]:
    """A non-empty list of payoffs."""
    if isinstance(payoffs, str) or not isinstance(payoffs, Sequence) or not payoffs:
        raise InputError(f"payoffs must be a list of one or more payoffs; got {shown(payoffs)}")
    return [as_payoff(payoff) for payoff in payoffs]


_local_vol = functools.lru_cache(maxsize=32)(LocalVol)


@functools.lru_cache(maxsize=1024)
def _parse_payoff(text: str) -> Payoff:
    if re.search(
        r"[-+*]\s*(call|put|digital)\b|^\s*(call|put|digital)\s*\([^()]*\)\s*[-+*/]", text
    ):
        raise InputError(
            f"payoff {shown(text)}: write a combination as an expression in y, "
            "such as max(y - 3, 0) - max(y - 4, 0)"
        )
    match = _SPEC.fullmatch(text)
    if match and not re.search(r"\by\b", text):
        name = choice("payoff", match[1].lower(), [*PAYOFFS, "or an expression in y"])
        built: Payoff = _build(name, match[2], PAYOFFS[name])
        return built
    return CustomPayoff(text)


def _build(name: str, arguments: str | None, signature: _Signature) -> Any:
    constructor, parameters, required = signature
    if len(arguments or "") > MAX_LENGTH:
        raise InputError(f"the arguments of {name} exceed {MAX_LENGTH} characters")
    parts = re.split(r",(?![^()]*\))", arguments) if arguments and arguments.strip() else []
    usage = f"{name} takes ({', '.join(parameters)}); got {name}({shown(arguments or '')[1:-1]})"
    if len(parts) > len(parameters):
        raise InputError(usage)
    values: dict[str, float] = {}
    for part, positional in zip(parts, parameters, strict=False):
        key, _, text = part.rpartition("=")
        key = key.strip().lower() or positional
        key = choice(f"{name} parameter", "strike" if key == "k" else key, parameters)
        if key in values:
            raise InputError(f"{name} is given {key} twice")
        values[key] = constant(text, f"{name} parameter {key}")
    if any(parameter not in values for parameter in parameters[:required]):
        raise InputError(usage)
    return constructor(**values)
