"""``@kernel``: an inner loop, written as plain Python over arrays, that the compiled engine compiles."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Callable, TypeVar

import numpy as np

from ..common.monitor import Monitor
from . import compiled_import

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILED = __name__.startswith(f"{compiled_import.NAME}.")
_UNUSED_CACHE_SECONDS = 30 * 24 * 3600


def kernel(function: Function) -> Function:
    """Compile a function in the compiled twin, and leave it as it is elsewhere.

    A kernel cannot allocate arrays: it is handed its room. In return numba counts no references and inlines all
    calls, so that passing a bundle of arrays is free.
    """
    return _compiled(function, is_inner=False)


def kernel_part(function: Function) -> Function:
    """A kernel that only kernels call. It needs no entry from Python, which is slow to compile for large bundles."""
    return _compiled(function, is_inner=True)


def _compiled(function: Function, is_inner: bool) -> Function:
    if not COMPILED:
        return function
    import numba

    folder = _cache_folder()
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    # numba reads this setting while it decorates, so other users of numba in the process keep theirs.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return numba.njit(cache=folder is not None and not is_inner, no_cpython_wrapper=is_inner, **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs


def native(array: Any) -> Any:
    """A copy of a flat array in the form that kernels index fastest: a list, if they are interpreted."""
    return array.copy() if COMPILED else array.tolist()


def ints(length: int, value: int = 0) -> Any:
    """Room for a kernel's whole numbers, in that form."""
    return native(np.full(length, value, np.int64))


def floats(length: int, value: float = 0.0) -> Any:
    return native(np.full(length, value, np.float64))


@contextmanager
def announcing_compilation(monitor: Monitor) -> Iterator[None]:
    """Tell the user, once, if numba finds a kernel missing from its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                monitor.info(
                    "Compiling the kernels, which takes up to a minute. "
                    + ("They are cached for later runs." if _cache_folder() else "No folder can cache them.")
                )

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _cache_root() -> Path:
    if chosen := os.environ.get("VIARIO_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "viario"
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "viario"


@cache
def _cache_folder() -> Path | None:
    """A folder named after all kernel sources: numba itself misses a change to a callee in another file."""
    digest = hashlib.sha256()
    for path in sorted(compiled_import.CORE.rglob("*.py")):
        if b"@kernel" in (source := path.read_bytes()):
            digest.update(source)
    try:
        folder = _cache_root() / f"viario-kernels-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        os.utime(folder)
    except (OSError, RuntimeError):  # read-only, or no home folder
        return None
    for other in folder.parent.glob("viario-kernels-*"):
        with suppress(OSError):
            if time.time() - other.stat().st_mtime > _UNUSED_CACHE_SECONDS:
                shutil.rmtree(other)
    return folder
