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
    """Compile a function in the compiled import, and leave it as it is elsewhere.

    A kernel cannot allocate arrays: its caller passes in a workspace. In return numba counts no references and
    inlines all calls, so that passing a bundle of arrays is free.
    """
    return _compiled(function, is_part=False)


def kernel_part(function: Function) -> Function:
    """A kernel that only kernels call. It needs no entry from Python, which is slow to compile for large bundles."""
    return _compiled(function, is_part=True)


def _compiled(function: Function, is_part: bool) -> Function:
    if not COMPILED:
        return function
    import numba

    folder = _cache_folder()
    compile_kernel = numba.njit(
        cache=folder is not None and not is_part,  # a part is cached within the kernels that call it
        nogil=True,
        error_model="numpy",  # no test for a zero before each division
        _nrt=False,  # no reference counting, and so no allocation
        forceinline=True,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=is_part,
    )
    # numba reads this setting while it decorates, so it can be put back for other users of numba in the process.
    previous_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return compile_kernel(function)
    finally:
        numba.config.CACHE_DIR = previous_folder


def kernel_array(array: Any) -> Any:
    """A copy of a flat array in the form that kernels index fastest: a list, if they are interpreted."""
    return array.copy() if COMPILED else array.tolist()


def ints(length: int, value: int = 0) -> Any:
    """A workspace of integers for a kernel, in the form that ``kernel_array`` gives."""
    return kernel_array(np.full(length, value, np.int64))


def floats(length: int, value: float = 0.0) -> Any:
    """A workspace of floats for a kernel, in the form that ``kernel_array`` gives."""
    return kernel_array(np.full(length, value, np.float64))


@contextmanager
def announcing_compilation(monitor: Monitor) -> Iterator[None]:
    """Tell the user, once, if numba finds a kernel missing from its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        has_announced = False

        def on_start(self, _: object) -> None:
            if not self.has_announced:
                self.has_announced = True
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
        source = path.read_bytes()
        if b"@kernel" in source:
            digest.update(source)
    try:
        folder = _cache_root() / f"viario-kernels-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()  # fails if the folder is read-only
        os.utime(folder)  # marks it as in use
    except (OSError, RuntimeError):  # read-only, or no home folder
        return None
    _remove_unused_caches(folder.parent)
    return folder


def _remove_unused_caches(root: Path) -> None:
    for folder in root.glob("viario-kernels-*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _UNUSED_CACHE_SECONDS:
                shutil.rmtree(folder)
