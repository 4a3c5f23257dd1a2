"""A job that proves that the compiled engine works, and says what it runs on."""

from __future__ import annotations

import platform
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ..common.monitor import Monitor


class ProbeRequest(NamedTuple):
    libraries: tuple[str, ...]  # whose versions to report


class ProbeAnswer(NamedTuple):
    versions: dict[str, str]  # of Python, and of each library
    numba_folder: str  # the folder of packages that holds numba


def probe(request: ProbeRequest, monitor: Monitor) -> ProbeAnswer:
    import numba

    numba.njit(lambda number: 2 * number)(1)  # an import alone does not show that the compiler runs
    versions = {"Python": platform.python_version()}
    for library in request.libraries:
        versions[library] = import_module(library).__version__
    return ProbeAnswer(versions, numba_folder=str(Path(numba.__file__).parents[1]))
