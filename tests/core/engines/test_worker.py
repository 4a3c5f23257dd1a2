"""The worker process: what crosses its pipes, and what happens when it cannot start, dies or is cancelled."""

import io
import os
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from support.instances import Recorder, awkward_network, log_of, needs_numba, two_roads

from viario import core
from viario.core.engines import interpreter, messages
from viario.core.engines.dispatch import run_job
from viario.core.engines.probe import ProbeAnswer, ProbeRequest, probe


@pytest.fixture
def workers(monkeypatch):
    """Makes the core behave as it does inside QGIS, and lists the processes that it starts."""
    started = []
    start = subprocess.Popen
    if "qgis" not in sys.modules:
        monkeypatch.setitem(sys.modules, "qgis", types.ModuleType("qgis"))
    monkeypatch.setenv("VIARIO_PYTHON", sys.executable)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **options: started.append(start(*args, **options)) or started[-1]
    )
    yield started
    assert all(process.returncode is not None for process in started)


def test_arrays_and_values_cross_a_pipe_unchanged():
    stream = io.BytesIO(b"a start-up script's greeting")
    stream.seek(0, io.SEEK_END)
    grid = np.arange(6.0).reshape(2, 3).T
    messages.send(stream, "job", {"grid": grid, "none": np.zeros(0, np.uint32), "limit": np.inf, "n": np.int64(3)})
    kind, body = messages.receive(io.BytesIO(stream.getvalue()))
    assert (kind, body["limit"], body["n"], body["none"].dtype) == ("job", np.inf, 3, np.uint32)
    assert body["grid"].tolist() == grid.tolist()
    assert messages.receive(io.BytesIO(stream.getvalue()[:-1])) is None


@needs_numba
def test_a_job_in_the_worker_takes_and_returns_bundles(workers):
    answer, engine = run_job(probe, ProbeRequest(libraries=("numpy",)), "compiled", 0, Recorder())
    assert (type(answer), engine, len(workers)) == (ProbeAnswer, "compiled", 1)
    assert list(answer.versions) == ["Python", "numpy"]
    assert answer.versions["numpy"] == np.__version__


@needs_numba
def test_the_worker_returns_results_progress_and_errors(workers):
    monitor = Recorder()
    assert core.assign(*two_roads(), engine="compiled", monitor=monitor).objective == pytest.approx(32_500)
    assert len(monitor.fractions) > 1
    with pytest.raises(core.InputError, match="too large"):
        core.assign(*two_roads(capacity=1e-200, beta=4), engine="compiled")
    assert len(workers) == 2


@needs_numba
def test_compiling_is_announced_once_and_cached(workers, monkeypatch, tmp_path):
    monkeypatch.setenv("VIARIO_CACHE", str(tmp_path))
    logs = [log_of(core.assign(*two_roads(), engine="compiled")) for _ in range(2)]
    assert [log.count("Compiling") for log in logs] == [1, 0]


@needs_numba
@pytest.mark.parametrize("error", [core.Cancelled, core.EngineError])
def test_a_cancel_or_a_crash_leaves_no_process(workers, error):
    class Saboteur(Recorder):
        def show_progress(self, fraction):
            if workers:
                self.cancel_at = 0 if error is core.Cancelled else workers[0].kill()

    with pytest.raises(error):
        core.assign(*awkward_network(0), gap=1e-300, method="ismo-acg", engine="compiled", monitor=Saboteur())


@pytest.mark.parametrize("python", ["/no/such/python", "false"])
def test_without_a_worker_auto_goes_on_and_compiled_says_why(workers, monkeypatch, python):
    monkeypatch.setenv("VIARIO_PYTHON", python)
    result = core.assign(*two_roads(), method="ismo-acg")
    assert result.engine == "stock"
    assert python in log_of(result)
    with pytest.raises(core.EngineError, match="numba"):
        core.assign(*two_roads(), engine="compiled")


def test_auto_starts_no_worker_for_a_small_job(workers):
    assert core.assign(*two_roads()).engine == "stock"
    assert not workers


@needs_numba
def test_auto_moves_to_the_worker_when_a_small_job_proves_long(workers):
    town = core.sample_town()
    assert core.assign(town.roads, town.zones, town.demand).engine == "stock"
    jammed = core.assign(town.roads, town.zones, town.demand.assign(trips=8 * town.demand["trips"]), gap=1e-4)
    assert (jammed.engine, jammed.converged) == ("compiled", True)


def test_the_interpreter_is_found_from_the_prefix_and_not_from_the_executable(monkeypatch):
    monkeypatch.delenv("VIARIO_PYTHON", raising=False)
    monkeypatch.setattr(sys, "executable", os.devnull)
    assert Path(sys.prefix) in Path(interpreter.find_interpreter().path).parents
