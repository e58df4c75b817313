"""European payoffs as users write them: `call(3)`, `min(y, 2)`, `call(95) - call(105)`."""

import ast
import dataclasses
import functools
import re
from typing import Any

from bubblecheck.contracts.custom import CustomPayoff
from bubblecheck.contracts.payoffs import Call, Digital, Forward, Payoff, Power, Put
from bubblecheck.contracts.shape import Contract
from bubblecheck.errors import InputError
from bubblecheck.expressions.calls import bind, split_call
from bubblecheck.expressions.parser import Syntax, constant
from bubblecheck.expressions.tree import FUNCTIONS
from bubblecheck.inputs import choice, shown

PAYOFFS: dict[str, Any] = {
    "forward": Forward,
    "call": Call,
    "put": Put,
    "digital": Digital,
    "power": Power,
}
_TERMS = ("knockout", "knockin", "american")
_NAMED = re.compile(rf"\b({'|'.join(PAYOFFS)})\b", re.IGNORECASE)
_WITH_TERMS = re.compile(r"\b(knock[-_]?(?:out|in)|american)\b", re.IGNORECASE)
_VARIABLE = re.compile(r"\b[yt]\b")
_OTHER_VARIABLE = re.compile(r"\b(s|x|y|s_?t|spot)\b", re.IGNORECASE)
_SIDED_DIGITAL = re.compile(r"\b(digital|binary)[ _]*(call|put)\b", re.IGNORECASE)


def as_payoff(payoff: Any) -> Payoff:
    """A European payoff from one, from text, or from a callable."""
    if isinstance(payoff, Payoff):
        return payoff
    if isinstance(payoff, type) and issubclass(payoff, Contract):
        raise InputError(f"payoff must be an instance, such as Call(3); got {payoff.__name__}")
    if isinstance(payoff, Contract) or (isinstance(payoff, str) and _WITH_TERMS.search(payoff)):
        raise InputError(
            f"only a European payoff will do here, with no barriers or early exercise, and those "
            f"neither nest nor add up; got {shown(str(payoff))}"
        )
    return _parse(payoff) if isinstance(payoff, str) else CustomPayoff(payoff)


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> Payoff:
    if ":" in text and _NAMED.search(text):
        raise InputError(
            f"payoff {shown(text)}: a range of strikes is first:last:step, as in call(80:120:5), "
            "and goes where a list of payoffs does"
        )
    if _SIDED_DIGITAL.search(text):
        raise InputError(
            f"payoff {shown(text)}: a digital call is digital(K), which pays 1 above K, and a "
            "digital put is 1 - digital(K)"
        )
    if (call := split_call(text)) and _is_one_name(call[0], text):
        name = choice("payoff", call[0], [*PAYOFFS, *_TERMS, "or an expression in y"])
        parameters = [field.name for field in dataclasses.fields(PAYOFFS[name])]
        values = bind(name, call[1], parameters, len(parameters))
        built: Payoff = PAYOFFS[name](
            **{key: constant(part, f"{name} parameter {key}") for key, part in values.items()}
        )
        return built
    if not _NAMED.search(text):
        return CustomPayoff(text)
    syntax = Syntax(text, "payoff")
    try:
        total: Payoff = _sum(syntax, syntax.root)
    except RecursionError:
        raise InputError(f"payoff {shown(text)} has too many terms") from None
    return total


def _is_one_name(name: str, text: str) -> bool:
    """Whether text of the form name(…) is meant as one named payoff, perhaps misspelt."""
    if _VARIABLE.search(text) or name in PAYOFFS:
        return not _VARIABLE.search(text)
    is_difference = "-" in name and _NAMED.search(name)
    return not (is_difference or name in FUNCTIONS or _OTHER_VARIABLE.search(text))


def _sum(syntax: Syntax, node: ast.expr) -> Any:
    """A payoff or a number."""
    text = syntax.source(node)
    if not _NAMED.search(text):
        return CustomPayoff(text) if _VARIABLE.search(text) else constant(text, "payoff")
    match node:
        case ast.Name(id=name) | ast.Call(func=ast.Name(id=name)) if name.lower() in PAYOFFS:
            if not _VARIABLE.search(text):
                return _parse(text)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _sum(syntax, operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right):
            a, b = _sum(syntax, left), _sum(syntax, right)
            if isinstance(op, ast.Add | ast.Sub):
                return a + b if isinstance(op, ast.Add) else a - b
            if isinstance(op, ast.Mult) and float in (type(a), type(b)):
                return a * b
            if isinstance(op, ast.Div) and isinstance(b, float):
                return a / b
    raise InputError(
        f"payoff {shown(text)}: named payoffs take numbers, and can only be added and scaled; "
        "write anything else as an expression in y, such as min(max(y - 3, 0), 1)"
    )
