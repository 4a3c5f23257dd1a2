"""A run's log, progress and cancel, and the runs that are under way."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QThread

from ..core.common.monitor import Monitor, Note
from .threads import on_qgis_thread

_PROGRESS_STEP = 0.001  # QGIS shows no finer progress, and each report waits for its thread
_CANCELLED = "Cancelled."

_under_way: list[QgsProcessingFeedback] = []
_depth = ContextVar("depth", default=0)  # 1 in a run, and 2 in a step of a ready-made model


class Feedback(Monitor):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._shown_fraction = 0.0

    @on_qgis_thread
    def show(self, note: Note) -> None:
        if note.is_warning:
            self._feedback.pushWarning(note.text)
        else:
            self._feedback.pushInfo(note.text)

    def show_progress(self, fraction: float) -> None:
        if abs(fraction - self._shown_fraction) >= _PROGRESS_STEP:
            self._shown_fraction = fraction
            on_qgis_thread(self._feedback.setProgress)(100 * fraction)

    def is_cancelled(self) -> bool:
        return self._feedback.isCanceled()  # a plain flag, which any thread may read


@contextmanager
def under_way(feedback: QgsProcessingFeedback) -> Iterator[None]:
    """Around a run, so that unloading the plugin can stop it."""
    _under_way.append(feedback)
    token = _depth.set(_depth.get() + 1)
    try:
        yield
    finally:
        _depth.reset(token)
        _under_way.remove(feedback)


def cancel_all() -> bool:
    """Whether any run is still under way."""
    running = list(_under_way)
    for feedback in running:
        feedback.cancel()
    return bool(running)


def end_cancelled(feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """The results of a run that the user stopped.

    QGIS shows every exception as a failure, and knows by itself that a task was cancelled. On the main thread it does
    not: there only an exception keeps a script or ``qgis_process`` from going on as if the outputs were written.
    """
    if _depth.get() > 1:  # the model says it, once
        return {}
    if QThread.currentThread() == QgsApplication.instance().thread():
        raise QgsProcessingException(_CANCELLED)
    feedback.pushWarning(_CANCELLED)
    return {}
