import signal
import subprocess
import sys

import pytest

# The command holds the lock on report folders for a while, and says when it has and has had it.
WRITER = """
import time, bubblecheck.cli.terminal as terminal
def write():
    with terminal.WRITING:
        print("writing", flush=True)
        time.sleep(0.5)
        print("written", flush=True)
    time.sleep(60)
terminal.guarded(write)()
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_waits_until_the_report_is_whole(program, name):
    number = getattr(signal, name)
    with subprocess.Popen(
        [*program[:2], WRITER],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline() == "writing\n"
            process.send_signal(number)
            process.send_signal(number)
            assert process.communicate(timeout=30) == ("written\n", "interrupted\n")
            assert process.returncode == 128 + number
        finally:
            process.kill()


FORKER = """
import os, time
from bubblecheck.cli import terminal, workers
def work():
    with workers.processes(2) as pool:
        print(pool.submit(os.getpid).result() != os.getpid(), flush=True)
        pool.submit(time.sleep, 60).result()
terminal.guarded(work)()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a command uses threads")
def test_workers_end_with_a_command_that_is_killed(program):
    with subprocess.Popen([*program[:2], FORKER], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "True\n"
        finally:
            process.kill()
        process.communicate(timeout=30)  # The pipe closes when the last worker has ended.
