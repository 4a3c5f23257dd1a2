"""Running a search's independent restarts on a Dask cluster. Only this module imports ``distributed``, lazily."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import math
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from ..common.errors import EngineError, ViarioError
from ..common.monitor import Monitor, Silent
from ..common.wording import shown
from . import compiled_import
from .definitions import find, name_of
from .kernels import COMPILED
from .messages import from_bytes, to_bytes
from .searches import Remote, Request, Result, SearchLimits

_CONNECT_SECONDS = 5.0
_POLL_SECONDS = 0.25
_WORKERLESS_SECONDS = 20.0  # how long a cluster may be without workers, as while one restarts
_INSTALLED_CORE = "viario.core"  # what the workers import, whatever this copy of the package is called


@cache
def _source_hash() -> str:
    """Equal on two machines only if they run the same code."""
    digest = hashlib.sha256()
    for path in sorted(compiled_import.CORE.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise EngineError(
            "A cluster needs the Python package distributed, in the same Python as numba if the compiled engine is "
            "used. Install it, or clear the scheduler's address."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise EngineError(
            f"The scheduler {shown(address)} cannot be reached ({str(error).splitlines()[0]}). Check that it runs, "
            "and give an address such as tcp://127.0.0.1:8786."
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


def run_on_cluster(
    remote: Remote[Request, Result], problem_count: int, limits: SearchLimits, monitor: Monitor
) -> list[Result]:
    """The restarts' results in order. A restart whose worker dies is run again elsewhere, from its start."""
    with _connected(limits.scheduler) as client:
        from concurrent.futures import CancelledError

        from distributed import Event, KilledWorker

        stop = Event(f"viario-{uuid.uuid4()}", client)
        try:
            slots = _worker_slots(client, limits.scheduler, monitor)
            started = time.perf_counter()
            futures = _submit(client, slots, remote, problem_count, limits, stop.name)
            _wait(client, futures, started, limits, monitor)
            replies = client.gather(futures)
        except (OSError, CancelledError, KilledWorker) as error:
            raise EngineError(f"The cluster at {shown(limits.scheduler)} failed ({error}). See its logs.") from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                stop.set()
    for reply in replies:
        if isinstance(reply, str):
            raise EngineError(f"A worker of the cluster {reply}")
    return [from_bytes(reply) for reply in replies]


def _submit(
    client: Any,
    slots: list[str],
    remote: Remote[Request, Result],
    problem_count: int,
    limits: SearchLimits,
    stop_event: str,
) -> list[Any]:
    """A future for each restart."""

    # Dask sends a local function's code instead of its name, so this one runs even where Viario is missing.
    def call_serve(*arguments: Any) -> bytes | str:
        try:
            module = importlib.import_module(f"{_INSTALLED_CORE}.engines.cluster")
        except ImportError as error:
            return f"cannot import Viario ({error}). Install it on every worker."
        return module.serve(*arguments)

    per_problem = limits.restarts_for(problem_count, len(slots))
    restart_count = problem_count * per_problem
    rounds = math.ceil(restart_count / len(slots))
    seconds = limits.seconds_per_round(limits.seconds, rounds)
    # The request is sent once, and as bytes: Dask would search tuples and dicts for tasks.
    data = client.submit(dict, pure=False, request=to_bytes(remote.request))
    shared_arguments = (_source_hash(), COMPILED, name_of(remote.search_factory), stop_event, seconds, data)
    return [
        client.submit(
            call_serve,
            *shared_arguments,
            number // per_problem,
            number,
            pure=False,
            workers=[slots[number % len(slots)]],  # or Dask would queue all restarts on the worker that has the data
            allow_other_workers=True,
        )
        for number in range(restart_count)
    ]


def _wait(client: Any, futures: list[Any], started: float, limits: SearchLimits, monitor: Monitor) -> None:
    """Show progress until all futures are done. Raises as soon as one fails, or the cluster loses all its workers."""
    while True:
        done = [future for future in futures if future.done()]
        if len(done) == len(futures):
            return
        share_of_time = (time.perf_counter() - started) / limits.seconds
        monitor.progress(max(len(done) / len(futures), share_of_time))
        _worker_slots(client, limits.scheduler, monitor)
        for future in done:
            if future.status != "finished":
                future.result()  # raises its error
        time.sleep(_POLL_SECONDS / 5)


def _worker_slots(client: Any, address: str, monitor: Monitor) -> list[str]:
    """For each thread of the cluster, its worker's address, with the workers interleaved. Waits for a first worker."""
    deadline = time.perf_counter() + _WORKERLESS_SECONDS
    while not (threads_by_worker := client.nthreads()):
        monitor.check()
        if time.perf_counter() > deadline:
            raise EngineError(f"The cluster at {shown(address)} has no workers. Start some with: dask worker ADDRESS")
        time.sleep(_POLL_SECONDS)
    slots = []
    for thread in range(max(threads_by_worker.values())):
        slots += [worker for worker, thread_count in threads_by_worker.items() if thread < thread_count]
    return slots


class _EventMonitor(Silent):
    """On a worker: cancelled once the client has set an event."""

    def __init__(self, event_name: str) -> None:
        from distributed import Event

        self._event = Event(event_name)
        self._last_poll = time.perf_counter()

    def is_cancelled(self) -> bool:
        if time.perf_counter() < self._last_poll + _POLL_SECONDS:  # each poll is a round trip to the scheduler
            return False
        self._last_poll = time.perf_counter()
        return bool(self._event.is_set())


def serve(
    source_hash: str,
    is_compiled: bool,
    factory_name: str,
    stop_event: str,
    seconds: float,
    data: dict[str, bytes],
    problem: int,
    number: int,
) -> bytes | str:
    """Run one restart on a worker. Returns its result as bytes, or text that says what is wrong.

    Other versions of Viario call this too, and learn that they differ only while its name and arguments stay the same.
    """
    if source_hash != _source_hash():
        return "has another version of Viario. Install this one on every worker."
    if is_compiled and importlib.util.find_spec("numba") is None:
        return 'has no numba. Install it there, or choose the engine "stock".'
    search_factory = find(factory_name, compiled=is_compiled)
    request = from_bytes(data["request"], compiled=is_compiled)
    monitor = _EventMonitor(stop_event)
    try:
        restart = search_factory(request, monitor)
        return to_bytes(restart(problem, number, seconds, monitor))
    except ViarioError as error:
        return f"stopped: {error}"
