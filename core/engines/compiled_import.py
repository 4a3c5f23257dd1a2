"""The compiled import: a second import of ``core`` in which ``@kernel`` means numba.

The ordinary import stays plain Python, so QGIS never meets numba and a notebook can use either engine.
The compiled import's name is fixed, whatever the plugin's folder is called, because numba's cache records it.

Run as a script, this file is the worker process. It therefore imports nothing of Viario at the top.
"""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

NAME = "_viario_compiled"
CORE = Path(__file__).resolve().parents[1]


def module(name: str) -> ModuleType:
    """A module of the compiled import, given its name below ``core``, such as ``"traffic.assignment.solver"``."""
    if NAME not in sys.modules:
        spec = importlib.util.spec_from_file_location(NAME, CORE / "__init__.py")
        if spec is None or spec.loader is None:
            raise ImportError(f"cannot import {CORE}")
        sys.modules[NAME] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[NAME])
        if __package__:  # both imports share the error classes, so that callers can catch them
            sys.modules[f"{NAME}.common.errors"] = importlib.import_module("..common.errors", __package__)
    return importlib.import_module(f"{NAME}.{name}")


if __name__ == "__main__":
    module("engines.serve").main()
