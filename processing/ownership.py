"""Keeping the Python half of a Qt object alive."""

from __future__ import annotations

from typing import TypeVar

from qgis.PyQt import sip

Wrapper = TypeVar("Wrapper")


def kept_alive(wrapper: Wrapper) -> Wrapper:
    """Let an object live until C++ deletes it.

    Where only C++ points to an object, Python frees its own half, and with it every method that was written in Python.
    sip holds an object that owns itself until its destructor runs.
    """
    sip.transferto(wrapper, wrapper)
    return wrapper
