"""The worker process's side: take one job, run it compiled, send back its notes and its answer."""

from __future__ import annotations

import os
import threading
from typing import IO

from ..common.errors import ViarioError
from ..common.monitor import Monitor, Note
from .definitions import find
from .kernels import announcing_compilation
from .messages import Failure, receive, send


class _PipeMonitor(Monitor):
    """Sends a job's notes and progress, from any thread, to the parent process."""

    def __init__(self, replies: IO[bytes]) -> None:
        self._replies = replies
        self._lock = threading.Lock()

    def send(self, kind: str, body: object = None) -> None:
        with self._lock:
            send(self._replies, kind, body)

    def show(self, note: Note) -> None:
        self.send("note", note)

    def show_progress(self, fraction: float) -> None:
        self.send("progress", fraction)


def _exit_when_closed(requests: IO[bytes]) -> None:
    """The parent closes our input to cancel, and so does the system if the parent dies."""
    while os.read(requests.fileno(), 1):
        pass
    os._exit(0)


def main() -> None:
    # Private copies of the pipes, so that nothing a library prints or reads can touch a message.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # standard input is empty
    os.dup2(2, 1)  # standard output goes to the error log

    monitor = _PipeMonitor(replies)
    with announcing_compilation(monitor):  # imports numba, so "ready" proves that it works
        monitor.send("ready")
        message = receive(requests, compiled=True)
        if message is None:
            return
        threading.Thread(target=_exit_when_closed, args=(requests,), daemon=True).start()
        job = find(message.kind, compiled=True)
        try:
            monitor.send("answer", job(message.body, monitor))
        except ViarioError as error:
            monitor.send("error", Failure(type(error).__name__, str(error)))
