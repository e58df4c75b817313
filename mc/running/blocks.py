"""Runs a task over blocks of paths, on threads or on any executor.

A block's random stream depends only on the seed and its index, and results are added in the
order of the blocks. So the answer is the same to the last bit wherever the blocks ran.
"""

import functools
import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.sobol import SobolDraws
from bubblecheck.mc.statistics.summary import Summary

T = TypeVar("T")
R = TypeVar("R")

SCRAMBLINGS = 32  # At least. Their spread gives the error.
_TAIL_PATHS = 2**17  # The tail index is estimated from this many paths.
_BUNDLES = 64  # Jobs in a run: enough to share out evenly, and few enough to cost nothing.
_MOST_IN_BUNDLE = 16  # Blocks. A longer job would be slow to interrupt.
_QUEUED_ON_CLUSTER = 256  # Jobs. Its size is unknown, and a waiting result is small.
_CLOSED = "; was its cluster or pool closed? Start it again, or run without it"


class Task(ABC):
    """Turns random numbers into summands of order 1. It is pickled when it goes to a cluster.

    The result has shape (layers, columns, paths). Layer 0 holds the summands. A task with time
    steps adds the same from steps twice as long, and may add a third layer: any further bias.
    """

    block_size = 2**14
    is_probability = False  # Summands in [0, 1] have a valid band however few the hits.
    has_light_tails = False  # Whether that is known, whatever the sample's extremes suggest.

    @abstractmethod
    def __call__(self, draws: Draws) -> Array: ...


class Totals(NamedTuple):
    paths: Summary
    replicates: Summary  # Of independent units: the paths, or whole scramblings.
    layers: int

    def plus(self, other: "Totals") -> "Totals":
        paths = self.paths + other.paths
        same = self.replicates is self.paths
        return Totals(paths, paths if same else self.replicates + other.replicates, self.layers)


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def block_draws(seed: int, stream: int, index: int, size: int, sobol: bool = False) -> Draws:
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, index))
    return (SobolDraws if sobol else Draws).seeded(sequence, size)


@dataclass(frozen=True)
class Blocks:
    task: Task
    paths: int
    seed: int
    stream: int
    sobol: bool
    scramblings: int = SCRAMBLINGS

    @property
    def size(self) -> int:
        if not self.sobol:
            return self.task.block_size
        return min(self.task.block_size, 2 ** ((self.paths // self.scramblings).bit_length() - 1))

    def total(self, threads: int, executor: Executor | None) -> Totals:
        # Freeing one large array makes glibc keep a block's temporaries mapped, for 2× the speed.
        np.empty(4 * 10**6)
        count = -(-self.paths // self.size)
        bundle = min(max(count // _BUNDLES, 1), _MOST_IN_BUNDLE)
        bundles = (range(i, min(i + bundle, count)) for i in range(0, count, bundle))
        threads = min(threads, count)
        return functools.reduce(Totals.plus, in_order(self._bundle, bundles, threads, executor))

    def _bundle(self, indices: range) -> Totals:
        return functools.reduce(Totals.plus, map(self._block, indices))

    def _block(self, index: int) -> Totals:
        size = self.size if self.sobol else min(self.size, self.paths - index * self.size)
        tails = not self.task.is_probability and index * self.size < _TAIL_PATHS
        # The run refuses totals that are not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            layers = self.task(block_draws(self.seed, self.stream, index, size, self.sobol))
            if len(layers) > 1:
                layers[1] -= layers[0]
            paths = Summary.of(layers.reshape(-1, size), tails * layers.shape[1])
        return Totals(paths, Summary.of(paths.mean[:, None]) if self.sobol else paths, len(layers))


def in_order(
    function: Callable[[T], R], items: Iterable[T], threads: int, executor: Executor | None
) -> Iterator[R]:
    """`map`, in parallel, with a bounded number of results waiting."""
    if executor is None and threads == 1:
        yield from map(function, items)
        return
    pool = executor or ThreadPoolExecutor(threads)
    waiting: deque[Future[R]] = deque()
    try:
        for item in items:
            waiting.append(_submitted(pool, function, item))
            if len(waiting) > (_QUEUED_ON_CLUSTER if executor else 4 * threads):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except (CancelledError, BrokenExecutor) as error:
        raise InputError(f"the executor stopped before the work was done{_CLOSED}") from error
    finally:
        for future in waiting:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def _submitted(pool: Executor, function: Callable[[T], R], item: T) -> Future[R]:
    try:
        return pool.submit(function, item)
    except (TypeError, ValueError):  # The work itself cannot be sent.
        raise
    except Exception as error:  # Dask's own classes have no narrower base.
        raise InputError(f"the executor takes no work{_CLOSED}") from error
