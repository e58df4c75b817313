"""Arithmetic expressions typed by users. They are parsed from a whitelist and never executed."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions import lognumber
from bubblecheck.inputs import Array, choice, shown

MAX_LENGTH = 2000
MAX_DEPTH = 100

# A tree is a constant, the variable (None), or an operation's name followed by its arguments.
Tree = float | None | tuple[Any, ...]

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ("sqrt", "abs", "exp", "expm1", "log", "log2", "log10", "log1p", "pow")
    },
    **{
        name: getattr(np, name)
        for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh")
    },
    "max": np.maximum,
    "min": np.minimum,
    "where": lambda test, a, b: np.where(test != 0, a, b),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **_FUNCTIONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "<": lambda a, b: 1.0 * np.less(a, b),
    "<=": lambda a, b: 1.0 * np.less_equal(a, b),
    ">": lambda a, b: 1.0 * np.greater(a, b),
    ">=": lambda a, b: 1.0 * np.greater_equal(a, b),
    "negative": np.negative,
}
_ALIASES = {"ln": "log", "arctan": "atan", "arcsinh": "asinh", "maximum": "max", "minimum": "min"}
_ARITY = {"pow": 2, "max": 2, "min": 2, "where": 3}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "pow"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


class Expression:
    """A parsed expression in one variable, or in none. `role` names it in error messages."""

    def __init__(self, text: str, role: str, variable: str | None = "y") -> None:
        self.text = " ".join(text.split())
        self._role, self._variable = role, variable
        if not self.text:
            raise InputError(f"{role} is empty")
        if len(self.text) > MAX_LENGTH:
            raise InputError(f"{role} has {len(self.text)} characters; the limit is {MAX_LENGTH}")
        self._tree = self._convert(self._parse(), depth=0)

    def __call__(self, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return _evaluate(self._tree, y, _OPERATIONS, np.float64) + np.zeros_like(y)

    def in_logs(self, u: Array) -> tuple[Array, Array]:
        """The sign and log-magnitude at y = exp(u), for u far outside the range of floats."""
        with np.errstate(all="ignore"):
            y = lognumber.LogNumber(1.0, u)
            sign, log = _evaluate(self._tree, y, lognumber.OPERATIONS, lognumber.of)
            return sign + np.zeros_like(u), log + 0 * sign + np.zeros_like(u)

    def constants(self) -> list[float]:
        """The magnitudes of its constants: the places where a narrow feature is most likely."""
        return [abs(c) for c in _constants(self._tree) if c != 0]

    def _parse(self) -> ast.expr:
        if stray := re.search(r"[^A-Za-z0-9_+\-*/^().,<>= ]", self.text):
            self._fail(stray.start(), f"{stray.group()!r} is not arithmetic")
        source = self.text.replace("^", "**")
        try:
            with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
                return ast.parse(source, mode="eval").body
        except SyntaxError as error:
            if "too many nested" not in error.msg:
                offset = error.offset - 1 if error.offset else len(source)
                if gap := re.search(r"(?<=[\w.)]) +(?=[\w.])|(?<=\))(?=\w)", source):
                    offset = gap.end()
                problem = error.msg if "'('" in error.msg or "')'" in error.msg else None
                self._fail(self._column(offset), problem or "an operator or a value is missing")
        except (RecursionError, MemoryError):
            pass
        self._fail(0, f"it is nested more than {MAX_DEPTH} deep")

    def _convert(self, node: ast.expr, depth: int) -> Tree:
        column = self._column(node.col_offset)
        if depth > MAX_DEPTH:
            self._fail(column, f"it is nested more than {MAX_DEPTH} deep")

        def apply(name: str, *nodes: ast.expr) -> Tree:
            parts = [self._convert(part, depth + 1) for part in nodes]
            if name in ("max", "min"):
                return functools.reduce(lambda a, b: self._fold(column, name, [a, b]), parts)
            return self._fold(column, name, parts)

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if value > 1e308:
                    self._fail(column, "the number is too large")
                return float(value)
            case ast.Name(id=name) if name == self._variable:
                return None
            case ast.Name(id=name):
                variables = [self._variable] if self._variable else []
                return _CONSTANTS[self._known(column, "name", name, [*variables, *_CONSTANTS])]
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._convert(operand, depth + 1)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return apply("negative", operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
                return apply(_BINARY[type(op)], left, right)
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                return apply(_COMPARISONS[type(op)], left, right)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                name = self._known(column, "function", _ALIASES.get(name, name), [*_FUNCTIONS])
                arity = _ARITY.get(name, 1)
                if len(args) != arity and not (name in ("max", "min") and len(args) > arity):
                    self._fail(column, f"{name} takes {arity} argument(s), not {len(args)}")
                return apply(name, *args)
            case ast.Compare(ops=[_, _]):
                self._fail(column, "write two comparisons as a product, as in (y > 1)*(y < 3)")
        self._fail(column, "this is not arithmetic")

    def _fold(self, column: int, name: str, parts: list[Tree]) -> Tree:
        if not all(isinstance(part, float) for part in parts):
            return (name, *parts)
        with np.errstate(all="ignore"):
            value = float(_OPERATIONS[name](*parts))
        if not math.isfinite(value):
            self._fail(column, "this constant is not a finite number")
        return value

    def _known(self, column: int, kind: str, name: str, valid: list[str]) -> str:
        try:
            return choice(kind, name, valid)
        except InputError as error:
            self._fail(column, str(error))

    def _column(self, offset: int) -> int:
        """The position in the user's text of a position in the text with ^ spelled **."""
        return len(re.sub(r"\^ ?", "^", self.text.replace("^", "^ ")[:offset]))

    def _fail(self, column: int, problem: str) -> NoReturn:
        place = f"at {shown(self.text[column:][:20])}" if column < len(self.text) else "its end"
        raise InputError(
            f"{self._role} {shown(self.text)}, column {column + 1} ({place}): {problem}"
        ) from None


def constant(text: str, role: str) -> float:
    """The value of an expression with no variable, such as 1/3."""
    return float(Expression(text, role, variable=None)(np.zeros(())))


def _evaluate(tree: Tree, y: Any, operations: dict[str, Any], lift: Callable[[float], Any]) -> Any:
    if isinstance(tree, tuple):
        return operations[tree[0]](*(_evaluate(part, y, operations, lift) for part in tree[1:]))
    return y if tree is None else lift(tree)


def _constants(tree: Tree) -> Iterator[float]:
    if isinstance(tree, tuple):
        for part in tree[1:]:
            yield from _constants(part)
    elif tree is not None:
        yield tree
