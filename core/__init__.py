"""Viario's modelling core: pure Python, with no QGIS. ``__all__`` is the public API; all else is private.

The public names are listed once, as the imports of ``__init__.pyi``. Each is imported on first use, so the plugin and
the worker process start without pandas or GeoPandas.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any


def _public_modules() -> dict[str, str]:
    """By public name, the module that defines it."""
    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [statement for statement in stub.body if isinstance(statement, ast.ImportFrom)]
    return {alias.name: f".{statement.module}" for statement in imports for alias in statement.names}


_MODULES = _public_modules()

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
