import numpy as np
import pytest

from bubblecheck import InputError
from bubblecheck.expressions.parser import Expression

Y = np.array([0.3, 1.5, 7.0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-y^2", -(Y**2)),
        ("2^y^2 / 2**y", 2 ** (Y**2 - Y)),
        ("(y - 2)^2 + (y - 2)^3", (Y - 2) ** 2 + (Y - 2) ** 3),
        ("max(y - 1, 0, 0.7) + min(y, 2)", np.maximum(Y - 1, 0.7) + np.minimum(Y, 2)),
        ("where(y > 1, ln(y), pi)", np.where(Y > 1, np.log(Y), np.pi)),
        (
            "sinh(y)*atan(y) - expm1(-y)*log1p(y)",
            np.sinh(Y) * np.arctan(Y) - np.expm1(-Y) * np.log1p(Y),
        ),
    ],
)
def test_plain_and_logarithmic_arithmetic_give_the_value(text, expected):
    expression = Expression(text, "sigma")
    sign, log = expression.in_logs(np.log(Y))
    assert expression(Y) == pytest.approx(expected, rel=1e-14)
    assert sign * np.exp(log) == pytest.approx(expected, rel=1e-13)


def test_works_far_beyond_the_range_of_floats():
    _, log = Expression("y^2*log(2 + y)", "sigma").in_logs(np.array([1e6]))
    assert log == pytest.approx(2e6 + np.log(1e6), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y^2 + sqr(y)", "column 7 .*did you mean 'sqrt'"),
        ("0.2*x", "column 5 .* unknown name 'x'"),
        ("2 y", "column 3 .* operator"),
        ("y*(1 + y", "never closed"),
        ("__import__('os').system('true')", "column 12 .* not arithmetic"),
        ("y.real", "not arithmetic"),
        ("(lambda: 1)()", "not arithmetic"),
        ("y if y else 1", "not arithmetic"),
        ("9^9^9^9", "not a finite number"),
        ("log(y, 2)", "takes 1 argument"),
        ("", "empty"),
        ("y+" * 1500 + "y", "the limit is 2000"),
        ("-" * 500 + "y", "nested more than 100"),
        ("(" * 900 + "y" + ")" * 900, "nested more than 100"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_arithmetic_is_refused_at_its_place(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text, "sigma")
