"""Choosing an engine and running a job on it."""

from __future__ import annotations

import sys

from ..common.errors import EngineError
from ..common.monitor import Monitor
from ..common.options import ENGINES, check_choice
from .bundles import rebuild
from .definitions import find, name_of
from .kernels import announcing_compilation
from .worker import Answer, Job, Request, Unavailable, run_in_worker

START_UP_SECONDS = 1.0  # about what importing numba and loading cached kernels take


def run_job(
    job: Job[Request, Answer], request: Request, engine: str, stock_seconds: float, monitor: Monitor
) -> tuple[Answer, str]:
    """Run a module-level function of ``core``, and return its answer and the engine that ran it.

    ``bundles`` says what a request and an answer may hold. The job must not change the request's arrays, which it
    shares with the caller unless it runs in the worker.
    ``stock_seconds`` is a rough guess at the stock engine's time, from which ``auto`` decides.
    The job sees which engine it is on in ``kernels.COMPILED``.
    """
    check_choice("engine", engine, ENGINES)
    if engine == "compiled" or (engine == "auto" and stock_seconds > START_UP_SECONDS):
        try:
            return _run_compiled(job, request, monitor), "compiled"
        except Unavailable as reason:
            if engine == "compiled":
                raise EngineError(
                    f"The compiled engine is not available ({reason}). It needs the Python package numba. "
                    'Install that (in QGIS, with "Check installation"), or choose the engine "auto" or "stock".'
                ) from None
            monitor.info(f"Using the stock engine, as the faster compiled one is not available ({reason}).")
    return job(request, monitor), "stock"


def _run_compiled(job: Job[Request, Answer], request: Request, monitor: Monitor) -> Answer:
    if "qgis" in sys.modules:
        return run_in_worker(job, request, monitor)
    try:
        import numba  # noqa: F401
    except ImportError as error:
        raise Unavailable(str(error)) from None
    with announcing_compilation(monitor):
        compiled_job = find(name_of(job), compiled=True)
        answer = compiled_job(rebuild(request, compiled=True), monitor)
    return rebuild(answer)
