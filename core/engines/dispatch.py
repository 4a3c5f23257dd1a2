"""Choosing an engine and running a job on it."""

from __future__ import annotations

import sys
from typing import Callable

from ..common.errors import EngineError
from ..common.monitor import Monitor
from ..common.options import ENGINES, check_choice
from . import compiled_import
from .kernels import announcing_compilation
from .messages import Payload
from .worker import Unavailable, run_in_worker

Job = Callable[[Payload, Monitor], Payload]

START_UP_SECONDS = 1.0  # about what importing numba and loading cached kernels take


def run_job(job: Job, payload: Payload, engine: str, stock_seconds: float, monitor: Monitor) -> tuple[Payload, str]:
    """Run a module-level function of ``core``, and return its result and the engine that ran it.

    ``stock_seconds`` is a rough guess at the stock engine's time, from which ``auto`` decides.
    The job sees which engine it is on in ``kernels.COMPILED``.
    """
    check_choice("engine", engine, ENGINES)
    if engine == "compiled" or (engine == "auto" and stock_seconds > START_UP_SECONDS):
        try:
            return _run_compiled(job, payload, monitor), "compiled"
        except Unavailable as reason:
            if engine == "compiled":
                raise EngineError(
                    f"The compiled engine is not available ({reason}). It needs the Python package numba. "
                    'Install that (in QGIS, with "Check installation"), or choose the engine "auto" or "stock".'
                ) from None
            monitor.info(f"Using the stock engine, as the faster compiled one is not available ({reason}).")
    return job(payload, monitor), "stock"


def _run_compiled(job: Job, payload: Payload, monitor: Monitor) -> Payload:
    core = __name__.rsplit(".", 2)[0]
    module = job.__module__.removeprefix(f"{core}.")
    if "qgis" in sys.modules:
        return run_in_worker(f"{module}:{job.__name__}", payload, monitor)
    try:
        import numba  # noqa: F401
    except ImportError as error:
        raise Unavailable(str(error)) from None
    with announcing_compilation(monitor):
        return getattr(compiled_import.module(module), job.__name__)(payload, monitor)
