"""The parent's side of the worker process, which keeps numba out of QGIS (it can crash QGIS on import)."""

from __future__ import annotations

import queue
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from typing import IO, Any, Callable, TypeVar, cast

from ..common import errors
from ..common.monitor import Monitor
from . import compiled_import
from .definitions import name_of
from .interpreter import Interpreter, worker_interpreter
from .messages import Failure, Message, receive, send

Request = TypeVar("Request")
Answer = TypeVar("Answer")
Job = Callable[[Request, Monitor], Answer]

_START_SECONDS = 120  # a virus scanner can hold up the first import of numba for long
_POLL_SECONDS = 0.1
NO_INTERPRETER = "QGIS's Python interpreter was not found; name one in the variable VIARIO_PYTHON"


class Unavailable(errors.EngineError):
    """The compiled engine could not start, so nothing has run yet. The text is the bare reason."""


def run_in_worker(
    job: Job[Request, Answer], request: Request, monitor: Monitor, interpreter: Interpreter | None = None
) -> Answer:
    """Run a job compiled, in a new process that is gone when this returns."""
    interpreter = interpreter or worker_interpreter()
    if interpreter is None:
        raise Unavailable(NO_INTERPRETER)
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(  # nosec B603 # Python with fixed arguments, and no shell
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
            if worker.next_reply(_START_SECONDS) is None:
                raise Unavailable(f"{interpreter.path} said: {worker.exit_reason()}")
            return worker.run(name_of(job), request)
        finally:
            worker.stop()


class _Worker:
    def __init__(self, process: subprocess.Popen[bytes], log: IO[bytes], monitor: Monitor) -> None:
        self._process = process
        self._log = log
        self._monitor = monitor
        self._requests = cast("IO[bytes]", process.stdin)
        self._replies = cast("IO[bytes]", process.stdout)
        self._inbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        try:
            with self._replies:
                while message := receive(self._replies):
                    self._inbox.put(message)
        finally:
            self._inbox.put(None)

    def next_reply(self, seconds: float = float("inf")) -> Message | None:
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
                self._monitor.show(message.body)
            else:
                self._monitor.show_progress(message.body)
        return None

    def run(self, job_name: str, request: object) -> Any:
        with suppress(OSError):  # a worker that died is reported just below
            send(self._requests, job_name, request)
        message = self.next_reply()
        if message is None:
            raise errors.EngineError(
                f"The compiled engine stopped unexpectedly: {self.exit_reason()}. Nothing was written. "
                "Check that there is enough free memory, or choose the stock engine."
            )
        if message.kind == "error":
            failure: Failure = message.body
            error_class = getattr(errors, failure.error_class, errors.EngineError)
            raise error_class(failure.text)
        return message.body

    def exit_reason(self) -> str:
        """The last line of its error log, or its exit code if it logged nothing or was killed."""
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
