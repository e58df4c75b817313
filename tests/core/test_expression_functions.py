"""Every operation of the expression language against mpmath, in floats and in logarithms."""

import itertools
import operator

import mpmath as mp
import numpy as np
import pytest

from bubblecheck.expressions import lognumber
from bubblecheck.expressions.parser import Expression

NAMES = ["sqrt", "exp", "expm1", "log", "log10", "log1p", "sin", "cos", "tan", "atan"]
NAMES += ["sinh", "cosh", "tanh", "asinh"]
UNARY = {name: getattr(mp, name) for name in NAMES} | {"abs": abs, "log2": lambda x: mp.log(x, 2)}
ALIASES = {"ln": mp.log, "arctan": mp.atan, "arcsinh": mp.asinh, "-": operator.neg}
INFIX = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "<": "lt", "<=": "le"}
INFIX |= {">": "gt", ">=": "ge", "^": "pow", "**": "pow"}
BINARY = {f"(y) {sign} (c)": getattr(operator, name) for sign, name in INFIX.items()} | {
    "pow(y, c)": operator.pow,
    "max(y, c)": max,
    "min(y, c)": min,
    "maximum(y, c)": max,
    "minimum(y, c)": min,
    "where(y > c, y, 2*c)": lambda y, c: y if y > c else 2 * c,
}
# Values of log y: around 1, at the small-argument shortcuts, and beyond the range of floats.
NEAR = [-45.0, -30.0, -9.0, -1.2, -0.1, 0.3, 1.1, 3.0]
FAR = [-1e4, -800.0, 7.0, 30.0, 800.0, 1e4]


def check(text, true, u):
    """Compare at y = exp(u). Where the truth is not real, both evaluations must give NaN."""
    expression = Expression(text, "sigma")
    with mp.workdps(60):
        value = mp.mpmathify(true(mp.exp(u)))
        (sign,), (log,) = expression.in_logs(np.array([u]))
        if mp.im(value):
            assert np.isnan(sign * log), (text, u)
            return
        expected = float(mp.sign(value)), float(mp.log(abs(value)))
        assert (sign, log) == pytest.approx(expected, rel=1e-12, abs=1e-12), (text, u)
        if abs(u) < 700 and abs(expected[1]) < 700:
            plain = expression(np.exp([u]))
            assert plain == pytest.approx(float(value), rel=1e-12, abs=0), (text, u)


def test_no_operation_is_left_out():
    others = {"pow", "max", "min", "where", "negative"}
    assert set(lognumber.OPERATIONS) <= {*UNARY, *INFIX, *others}


@pytest.mark.parametrize(("name", "function"), (UNARY | ALIASES).items())
def test_functions_of_one_argument(name, function):
    # A wave has no digits at huge arguments, and log(exp(exp(800))) is itself out of range.
    waves, exponentials = ("sin", "cos", "tan"), ("exp", "expm1", "sinh", "cosh")
    far = FAR[:2] if name in waves else FAR[:4] if name in exponentials else FAR
    for side, u in itertools.product((1, -1), NEAR + far):
        check(f"{name}({side}*y)", lambda y, side=side: function(side * y), u)


@pytest.mark.parametrize(("text", "function"), BINARY.items())
def test_functions_of_two_arguments(text, function):
    for side, c, u in itertools.product((1, -1), (2, 3, -0.75), NEAR + FAR):
        filled = text.replace("y", f"({side}*y)").replace("c", f"({c})")
        check(filled, lambda y, side=side, c=c: function(side * y, mp.mpf(c)), u)


@pytest.mark.parametrize(("sign", "value"), [("<", 0), ("<=", 1), (">", 0), (">=", 1)])
def test_comparisons_of_equals(sign, value):
    check(f"1 + (y {sign} 1)", lambda y: 1 + value, 0.0)
