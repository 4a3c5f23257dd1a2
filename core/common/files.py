"""Atomic writes: a file is replaced whole, or not at all."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Union

from .errors import InputError

FilePath = Union[str, "os.PathLike[str]"]


@contextmanager
def atomic_write(path: FilePath, *, remedy: str = "Choose another place.") -> Iterator[Path]:
    """Yield a temporary path with the same file name, which replaces ``path`` if the block ends without an error.

    ``remedy`` ends the message of the ``InputError`` that a failure to write raises.
    """
    target = Path(path)
    try:
        # The temporary folder is beside the file, since a move is atomic only within one file system.
        with tempfile.TemporaryDirectory(prefix=".viario-", dir=target.parent) as folder:
            temporary = Path(folder, target.name or "draft")
            yield temporary
            temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror or error}). {remedy}") from None
