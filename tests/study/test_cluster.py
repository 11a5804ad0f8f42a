"""A real scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import bestand
from bestand import InputError
from bestand.common import cluster
from bestand.valuation import Market, Rules, simulate
from bestand.valuation.standard.portions import value_in_portions
from tests import support

pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def numbers(content, above=()):
    if isinstance(content, dict | list):
        items = content.items() if isinstance(content, dict) else enumerate(content)
        return {key: value for name, own in items for key, value in numbers(own, (*above, name)).items()}
    return {above: content} if isinstance(content, int | float) else {}


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    from distributed import Client

    place = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:

        def start(*words):
            line = [sys.executable, "-m", "dask", *words, *LOOPBACK, "--scheduler-file", "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(line, cwd=place, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".") for _ in range(2)]
        while not (place / "scheduler.json").exists():
            assert scheduler.poll() is None
            time.sleep(0.1)
        with Client(scheduler_file=place / "scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, workers


def test_portions_on_a_cluster_share_one_pool(dask):
    portfolio = support.random_portfolio(120, product="endowment")
    given = portfolio, support.bases(), simulate(support.CURVE.shifted(-0.015), Market(scenarios=16), years=40), Rules()
    with cluster.connected(dask[0]):
        remote = value_in_portions(*given, portion=40, whole=0)
    assert remote.path_costs == pytest.approx(value_in_portions(*given, portion=40, whole=0).path_costs, rel=1e-9)
    assert remote.total.option_cost > 0


def test_a_cluster_gives_the_local_figures_also_when_workers_die(dask, finished, folder, monkeypatch):
    address, workers = dask
    local, calls, result = numbers(json.loads((finished / "results/results.json").read_bytes())), [], cluster._result

    def killing(*given):
        calls.append(None)
        if len(calls) == 12:
            workers[0].kill()
        return result(*given)

    def fail(item):
        raise InputError(f"of {item}", "second")

    monkeypatch.setattr(cluster, "_result", killing)
    done = bestand.run(folder, scheduler=address, fresh=True)
    assert (len(calls) > 20, workers[0].poll() is None, workers[1].poll()) == (True, False, None)
    assert numbers(done.figures) == pytest.approx(local, rel=1e-9, abs=1e-12)

    with cluster.connected(address):
        with pytest.raises(InputError) as caught:
            list(cluster.spread(fail, [7]))
        assert caught.value.problems == ("of 7", "second")
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "code_version", lambda: "other")
            with pytest.raises(InputError, match="another version"):
                list(cluster.spread(abs, [1]))
        workers[1].kill()
        monkeypatch.setattr(cluster, "PATIENCE", 0.0)
        with pytest.raises(InputError, match="has no worker"):
            list(cluster.spread(abs, [1]))


def test_an_unreachable_scheduler_is_a_clear_error(command, folder, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING", 0.3)
    with socket.socket() as ours:  # bound, so that nobody else has the port, and not listening
        ours.bind(("127.0.0.1", 0))
        done = command("run", folder, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert done.exit_code == 2
    assert "no Dask scheduler answers" in done.stderr


@pytest.mark.parametrize("threads", ["1", "5"])
def test_the_number_of_threads_changes_no_byte(finished, folder, monkeypatch, threads):
    monkeypatch.setenv("BESTAND_THREADS", threads)
    done = bestand.run(folder, fresh=True)
    assert (done.folder / "results.json").read_bytes() == (finished / "results/results.json").read_bytes()
