"""How a command meets the terminal: errors, Ctrl-C, progress and output formats."""

import contextlib
import functools
import io
import json
import math
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

from bubblecheck.errors import InputError
from bubblecheck.validation.files.folder import WRITING
from bubblecheck.validation.files.spreadsheet import csv_text

STATUS = {"agree": 0, "disagree": 1, "inconclusive": 3}
_BAD_INPUT, _CRASH, _CLOSED_PIPE = 2, 70, 141
# Of the columns that a table shows shorter than a price.
_DIGITS = dict.fromkeys(("error", "band", "bias"), 2) | dict.fromkeys(
    ("implied_vol", "delta", "gamma", "theta", "vega", "rho"), 6
)
_SIGNALLED = 128  # Plus the signal's number, as shells report it.


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    """A command that exits with the status that it returns, or with that of its error."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        _run(functools.partial(command, **options))

    return run


def _run(command: Callable[[], int]) -> NoReturn:
    """Run a command and exit with its status.

    It runs in a second thread, because compiled code cannot be interrupted and the first must be
    free to answer Ctrl-C.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="backslashreplace" if stream.isatty() else "replace",
                encoding=None if stream.isatty() else "utf-8",
            )
    status = [_CRASH]
    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")

    def work() -> None:
        try:
            status[0] = command()
            sys.stdout.flush()
        except InputError as error:
            status[0] = _BAD_INPUT
            tell(f"error: {error}")
        except BrokenPipeError:
            os._exit(_CLOSED_PIPE)
        except Exception:  # Our own fault. The status must not read as a disagreement.
            traceback.print_exc()

    worker = threading.Thread(target=work, daemon=True)
    with _stopping_between_reports():
        worker.start()
        while worker.is_alive():
            worker.join(0.1)
    sys.exit(status[0])


@contextlib.contextmanager
def _stopping_between_reports() -> Iterator[None]:
    """Ctrl-C, SIGTERM and SIGHUP end the process, but not while a folder is half written."""
    stopping = threading.Lock()

    def stop(number: int, frame: object) -> None:
        if stopping.acquire(blocking=False):  # A second signal must not cut the wait short.
            with WRITING:
                with contextlib.suppress(OSError):  # After SIGHUP there is no terminal.
                    os.write(2, b"\x1b[?25h\n" * os.isatty(2) + b"interrupted\n")
                os._exit(_SIGNALLED + number)

    names = ("SIGINT", "SIGTERM", "SIGHUP") * (
        threading.current_thread() is threading.main_thread()
    )
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # A signal that the caller ignores, as nohup does, stays ignored.
    before = {n: signal.signal(n, stop) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int, str], None] | None]:
    """On standard error, and only if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting; the first run also compiles", total=None)
        yield lambda done, total, label: bar.update(
            task, completed=done, total=total, description=label
        )


def show(style: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if style == "csv":
        print(csv_text(header, rows), end="")
    elif style == "json":
        records = [
            {k: "inf" if v == math.inf else v for k, v in zip(header, row, strict=True)}
            for row in rows
        ]
        print(json.dumps(records, indent=1, ensure_ascii=False, allow_nan=False, default=str))
    else:
        cells = [
            list(header),
            *(
                [_cell(name, value) for name, value in zip(header, row, strict=True)]
                for row in rows
            ),
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            print("  ".join(map(str.ljust, row, widths)).rstrip())


def _cell(name: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.{_DIGITS.get(name, 10)}g}"
    return "" if value is None else printable(str(value))


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
