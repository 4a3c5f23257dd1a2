"""Running a search's independent walks on a Dask cluster. Only this module imports ``distributed``, and only in use."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import io
import math
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from ..common.errors import EngineError, ViarioError
from ..common.monitor import Monitor, Silent
from ..common.wording import shown
from . import compiled_import
from .kernels import COMPILED
from .messages import Payload, receive, send

if TYPE_CHECKING:
    from .searches import Limits, Remote

_CONNECT_SECONDS, _POLL_SECONDS = 5.0, 0.25
_WORKERLESS_SECONDS = 20.0  # that a cluster may be without workers, as while one restarts
_HOME = "viario.core"  # what the workers import, whatever this copy of the package is called


@cache
def _sources() -> str:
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


def run_on_cluster(remote: Remote, sets: int, limits: Limits, monitor: Monitor) -> list[Any]:
    """The walks' results in order. A walk whose worker dies is run again elsewhere, from its start."""

    def call(*arguments: Any) -> Any:  # a local function travels whole, and so finds the workers' own Viario
        try:
            module = importlib.import_module(f"{_HOME}.engines.cluster")
        except ImportError as error:
            return f"cannot import Viario ({error}). Install it on every worker."
        return module.serve(*arguments)

    with _connected(limits.scheduler) as client:
        from concurrent.futures import CancelledError

        from distributed import Event, KilledWorker

        stop = Event(f"viario-{uuid.uuid4()}", client)
        try:
            slots = _slots(client, limits.scheduler, monitor)
            restarts = limits.restarts_for(sets, len(slots))
            rounds, started = math.ceil(sets * restarts / len(slots)), time.perf_counter()
            name = (
                remote.search_factory.__module__.removeprefix(__name__.rsplit(".", 2)[0] + "."),
                remote.search_factory.__name__,
            )
            task = _sources(), COMPILED, name, stop.name, limits.seconds / (1 if limits.iterations else rounds)
            data = client.submit(dict, pure=False, payload=_sealed(remote.payload))
            # Left to itself, Dask would queue all walks on the worker that has the data.
            submit = partial(client.submit, call, *task, data, pure=False, allow_other_workers=True)
            futures = [submit(at // restarts, at, workers=[slots[at % len(slots)]]) for at in range(sets * restarts)]
            while (done := sum(future.done() for future in futures)) < len(futures):
                monitor.progress(max(done / len(futures), (time.perf_counter() - started) / limits.seconds))
                _slots(client, limits.scheduler, monitor)
                for future in (future for future in futures if future.done() and future.status != "finished"):
                    future.result()
                time.sleep(_POLL_SECONDS / 5)
            results = client.gather(futures)
        except (OSError, CancelledError, KilledWorker) as error:
            raise EngineError(f"The cluster at {shown(limits.scheduler)} failed ({error}). See its logs.") from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                stop.set()
    if faults := [result for result in results if isinstance(result, str)]:
        raise EngineError(f"A worker of the cluster {faults[0]}")
    return results


def _sealed(payload: Payload) -> bytes:
    """As plain bytes, in which Dask looks for no tasks."""
    stream = io.BytesIO()
    send(stream, "payload", payload)
    return stream.getvalue()


def _slots(client: Any, address: str, monitor: Monitor) -> list[str]:
    """By thread of the cluster, once it has any, its worker's address."""
    deadline = time.perf_counter() + _WORKERLESS_SECONDS
    while not (threads := client.nthreads()):
        monitor.check()
        if time.perf_counter() > deadline:
            raise EngineError(f"The cluster at {shown(address)} has no workers. Start some with: dask worker ADDRESS")
        time.sleep(_POLL_SECONDS)
    return [worker for turn in range(max(threads.values())) for worker, own in threads.items() if turn < own]


class _Listener(Silent):
    """On a worker: cancelled once the client has set an event."""

    def __init__(self, event: str) -> None:
        from distributed import Event

        self._event, self._asked = Event(event), time.perf_counter()

    def is_cancelled(self) -> bool:
        if time.perf_counter() < self._asked + _POLL_SECONDS:
            return False
        self._asked = time.perf_counter()
        return bool(self._event.is_set())


def serve(
    sources: str,
    is_compiled: bool,
    name: tuple[str, str],
    event: str,
    seconds: float,
    data: dict[str, bytes],
    own: int,
    number: int,
) -> Any:
    """Run one walk on a worker. Text in place of its result says what is wrong."""
    if sources != _sources():
        return "has another version of Viario. Install this one on every worker."
    if is_compiled and importlib.util.find_spec("numba") is None:
        return 'has no numba. Install it there, or choose the engine "stock".'
    module = compiled_import.module(name[0]) if is_compiled else importlib.import_module(f"{_HOME}.{name[0]}")
    monitor, message = _Listener(event), receive(io.BytesIO(data["payload"]))
    try:
        return getattr(module, name[1])(message and message.payload, monitor)(own, number, seconds, monitor)
    except ViarioError as error:
        return f"stopped: {error}"
