"""The path file, from which a later assignment starts: a zip of NumPy arrays, with no pickle in it."""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.errors import InputError
from ...common.files import FilePath, atomic_write

FORMAT = "viario paths"
VERSION = 1
_MAX_BYTES = 8 << 30  # unpacked

# What NumPy and zipfile raise for a file that is cut short, altered, or of another kind.
_READ_ERRORS = (
    OSError,
    ValueError,
    TypeError,
    KeyError,
    EOFError,
    MemoryError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


class SavedPaths(NamedTuple):
    """Path i has the links ``links[first[i]:first[i + 1]]``.

    The fields' names are those of the file's arrays, and so belong to its format.
    """

    link_names: np.ndarray
    zone_names: np.ndarray
    class_names: np.ndarray
    origin: IntArray  # by path: a place in ``zone_names``
    destination: IntArray  # by path: a place in ``zone_names``
    path_class: IntArray  # by path: a place in ``class_names``
    flow: FloatArray  # by path, in car equivalents
    first: IntArray  # by path, plus one
    links: IntArray  # places in ``link_names``

    def write(self, path: FilePath) -> None:
        """Write the file whole, or leave what was there."""
        with atomic_write(path) as temporary, temporary.open("wb") as stream:
            np.savez(stream, format=FORMAT, version=VERSION, **self._asdict())


def read_paths(path: FilePath) -> SavedPaths:
    name = f"Warm start: {Path(path).name}"
    remedy = "Use a file that Assign traffic saved, or start without one."
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise InputError(f"{name} unpacks to over {_MAX_BYTES >> 30} GiB. {remedy}")
        with np.load(path, allow_pickle=False) as arrays:
            if "format" not in arrays or str(arrays["format"]) != FORMAT:
                raise InputError(f"{name} is no path file of Viario's. {remedy}")
            if int(arrays["version"]) > VERSION:
                raise InputError(f"{name} is from a later Viario (format {arrays['version']}). Update the plugin.")
            saved = SavedPaths(**{field: arrays[field] for field in SavedPaths._fields})
    except FileNotFoundError:
        raise InputError(f"{name} is not there. Check the path.") from None
    except InputError:
        raise
    except _READ_ERRORS:
        raise InputError(f"{name} is damaged, or is no path file of Viario's. {remedy}") from None
    if not (_has_right_types(saved) and _is_consistent(saved)):
        raise InputError(f"{name} is damaged: its parts do not fit together. {remedy}")
    return saved


def _has_right_types(saved: SavedPaths) -> bool:
    arrays_by_dtype_kind = {
        "U": [saved.link_names, saved.zone_names, saved.class_names],
        "i": [saved.origin, saved.destination, saved.path_class, saved.first],
        "f": [saved.flow],
        "u": [saved.links],
    }
    return all(
        array.ndim == 1 and array.dtype.kind == kind
        for kind, arrays in arrays_by_dtype_kind.items()
        for array in arrays
    )


def _is_consistent(saved: SavedPaths) -> bool:
    def are_places(places: IntArray, names: np.ndarray) -> bool:
        return places.min(initial=0) >= 0 and places.max(initial=0) < max(len(names), 1)

    by_path = (saved.origin, saved.destination, saved.path_class, saved.flow)
    return bool(
        all(len(array) == len(saved.first) - 1 for array in by_path)
        and are_places(saved.origin, saved.zone_names)
        and are_places(saved.destination, saved.zone_names)
        and are_places(saved.path_class, saved.class_names)
        and are_places(saved.links, saved.link_names)
        and saved.first[0] == 0
        and saved.first[-1] == len(saved.links)
        and (np.diff(saved.first) > 0).all()
        and ((saved.flow > 0) & (saved.flow < np.inf)).all()
    )
