"""The parent's side of the worker process, which keeps numba out of QGIS (it can crash QGIS on import)."""

from __future__ import annotations

import queue
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from typing import IO, cast

from ..common import errors
from ..common.monitor import Monitor, Note
from . import compiled_import
from .interpreter import Interpreter, worker_interpreter
from .messages import Message, Payload, receive, send

_START_SECONDS = 120  # a virus scanner can hold up the first import of numba for long
_POLL_SECONDS = 0.1
NO_INTERPRETER = "QGIS's Python interpreter was not found; name one in the variable VIARIO_PYTHON"


class Unavailable(errors.EngineError):
    """The compiled engine could not start, so nothing has run yet. The text is the bare reason."""


def run_in_worker(job: str, payload: Payload, monitor: Monitor, interpreter: Interpreter | None = None) -> Payload:
    """Run ``"module:function"`` compiled, in a process of its own that is gone when this returns."""
    interpreter = interpreter or worker_interpreter()
    if interpreter is None:
        raise Unavailable(NO_INTERPRETER)
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(  # nosec B603 # Python with our own arguments, and no shell
                [interpreter.path, compiled_import.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=interpreter.environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise Unavailable(f"{interpreter.path} cannot be started: {error.strerror}") from None
        worker = _Worker(process, log, monitor)
        try:
            if worker.answer(_START_SECONDS) is None:
                raise Unavailable(f"{interpreter.path} said: {worker.last_words()}")
            return worker.run(job, payload)
        finally:
            worker.stop()


class _Worker:
    def __init__(self, process: subprocess.Popen[bytes], log: IO[bytes], monitor: Monitor) -> None:
        self._process, self._log, self._monitor = process, log, monitor
        self._requests, self._replies = cast("IO[bytes]", process.stdin), cast("IO[bytes]", process.stdout)
        self._inbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        try:
            with self._replies:
                while message := receive(self._replies):
                    self._inbox.put(message)
        finally:
            self._inbox.put(None)

    def answer(self, seconds: float = float("inf")) -> Message | None:
        """The next message that is no note or progress, or None if the worker died or took too long."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._monitor.check()
            try:
                message = self._inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if message is None or message.kind not in ("note", "progress"):
                return message
            if message.kind == "note":
                self._monitor.show(Note(**message.payload))
            else:
                self._monitor.show_progress(message.payload["fraction"])
        return None

    def run(self, job: str, payload: Payload) -> Payload:
        with suppress(OSError):  # a worker that died is reported just below
            send(self._requests, job, payload)
        message = self.answer()
        if message is None:
            raise errors.EngineError(
                f"The compiled engine stopped unexpectedly: {self.last_words()}. Nothing was written. "
                "Check that there is enough free memory, or choose the stock engine."
            )
        if message.kind == "error":
            raise getattr(errors, message.payload["type"], errors.EngineError)(message.payload["text"])
        return message.payload

    def last_words(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        code = self._process.returncode
        if code is None:
            return "no answer"
        return lines[-1].rstrip(".") if lines and code > 0 else f"exit code {code}"

    def stop(self) -> None:
        with suppress(OSError):
            self._requests.close()
        self._process.kill()  # it holds nothing worth saving, and may be deep in the compiler
        self._process.wait()
