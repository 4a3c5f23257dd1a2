"""Finding out whether the worker can run the compiled engine, and if not, why."""

from __future__ import annotations

from typing import NamedTuple

from ..common.errors import EngineError
from ..common.monitor import Monitor, Muted
from .interpreter import Interpreter
from .probe import ProbeRequest, probe
from .worker import run_in_worker

_LIBRARIES = ("numba", "llvmlite", "numpy", "scipy")


class WorkerCheck(NamedTuple):
    problem: str | None  # None if the compiled engine works; otherwise the other fields are empty
    versions: dict[str, str]  # of Python, and of each library
    numba_folder: str  # the folder of packages that holds numba


def check_worker(monitor: Monitor, interpreter: Interpreter | None = None) -> WorkerCheck:
    try:
        # Muted, or the worker would announce a minute of compiling for the probe's one line.
        answer = run_in_worker(probe, ProbeRequest(_LIBRARIES), Muted(monitor), interpreter)
    except EngineError as error:
        cause = str(error).partition(". Nothing was written")[0]  # the rest is advice for a failed job
        return WorkerCheck(problem=cause, versions={}, numba_folder="")
    return WorkerCheck(problem=None, versions=answer.versions, numba_folder=answer.numba_folder)
