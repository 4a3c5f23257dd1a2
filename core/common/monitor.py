"""Progress, messages and cancelling: how a job talks to whoever runs it."""

from __future__ import annotations

import logging
from typing import NamedTuple

from .errors import Cancelled

_log = logging.getLogger("viario")


class Note(NamedTuple):
    """One line of a run's log."""

    text: str
    is_warning: bool = False


class Monitor:
    """Logs to the ``viario`` logger and never cancels. Subclass it to do otherwise.

    Subclasses override ``show``, ``show_progress`` and ``is_cancelled``; jobs call the other methods.
    """

    def show(self, note: Note) -> None:
        _log.log(logging.WARNING if note.is_warning else logging.INFO, note.text)

    def show_progress(self, fraction: float) -> None:
        """Receives the share of the work done, from 0 to 1."""

    def is_cancelled(self) -> bool:
        return False

    def info(self, text: str) -> None:
        self.show(Note(text))

    def warn(self, text: str) -> None:
        self.show(Note(text, is_warning=True))

    def check(self) -> None:
        """Raise ``Cancelled`` if the user asked to stop. Long loops call this at least once a second."""
        if self.is_cancelled():
            raise Cancelled("Cancelled.")

    def progress(self, fraction: float) -> None:
        self.check()
        self.show_progress(min(max(fraction, 0.0), 1.0))

    def stage(self, start: float = 0.0, end: float = 1.0, *, shown: bool = True) -> Stage:
        """A monitor for the part of the work between two shares of this one; its progress may go unshown."""
        return Stage(self, start, end, shown)


class Silent(Monitor):
    def show(self, note: Note) -> None:
        pass


class Muted(Silent):
    """Shows neither notes nor progress, but hears its parent's cancel."""

    def __init__(self, parent: Monitor) -> None:
        self._parent = parent

    def is_cancelled(self) -> bool:
        return self._parent.is_cancelled()


class Stage(Monitor):
    """Passes everything on to its parent, and keeps the notes for the result and the report."""

    def __init__(self, parent: Monitor, start: float, end: float, shown: bool) -> None:
        self._parent, self._start, self._end, self._shown = parent, start, end, shown
        self.notes: list[Note] = []

    def show(self, note: Note) -> None:
        self.notes.append(note)
        self._parent.show(note)

    def show_progress(self, fraction: float) -> None:
        if self._shown:
            self._parent.show_progress(self._start + fraction * (self._end - self._start))

    def is_cancelled(self) -> bool:
        return self._parent.is_cancelled()


def recording_monitor(monitor: Monitor | None) -> Stage:
    """What a public function makes of its optional ``monitor`` argument."""
    return (monitor or Monitor()).stage()
