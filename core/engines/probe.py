"""A job that proves that the compiled engine works, and says what it runs on."""

from __future__ import annotations

import platform
from importlib import import_module
from pathlib import Path

from ..common.monitor import Monitor
from .messages import Payload


def probe(payload: Payload, monitor: Monitor) -> Payload:
    import numba

    numba.njit(lambda number: 2 * number)(1)  # an import alone does not show that the compiler runs
    versions = {name: import_module(name).__version__ for name in ("numba", "llvmlite", "numpy", "scipy")}
    return {"versions": {"Python": platform.python_version(), **versions}, "home": str(Path(numba.__file__).parents[1])}
