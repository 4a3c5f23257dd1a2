"""Searches on a real Dask cluster of two worker processes, on the loopback interface."""

import os
import socket
import threading
import time
from pathlib import Path

import pytest
from support.design import grid_town
from support.instances import Recorder

import viario
from viario import core
from viario.core.engines import probe
from viario.core.engines.restarts import run_restarts
from viario.core.engines.searches import Remote, SearchLimits

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    (folder / "viario").symlink_to(Path(viario.__file__).parent)
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder), "silence_logs": 50}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)  # the workers inherit the path, and so find this checkout
        with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
            yield cluster


def searches(town):
    return {
        "district": lambda **options: core.district(
            town.zones, 6, population="population", max_iterations=800, **options
        ).zones["district"],
        "tariff": lambda **options: core.tariff_zones(
            town.stops, town.lines, town.fares, max_zones=3, max_iterations=500, **options
        ).stops["zone"],
        "routing": lambda **options: core.route_vehicles(
            town.customers[:25], town.depots, town.fleet, max_iterations=60, **options
        ).visits["stop_id"],
        "design": lambda **options: core.design_network(
            *grid_town(4, 3, 2, 7000, 6), cost_model="bpr", max_iterations=40, **options
        ).roads["direction"],
    }


@pytest.mark.parametrize("name", ["district", "tariff", "routing", "design"])
def test_the_result_is_that_of_one_machine(cluster, town, name):
    search = searches(town)[name]
    options = {"engine": "stock", "restarts": 3}
    assert list(search(scheduler=cluster.scheduler_address, **options)) == list(search(**options))


def test_bundles_cross_to_a_restart_and_back(monkeypatch, tmp_path):
    def search_factory(request, monitor):
        return lambda problem, number, seconds, stage: request._replace(method=(problem, number))

    # The workers are threads of this process, so they too see the factory as a part of the core.
    search_factory.__module__ = probe.__name__
    search_factory.__qualname__ = "search_factory"
    monkeypatch.setattr(probe, "search_factory", search_factory, raising=False)
    local = {"processes": False, "dashboard_address": None, "local_directory": str(tmp_path), "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", host="127.0.0.1", **local) as threads:
        limits = SearchLimits(
            "auto", 60, iterations=1, restarts=2, threads=1, seed=0, scheduler=threads.scheduler_address
        )
        results = run_restarts(None, 2, limits, Recorder(), Remote(search_factory, limits))
    assert [[result.method for result in restarts] for restarts in results] == [[(0, 0), (0, 1)], [(1, 2), (1, 3)]]
    assert type(results[0][0]) is SearchLimits


def test_a_killed_worker_changes_nothing(cluster, town):
    options = {"population": "population", "max_iterations": 25_000, "restarts": 2, "engine": "stock"}
    killed = []

    def kill_a_busy_worker():
        with distributed.Client(cluster, set_as_default=False) as client:
            busy = []
            while not busy:
                time.sleep(0.02)
                busy = [worker for worker, tasks in client.processing().items() if "call_serve" in str(tasks)]
            killed.append(client.run(os.getpid, workers=busy[:1])[busy[0]])
        os.kill(killed[0], 9)

    killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
    killer.start()
    plan = core.district(town.zones, 6, scheduler=cluster.scheduler_address, **options)
    killer.join(5)
    assert killed
    assert plan.objective == core.district(town.zones, 6, **options).objective


def test_a_cancel_frees_the_workers(cluster, town):
    options = {"engine": "stock", "scheduler": cluster.scheduler_address}

    class Impatient(Recorder):
        def is_cancelled(self):
            return len(self.fractions) > 15

    with pytest.raises(core.Cancelled):
        core.route_vehicles(
            town.customers, town.depots, town.fleet, time_limit=1e4, restarts=2, monitor=Impatient(), **options
        )
    assert len(searches(town)["district"](**options)) == len(town.zones)  # which would wait for hours behind them


def test_an_unreachable_scheduler_is_named(town, monkeypatch):
    monkeypatch.setattr("viario.core.engines.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:  # bound by this test, and not listening
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(core.EngineError, match=f'The scheduler "{address}" cannot be reached'):
            searches(town)["district"](scheduler=address, engine="stock")
