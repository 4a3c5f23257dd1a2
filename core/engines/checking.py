"""Finding out whether the worker can run the compiled engine, and if not, why."""

from __future__ import annotations

from typing import NamedTuple

from ..errors import EngineError
from ..monitor import Monitor, Note, Stage
from .interpreter import Interpreter
from .worker import run_in_worker


class Check(NamedTuple):
    """``problem`` is None if the compiled engine works. Only then are there ``versions`` and numba's ``home``."""

    problem: str | None
    versions: dict[str, str]
    home: str


class _Quiet(Stage):
    """The worker would announce the probe's one line as a minute of compiling."""

    def show(self, note: Note) -> None:
        pass


def check_worker(monitor: Monitor, interpreter: Interpreter | None = None) -> Check:
    try:
        found = run_in_worker("engines.probe:probe", {}, _Quiet(monitor, 0, 1, shown=False), interpreter)
    except EngineError as error:
        return Check(str(error).partition(". Nothing was written")[0], {}, "")
    return Check(None, found["versions"], found["home"])
