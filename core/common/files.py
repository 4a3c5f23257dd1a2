"""Writing a file whole or not at all."""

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
def atomic_write(path: FilePath, remedy: str = "Choose another place.") -> Iterator[Path]:
    """A draft of the same name, which takes the file's place if the block ends without an error."""
    target = Path(path)
    try:
        # Beside the file, since a move is atomic only within one file system.
        with tempfile.TemporaryDirectory(prefix=".viario-", dir=target.parent) as folder:
            draft = Path(folder, target.name or "draft")
            yield draft
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror or error}). {remedy}") from None
