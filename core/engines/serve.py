"""The worker process's side: take one job, run it compiled, send back its notes and its result."""

from __future__ import annotations

import os
import threading
from typing import IO

from ..common.errors import ViarioError
from ..common.monitor import Monitor, Note
from . import compiled_import
from .kernels import announcing_compilation
from .messages import Payload, receive, send


class _Pipe(Monitor):
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._lock = stream, threading.Lock()

    def post(self, kind: str, payload: Payload) -> None:
        with self._lock:
            send(self._stream, kind, payload)

    def show(self, note: Note) -> None:
        self.post("note", note._asdict())

    def show_progress(self, fraction: float) -> None:
        self.post("progress", {"fraction": fraction})


def _leave_when_closed(requests: IO[bytes]) -> None:
    """The parent closes our input to cancel, and so does the system if the parent dies."""
    while os.read(requests.fileno(), 1):
        pass
    os._exit(0)


def main() -> None:
    # Private copies of the pipes, so that nothing a library prints or reads can touch a message.
    requests, pipe = os.fdopen(os.dup(0), "rb"), _Pipe(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    with announcing_compilation(pipe):  # imports numba, so "ready" proves that it works
        pipe.post("ready", {})
        request = receive(requests)
        if request is None:
            return
        threading.Thread(target=_leave_when_closed, args=(requests,), daemon=True).start()
        module, function = request.kind.split(":")
        try:
            pipe.post("result", getattr(compiled_import.module(module), function)(request.payload, pipe))
        except ViarioError as error:
            pipe.post("error", {"type": type(error).__name__, "text": str(error)})
