"""Writing a copy of a feed in which some tables are replaced."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath, atomic_write
from .feed import Feed

_CHUNK = 100_000  # rows between checks for a cancel


def write_copy(feed: Feed, path: FilePath, tables: Mapping[str, pd.DataFrame | None]) -> None:
    """Write a zip with the given tables, without those that are None, and with every other file byte for byte.

    To change some values of a table, read it with ``Feed.table(whole=True)``. The zip appears whole or not at all.
    """
    path = Path(path)
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path.name} must be a zip file. End its name in .zip.")
    if path.exists() and path.samefile(feed.path):
        raise InputError(f"The copy would overwrite the feed, {feed.path}. Choose another file.")
    names = [name for name in dict.fromkeys([*feed.spellings, *tables]) if tables.get(name, True) is not None]
    with atomic_write(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for done, name in enumerate(names):
            feed.monitor.progress(done / len(names))
            # GTFS wants its tables' names in lower case. The fixed date makes equal copies equal files.
            member = zipfile.ZipInfo(name if name.endswith(".txt") else feed.spellings.get(name, name))
            member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
            with archive.open(member, "w") as stream:
                for block in _lines(tables[name]) if name in tables else feed.blocks(name):
                    feed.monitor.check()
                    stream.write(block)


def _lines(table: pd.DataFrame) -> Iterator[bytes]:
    """In UTF-8. A table that was read with semicolons keeps them, since its numbers may have decimal commas."""
    separator = table.attrs.get("separator", ",")
    for start in range(0, max(len(table), 1), _CHUNK):
        part = table.iloc[start : start + _CHUNK]
        yield part.to_csv(sep=separator, header=not start, index=False, lineterminator="\r\n").encode()
