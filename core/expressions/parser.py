"""Arithmetic expressions typed by users. They are parsed from a whitelist and never executed."""

import ast
import functools
import math
import re
import warnings
from typing import Any, NoReturn

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.expressions.tree import (
    FUNCTIONS,
    OPERATIONS,
    TIME,
    Tree,
    evaluate,
    evaluate_in_logs,
    nodes,
)
from bubblecheck.inputs import Array, choice, shown

MAX_LENGTH = 2000
MAX_DEPTH = 100

_ALIASES = {"ln": "log", "arctan": "atan", "arcsinh": "asinh", "maximum": "max", "minimum": "min"}
_ARITY = {"pow": 2, "max": 2, "min": 2, "where": 3}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "pow"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


class Syntax:
    """Text as Python's parser sees it. Errors name its `role`, and the column."""

    def __init__(self, text: str, role: str) -> None:
        self.text, self._role = " ".join(text.split()), role
        if not self.text:
            raise InputError(f"{role} is empty")
        if len(self.text) > MAX_LENGTH:
            raise InputError(f"{role} has {len(self.text)} characters; the limit is {MAX_LENGTH}")
        self.root = self._parse()

    def source(self, node: ast.expr) -> str:
        """A part, as the user typed it."""
        return self.text[self._column(node.col_offset) : self._column(node.end_col_offset or 0)]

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

    def _column(self, offset: int) -> int:
        """The position in the user's text of a position in the text with ^ spelled **."""
        return len(re.sub(r"\^ ?", "^", self.text.replace("^", "^ ")[:offset]))

    def _fail(self, column: int, problem: str) -> NoReturn:
        place = f"at {shown(self.text[column:][:20])}" if column < len(self.text) else "its end"
        raise InputError(
            f"{self._role} {shown(self.text)}, column {column + 1} ({place}): {problem}"
        ) from None


class Expression(Syntax):
    """An expression in one variable, or in none, and in the time t if that is `timed`."""

    def __init__(
        self, text: str, role: str, variable: str | None = "y", timed: bool = False
    ) -> None:
        super().__init__(text, role)
        self._variable, self._timed = variable, timed
        self.tree = self._convert(self.root, depth=0)
        self.uses_time = TIME in nodes(self.tree)

    def __call__(self, y: Array, t: Any = None) -> Array:
        with np.errstate(all="ignore"):
            return evaluate(self.tree, y, t) + np.zeros_like(y)

    def in_logs(self, u: Array, t: Any = None) -> tuple[Array, Array]:
        """The sign and log-magnitude at y = exp(u), for u far outside the range of floats."""
        with np.errstate(all="ignore"):
            sign, log = evaluate_in_logs(self.tree, u, t)
            return sign + np.zeros_like(u + log), log + 0 * sign + np.zeros_like(u)

    def _convert(self, node: ast.expr, depth: int) -> Tree:
        column = self._column(node.col_offset)
        if depth > MAX_DEPTH:
            self._fail(column, f"it is nested more than {MAX_DEPTH} deep")

        def apply(name: str, *operands: ast.expr) -> Tree:
            parts = [self._convert(part, depth + 1) for part in operands]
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
            case ast.Name(id="t") if self._timed:
                return TIME
            case ast.Name(id="t") if self._variable:
                self._fail(
                    column, f"{self._role} cannot depend on the time t; only sigma and rates can"
                )
            case ast.Name(id=name):
                variables = [self._variable, *[TIME] * self._timed]
                valid = [*filter(None, variables), *_CONSTANTS]
                return _CONSTANTS[self._known(column, "name", name, valid)]
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._convert(operand, depth + 1)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return apply("negative", operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
                return apply(_BINARY[type(op)], left, right)
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                return apply(_COMPARISONS[type(op)], left, right)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                name = self._known(column, "function", _ALIASES.get(name, name), [*FUNCTIONS])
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
            value = float(OPERATIONS[name](*parts))
        if not math.isfinite(value):
            self._fail(column, "this constant is not a finite number")
        return value

    def _known(self, column: int, kind: str, name: str, valid: list[str]) -> str:
        try:
            return choice(kind, name, valid)
        except InputError as error:
            self._fail(column, str(error))


def constant(text: str, role: str) -> float:
    """The value of an expression with no variable, such as 1/3."""
    return float(Expression(text, role, variable=None)(np.zeros(())))
