"""Progress, messages and cancelling: how a job talks to whoever runs it."""

from __future__ import annotations

import logging
from typing import NamedTuple

from .errors import Cancelled

_log = logging.getLogger("viario")


class Note(NamedTuple):
    """One line of a run's log. Results keep theirs in ``notes``, and a monitor gets each as it arises.

    >>> Note("Roads: 2 links have no capacity.", is_warning=True).is_warning
    True

    Attributes:
        text: the message, in whole sentences for the user.
        is_warning: whether it says something that may make the result wrong, such as an input that was left out.
    """

    text: str
    is_warning: bool = False


class Monitor:
    """Receives a run's messages and progress, and can cancel it. Pass one as a function's ``monitor``.

    This class logs to the ``viario`` logger of Python's ``logging``, shows no progress and never cancels. To do
    otherwise, override ``show``, ``show_progress`` and ``is_cancelled``. Searches may call these from several
    threads. The other methods are for the job to call.

    >>> class PrintWarnings(Monitor):
    ...     def show(self, note):
    ...         if note.is_warning:
    ...             print(note.text)
    >>> trips = pd.DataFrame({"origin": [1], "destination": [2], "trips": [5], "time_min": [12]})
    >>> zones = pd.DataFrame({"zone_id": [1, 2], "district": "A"})
    >>> result = aggregate_matrix(trips, zones, monitor=PrintWarnings())
    Matrix: fields that look like costs do not add up, and are left out ("time_min").
    """

    def show(self, note: Note) -> None:
        """Receive one line of the log.

        Args:
            note: its text, and whether it is a warning.
        """
        _log.log(logging.WARNING if note.is_warning else logging.INFO, note.text)

    def show_progress(self, fraction: float) -> None:
        """Receive the progress.

        Args:
            fraction: the share of the work that is done, from 0 to 1.
        """

    def is_cancelled(self) -> bool:
        """Whether the run should stop. Jobs ask often, so it must answer quickly."""
        return False

    def info(self, text: str) -> None:
        """Log a message that says what was read, assumed or done."""
        self.show(Note(text))

    def warn(self, text: str) -> None:
        """Log a message that the user should read before trusting the result."""
        self.show(Note(text, is_warning=True))

    def check(self) -> None:
        """Raise ``Cancelled`` if the user asked to stop. Long loops call this at least once a second."""
        if self.is_cancelled():
            raise Cancelled("Cancelled.")

    def progress(self, fraction: float) -> None:
        """Check for a cancel, and then report the share of the work that is done, clipped to between 0 and 1."""
        self.check()
        self.show_progress(min(max(fraction, 0.0), 1.0))

    def stage(self, start: float = 0.0, end: float = 1.0, *, shown: bool = True) -> Stage:
        """A monitor for one part of the work.

        Args:
            start: this monitor's progress when the part begins, from 0 to 1.
            end: its progress when the part is done.
            shown: whether the part's progress is passed on. Of parts that run side by side, only one should be.

        Returns:
            A monitor that passes its messages on to this one, and also keeps them in ``notes``.
        """
        return Stage(self, start, end, shown=shown)


class Silent(Monitor):
    """Shows nothing, and never cancels."""

    def show(self, note: Note) -> None:
        pass


class Muted(Silent):
    """Shows neither notes nor progress, but is cancelled when its parent is."""

    def __init__(self, parent: Monitor) -> None:
        self._parent = parent

    def is_cancelled(self) -> bool:
        return self._parent.is_cancelled()


class Stage(Monitor):
    """Passes everything on to its parent, and keeps the notes for the result and the report."""

    def __init__(self, parent: Monitor, start: float, end: float, *, shown: bool) -> None:
        self._parent = parent
        self._start = start
        self._end = end
        self._shows_progress = shown
        self.notes: list[Note] = []

    def show(self, note: Note) -> None:
        self.notes.append(note)
        self._parent.show(note)

    def show_progress(self, fraction: float) -> None:
        if self._shows_progress:
            self._parent.show_progress(self._start + fraction * (self._end - self._start))

    def is_cancelled(self) -> bool:
        return self._parent.is_cancelled()


def recording_monitor(monitor: Monitor | None) -> Stage:
    """Wrap a public function's optional ``monitor``, so that the run's notes can be put in its result."""
    return (monitor or Monitor()).stage()
