"""Opening an OpenStreetMap file, whose kind is told by its content."""

from __future__ import annotations

import bz2
import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ..text import opened
from .extract import Extract
from .markup import read_markup
from .pbf import read_pbf

MAX_FILE_BYTES = 2**30  # as PBF, a large country, whose roads take tens of gigabytes of memory
MAX_XML_BYTES = 16 * 2**30  # unpacked
_CHUNK_BYTES = 2**18
_SMALLER = "Cut out the study area first, for example with osmium extract."


def read_extract(path: FilePath, monitor: Monitor) -> Extract:
    extract = Extract(name := Path(path).name)
    with opened(path) as stream:
        size, start = os.fstat(stream.fileno()).st_size, stream.read(1024)
        stream.seek(0)
        is_pbf = b"OSMHeader" in start[:16]
        if size > (most := MAX_FILE_BYTES if is_pbf else MAX_XML_BYTES):
            raise InputError(f"{name} has {size:,} bytes, and the limit is {most:,}. {_SMALLER}")
        if is_pbf:
            read_pbf(stream, size, extract, monitor)
        elif start.startswith((b"\x1f\x8b", b"BZh")) or start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            read_markup(_chunks(stream, start, size, name, monitor), extract, monitor)
        elif not size:
            raise InputError(f"{name} is empty. Export or download it again.")
        else:
            raise InputError(
                f"{name} is not an OpenStreetMap file. Choose an .osm, .osm.gz, .osm.bz2 or .pbf file; "
                "a line layer with OpenStreetMap's tags can serve as roads without an import."
            )
    xy = np.asarray(extract.node_xy).reshape(-1, 2)
    for at in np.flatnonzero(~(np.abs(xy) <= (180, 90)).all(axis=1))[:1].tolist():
        raise InputError(
            f"{name}: node {extract.node_ids[at]} is at longitude {xy[at, 0]:.10g} and latitude {xy[at, 1]:.10g}, "
            "which is not on earth. Export the file again, in degrees."
        )
    return extract


def _chunks(stream: BinaryIO, start: bytes, size: int, name: str, monitor: Monitor) -> Iterator[bytes]:
    unpacked: Any = gzip.open if start[:2] == b"\x1f\x8b" else bz2.open if start[:3] == b"BZh" else nullcontext
    total = 0
    try:
        with unpacked(stream) as source:
            while chunk := source.read(_CHUNK_BYTES):
                monitor.progress(stream.tell() / size)
                if (total := total + len(chunk)) > MAX_XML_BYTES:
                    raise InputError(f"{name} unpacks to more than {MAX_XML_BYTES:,} bytes. {_SMALLER}")
                yield chunk
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Download it again.") from None
