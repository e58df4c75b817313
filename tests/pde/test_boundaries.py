"""The five published conditions away from the paper's θ = 1, and the limits of their grid."""

import numpy as np
import pytest

from bubblecheck import CEV, Call, CustomPayoff, Forward, InputError, Put, pde
from bubblecheck.pde.published.methods import GRID_METHODS

MODEL = CEV(0.5, 1)


def small_grid(theta, steps):
    """So short that the boundary moves every price, and so coarse that any θ is stable."""
    return pde.Grid(cutoff=4, dy=0.25, x_max=8, dx=0.25, dt=1 / steps, theta=theta)


@pytest.mark.parametrize("theta", [0.5, 0.75, 0])
@pytest.mark.parametrize("payoff", [Forward(), Call(1), Put(3)], ids=str)
@pytest.mark.parametrize("method", GRID_METHODS)
def test_every_theta_has_the_limit_of_the_implicit_scheme(method, payoff, theta):
    def limit(theta):
        """The solution as Δτ → 0, by extrapolation, which leaves an error of order Δτ² = 6e-8."""
        coarse, fine = (
            GRID_METHODS[method](MODEL, small_grid(theta, steps), 1.0).scheme([payoff]).final()
            for steps in (4000, 8000)
        )
        return 2 * fine - coarse

    assert limit(theta) == pytest.approx(limit(1), abs=1e-6)


@pytest.mark.parametrize("method", ["ekstrom", "tsuzuki-pitman", "tsuzuki"])
def test_a_constant_inside_an_expression_adds_itself(method):
    shifted, plain = (
        GRID_METHODS[method](MODEL, small_grid(1, 20), 1.0).scheme([payoff]).final()
        for payoff in (CustomPayoff("5 + max(y - 1, 0)"), Call(1))
    )
    assert shifted == pytest.approx(plain + 5, abs=1e-8)


@pytest.mark.parametrize("theta", [1, 0.5, 0.3])
def test_the_forward_of_tsuzuki_obeys_its_condition_at_every_step(theta):
    """θ·v_y after a step + (1 − θ)·v_y before it = −ε_n·Δv/Δτ, with ε_n = 2/(a·n)² at ν = 1."""
    grid = small_grid(theta, 400)
    v = np.concatenate(
        list(GRID_METHODS["tsuzuki"](MODEL, grid, 1.0).scheme([Forward()]).history())
    )
    slope, rate = (v[:, -1] - v[:, -2]) / grid.dy, np.diff(v[:, -1], axis=0) / grid.dt
    assert theta * slope[1:] + (1 - theta) * slope[:-1] == pytest.approx(-0.5 * rate, rel=1e-9)


@pytest.mark.parametrize("method", GRID_METHODS)
def test_too_much_work_is_refused_before_it_starts(method):
    grid = pde.Grid(dy=1e-4, dx=2e-5, dt=1e-7)
    with pytest.raises(InputError, match=r"4e\+12 node-steps; the limit is 1e\+11"):
        pde.price(MODEL, Forward(), 1, 3, method=method, grid=grid)
