"""Samples of X, for the user's own experiments. `model.f(x)` turns them into prices."""

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array, choice, count, increasing, number, positive_maturity
from bubblecheck.mc.processes.process import Process
from bubblecheck.mc.running.blocks import Task, block_draws, in_order
from bubblecheck.mc.running.run import Rng, as_seed, as_threads
from bubblecheck.models.model import MEASURES, Model, as_model

_MAX_NUMBERS = 10**9


def sample_paths(
    model: Model,
    times: ArrayLike,
    start: float = 0.0,
    *,
    paths: int = 1000,
    measure: str = "f",
    steps: int = 32,
    rng: Rng = None,
    threads: int | None = None,
) -> Array:
    """X at the increasing `times`, of shape (paths, times). Under P^{1/f} it is 0 from T_0 on.

    `start` is a position, `model.f_inverse(spot)`; 0 is the entrance point. CEV and QNV move by
    exact transitions. Other models take at least `steps` split steps, with a bias of order
    1/steps² that is not reported here.

    >>> from bubblecheck import CEV
    >>> sample_paths(CEV(a=0.5, nu=1), [0, 0.5, 1], paths=100, rng=1).shape
    (100, 3)
    """
    as_model(model).require_assumption("The sampler of X")
    start = number("start", start, at_least=0, at_most=1e100)
    if choice("measure", measure, MEASURES) != "f" and start == 0:
        raise InputError(
            "start must be above 0 under measure 1/f, which kills the path at 0; got 0"
        )
    first = int(np.ndim(times) == 1 and np.size(times) > 1 and np.asarray(times)[0] == 0)
    later = increasing("times after 0", np.asarray(times)[1:].tolist() if first else times)
    paths = count("paths", paths, at_least=1, at_most=_MAX_NUMBERS // len(later))
    steps = count("steps", steps, at_least=1, at_most=10**6)
    process, seed = Process.of(model, measure, (start, start), list(later), steps), as_seed(rng)
    out = np.full((paths, first + len(later)), start)

    def fill(offset: int) -> None:
        rows = out[offset : offset + Task.block_size, first:]
        states = process.at_times(start, start, block_draws(seed, 0, offset, len(rows)))
        for column, (fine, _) in zip(rows.T, states, strict=True):
            column[:] = fine

    list(in_order(fill, range(0, paths, Task.block_size), as_threads(threads), None))
    return out


def sample_endpoints(
    model: Model,
    tau: float,
    start: float = 0.0,
    *,
    paths: int = 1000,
    measure: str = "f",
    steps: int = 32,
    rng: Rng = None,
    threads: int | None = None,
) -> Array:
    """X_τ, of shape (paths,). The arguments are those of `sample_paths`."""
    times = [positive_maturity(tau)]
    return sample_paths(
        model, times, start, paths=paths, measure=measure, steps=steps, rng=rng, threads=threads
    )[:, 0]
