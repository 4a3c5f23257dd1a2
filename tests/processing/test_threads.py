"""No compiled library runs on a thread of QGIS's, and what only C++ points to stays alive for as long as it does."""

import gc
import os
import signal
import subprocess
import threading
import time
import weakref

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from support.running import Run, command
from support.toolbox import Background

from viario.processing.loading import load_later, style_on_load
from viario.processing.threads import on_qgis_thread, run_on_work_thread


def test_the_work_has_its_own_thread_and_marked_calls_go_back():
    def work():
        return threading.get_ident(), on_qgis_thread(threading.get_ident)()

    worker, server = run_on_work_thread(work, cancel=None)
    assert server == threading.get_ident() != worker
    assert run_on_work_thread(work, cancel=None)[0] == worker


def test_an_error_crosses_both_ways():
    with pytest.raises(ZeroDivisionError):
        run_on_work_thread(on_qgis_thread(lambda: 1 / 0), cancel=None)
    assert run_on_work_thread(lambda: 7, cancel=None) == 7


def test_runs_at_the_same_time_do_not_wait_for_each_other():
    meeting = threading.Barrier(2, timeout=60)
    other = threading.Thread(target=run_on_work_thread, args=(meeting.wait, None))
    other.start()
    assert run_on_work_thread(meeting.wait, cancel=None) in (0, 1)
    other.join()


def test_ctrl_c_cancels_the_work_and_waits_for_its_end():
    cancelled = threading.Event()
    ended = []

    def work():
        on_qgis_thread(signal.raise_signal)(signal.SIGINT)
        ended.append(on_qgis_thread(cancelled.is_set)())

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores Ctrl+C
    try:
        with pytest.raises(KeyboardInterrupt):
            run_on_work_thread(work, cancelled.set)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert ended == [True]


def test_a_failed_run_keeps_none_of_its_tables():
    class Table:
        pass

    tables = weakref.WeakSet()

    def work():
        tables.add(table := Table())
        raise ValueError(type(table))

    gc.disable()
    try:
        try:
            run_on_work_thread(work, cancel=None)
        except ValueError:
            assert len(tables) == 1
        assert len(tables) == 0
    finally:
        gc.enable()


def test_a_style_that_is_never_applied_ends_with_its_context(project):
    context = QgsProcessingContext()
    load_later("layer", "Layer", project, "OUTPUT", context)
    style_on_load("<qgis/>", "layer", context)
    gc.collect()
    styler = weakref.ref(context.layerToLoadOnCompletionDetails("layer").postProcessor())
    gc.collect()
    assert type(styler()).__name__ == "_Styler"
    sip.delete(context)
    gc.collect()
    assert styler() is None


@pytest.mark.parametrize("name", ["assign", "roadclosure"])
@pytest.mark.parametrize("way", [Run, Background])
def test_a_cancel_is_said_once_and_is_no_success(town, tmp_path, name, way):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(feedback.cancel, Qt.ConnectionType.DirectConnection)
    output = {"OUTPUT" if name == "assign" else "compare:Changes": tmp_path / "flows.gpkg"}
    run = way(name, feedback, **town, **output)
    assert run.error.count("Cancelled.") == 1
    assert "Error" not in run.error
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_in_qgis_process_is_a_cancel(town, tmp_path):
    inputs = {"ZONES": town["ZONES"], "COUNT": 8, "VARIABLES": "jobs", "ENGINE": "stock", "TIME_LIMIT": 600}
    process = subprocess.Popen(
        [part for part in command("district", **inputs, OUTPUT=tmp_path / "districts.gpkg") if part != "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )
    while process.poll() is None and not any(tmp_path.iterdir()):  # the output's draft shows that the run has begun
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    said = process.communicate()[0]
    assert process.returncode
    assert "Cancelled." in said
    assert "Traceback" not in said
    assert list(tmp_path.iterdir()) == []
