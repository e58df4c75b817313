"""Where a command's work runs: on a Dask cluster, or in processes on this machine."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from bubblecheck.cli.terminal import tell
from bubblecheck.errors import InputError

_OWN_THREADS = 2  # The command's, and the one that only waits for a signal.
_MOST_PROCESSES = 8  # Each may take 200 MB.


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install bubblecheck with its dask extra"
        ) from None
    # Dask logs a traceback for a lost scheduler, of which our own error says enough.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            tell(f"note: the scheduler at {address} has no workers yet; waiting for one")
        yield client.get_executor(pure=False, retries=2)


@contextmanager
def processes(count: int) -> Iterator[Executor | None]:
    """Copies of this process. A report's parts are mostly Python, which threads take turns at.

    It gives None, for threads, where forking is unsafe: off Linux, or beside other threads.
    """
    if count == 1 or sys.platform != "linux" or threading.active_count() > _OWN_THREADS:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor  # Not at the top, to keep --help fast.
    from multiprocessing import get_context

    context = get_context("fork")
    with ProcessPoolExecutor(min(count, _MOST_PROCESSES), context, _follow_parent) as pool:
        pool.submit(int).result()  # Forks them all, before a progress bar starts its thread.
        yield pool


def _follow_parent() -> None:
    """Leave an interrupt to the parent, and end when it does, even if it is killed."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
