"""On a real cluster of two worker processes, on loopback."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from reference import DATA

from bubblecheck import CEV, Call, InputError, LocalVol, mc
from bubblecheck.validation import Report, validate


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_results_are_those_of_the_threaded_run_also_if_a_worker_is_killed(client, cli):
    def run(model, paths, **options):
        found = mc.price(model, Call(3), 1, 3, paths=paths, rng=4, **options)
        return found.value, found.error, found.high

    executor, typed = client.get_executor(pure=False), LocalVol(lambda y: 0.5 * y**1.5)
    assert run(typed, 50_000, executor=executor) == run(typed, 50_000)

    suite = DATA / "suite_format_1.toml"
    assert cli("validate", suite, "--scheduler", client.scheduler.address).returncode == 0
    assert Report.load("reports/latest") == validate(suite)

    victim, pid = next(iter(client.run(os.getpid).items()))
    with ThreadPoolExecutor(1) as background:
        running = background.submit(run, CEV(0.5, 1), 6 * 10**7, executor=executor)
        while not client.processing().get(victim):
            assert not running.done()
            time.sleep(0.01)
        os.kill(pid, signal.SIGKILL)
        assert running.result() == run(CEV(0.5, 1), 6 * 10**7)
    assert pid not in client.run(os.getpid).values()


def test_a_closed_client_or_pool_gives_a_clear_error(client):
    with Client(client.scheduler.address, set_as_default=False) as closed:
        executor = closed.get_executor(pure=False)
    with ThreadPoolExecutor(1) as pool:
        pass
    for gone in (executor, pool):
        with pytest.raises(InputError, match=r"takes no work.*closed"):
            mc.price(CEV(0.5, 1), Call(3), 1, 3, paths=1000, executor=gone)


def test_a_cluster_that_closes_during_a_run_gives_a_clear_error():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, silence_logs=50, **options) as cluster,
        Client(cluster.scheduler_address, timeout=1, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        executor = client.get_executor(pure=False)
        running = background.submit(mc.price, CEV(0.5, 1), Call(3), 1, 3, executor=executor)
        while not cluster.scheduler.tasks:
            assert not running.done()
            time.sleep(0.01)
        cluster.close()
        with pytest.raises(InputError, match="cluster or pool closed"):
            running.result(timeout=60)
