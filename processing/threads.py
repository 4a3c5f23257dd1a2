"""Threads of Viario's own, on which every run does its work.

QGIS starts a task on a thread of Qt's pool. Python gives such a thread a new thread state for each task, and frees it
afterwards. pyproj, SciPy and other compiled libraries keep pointers into that state, so they crash when a later task
lands on the same thread. A thread that Python started keeps one state for life.

So no library runs on the thread that QGIS called. That thread stays behind to serve the calls that are tied to it,
which touch the run's context, layers, sinks or feedback. They are marked ``@on_qgis_thread``, and use no library.
"""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial, wraps
from queue import SimpleQueue
from typing import Any, Callable, Generic, TypeVar, cast

Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

THREAD_NAME = "Viario"


class _Call(Generic[Result]):
    """A function that one thread runs for another."""

    def __init__(self, function: Callable[[], Result]) -> None:
        self._function = function
        self._outcome: Future[Result] = Future()

    def run(self) -> None:
        try:
            self._outcome.set_result(self._function())
        except BaseException as error:
            self._outcome.set_exception(error)

    def result(self) -> Result:
        """Waits for the function to end, and raises what it raised."""
        try:
            return self._outcome.result()
        finally:
            del self._outcome, self._function  # a traceback holds this call, and would keep the run's tables alive


class _WorkThread(threading.Thread):
    """It is used again by later runs, as QGIS and pyproj each open PROJ's database once for a thread."""

    def __init__(self) -> None:
        super().__init__(name=THREAD_NAME, daemon=True)
        self.work: SimpleQueue[_Call[Any] | None] = SimpleQueue()  # None ends the thread
        self.requests: SimpleQueue[_Call[Any] | None] = SimpleQueue()  # to QGIS's thread; None ends the run

    def run(self) -> None:
        _current.requests = self.requests
        while work := self.work.get():
            work.run()
            del work
            self.requests.put(None)

    def serve_requests(self) -> None:
        """On QGIS's thread, until the work has ended."""
        while request := self.requests.get():
            request.run()


_current = threading.local()  # a work thread has ``requests``
_idle: list[_WorkThread] = []


def run_on_work_thread(function: Callable[[], Result], cancel: Callable[[], None]) -> Result:
    """Wait for a function that runs on a thread of Viario's, and serve its requests. Ctrl+C calls ``cancel``."""
    try:
        thread = _idle.pop()
    except IndexError:
        thread = _WorkThread()
        thread.start()
    call = _Call(function)
    with _interrupt_deferred(cancel):
        thread.work.put(call)
        thread.serve_requests()
        _idle.append(thread)
    return call.result()


@contextmanager
def _interrupt_deferred(cancel: Callable[[], None]) -> Iterator[None]:
    """In a Python script, Ctrl+C cancels at once and raises afterwards. Raised midway, it could lose a request."""
    is_main = threading.get_ident() == threading.main_thread().ident
    # QGIS and qgis_process have a handler that Python knows nothing of. They start Python without a command line.
    is_python_program = any(getattr(sys, "orig_argv", sys.argv))  # Python 3.9 has only the latter
    if not is_main or not is_python_program or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    was_interrupted = False

    def on_interrupt(*_: object) -> None:
        nonlocal was_interrupted
        was_interrupted = True
        cancel()

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if was_interrupted:
        raise KeyboardInterrupt


def on_qgis_thread(function: Function) -> Function:
    """Make a function run on the thread that QGIS called, while the work thread waits for it."""

    @wraps(function)
    def handed_over(*arguments: Any, **keywords: Any) -> Any:
        queue = getattr(_current, "requests", None)
        if queue is None:
            return function(*arguments, **keywords)
        call = _Call(partial(function, *arguments, **keywords))
        queue.put(call)
        return call.result()

    return cast(Function, handed_over)


def end_idle_threads() -> None:
    while _idle:
        thread = _idle.pop()
        thread.work.put(None)
        thread.join()
