"""Naming a function or class of ``core``, so that another process or the other import can find its counterpart."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from . import compiled_import

_THIS_IMPORT = __name__.rsplit(".", 2)[0]  # such as "viario.core"; it depends on the name of the plugin's folder


def name_of(definition: Any) -> str:
    """Such as ``"engines.probe:probe"``: the module below ``core``, and the name in it."""
    module = definition.__module__
    is_module_level = definition.__qualname__.isidentifier()
    for package in (_THIS_IMPORT, compiled_import.NAME):
        if is_module_level and module.startswith(f"{package}."):
            return f"{module.removeprefix(f'{package}.')}:{definition.__name__}"
    raise TypeError(f"{module}.{definition.__qualname__} is not defined at the top level of a module of core")


def find(name: str, *, compiled: bool = False) -> Any:
    """The definition with a name from ``name_of``: that of the caller's import, or that of the compiled import."""
    module_name, _, attribute = name.partition(":")
    module = compiled_import.module(module_name) if compiled else import_module(f"{_THIS_IMPORT}.{module_name}")
    definition = getattr(module, attribute, None)
    # A module also holds what it imports from other libraries, which a message must not be able to reach.
    if getattr(definition, "__module__", None) != module.__name__:
        raise TypeError(f"{name} is not defined in core")
    return definition
