import numpy as np
import pytest

from bubblecheck.pde.published.scheme import Boundary, Scheme


def error(theta, nodes, steps, stretched=False):
    """v_τ = v″ + 2v′ on [0, π], whose solution e^(−2τ−y)·sin y is known."""
    y = np.linspace(0, np.pi, nodes + 1)
    y = y - 0.4 * np.sin(y) if stretched else y
    start = (np.exp(-y) * np.sin(y))[:, None]
    scheme = Scheme(
        y, np.ones(nodes - 1), 2.0, theta, np.linspace(0, 0.5, steps + 1), start, Boundary()
    )
    return np.abs(scheme.final() - start / np.e).max()


@pytest.mark.parametrize(("theta", "order"), [(1, 1), (0.75, 1), (0.5, 2)])
def test_order_in_time(theta, order):
    assert np.log2(error(theta, 8000, 20) / error(theta, 8000, 40)) == pytest.approx(
        order, abs=0.05
    )


@pytest.mark.parametrize("stretched", [False, True])
def test_order_2_in_space(stretched):
    ratio = error(0.5, 40, 2000, stretched) / error(0.5, 80, 2000, stretched)
    assert np.log2(ratio) == pytest.approx(2, abs=0.05)


def test_the_explicit_scheme_converges_when_it_is_stable():
    assert np.log2(error(0, 20, 100) / error(0, 40, 400)) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("count", [2, 16, 19])
@pytest.mark.parametrize("theta", [1, 0.6])
def test_payoffs_side_by_side_equal_a_dense_solve(count, theta):
    rng, y, times = np.random.default_rng(1), np.linspace(0, 1, 12), np.linspace(0, 1, 4)
    start, source = rng.random((12, count)), rng.random((3, count))
    boundary = Boundary((-0.3, 1.2), (0.1, 0.4), source)
    scheme = Scheme(y, y[1:-1] ** 2, 0.0, theta, times, start, boundary)
    generator = np.diff(np.eye(12), 2, axis=0) * (y[1:-1, None] / y[1]) ** 2 / 3
    new, old = (np.eye(12) + k * np.pad(generator, ((1, 1), (0, 0))) for k in (-theta, 1 - theta))
    new[-1, -2:], old[-1, -2:] = boundary.new, boundary.old
    expected = [start]
    for row in source:
        expected.append(np.linalg.solve(new, old @ expected[-1] + np.eye(12)[:, -1:] * row))
    assert np.concatenate(list(scheme.history())) == pytest.approx(np.array(expected), abs=1e-12)
    assert scheme.final() == pytest.approx(expected[-1], abs=1e-12)
