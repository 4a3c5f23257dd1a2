"""Finding out whether the worker can run the compiled engine, and if not, why."""

from __future__ import annotations

from typing import NamedTuple

from ..common.errors import EngineError
from ..common.monitor import Monitor, Muted
from .interpreter import Interpreter
from .worker import run_in_worker


class Check(NamedTuple):
    """``problem`` is None if the compiled engine works. Only then are there ``versions`` and numba's ``home``."""

    problem: str | None
    versions: dict[str, str]
    home: str


def check_worker(monitor: Monitor, interpreter: Interpreter | None = None) -> Check:
    try:
        # Unmuted, the worker would announce the probe's one line as a minute of compiling.
        found = run_in_worker("engines.probe:probe", {}, Muted(monitor), interpreter)
    except EngineError as error:
        return Check(str(error).partition(". Nothing was written")[0], {}, "")
    return Check(None, found["versions"], found["home"])
