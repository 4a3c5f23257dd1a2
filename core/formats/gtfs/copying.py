"""Writing a copy of a feed in which some tables are replaced."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath, atomic_write
from .feed import Feed

_CHUNK_ROWS = 100_000  # between checks for a cancel


def write_copy(feed: Feed, path: FilePath, tables: Mapping[str, pd.DataFrame | None]) -> None:
    """Write a zip with the given tables, without those that are None, and with every other file byte for byte.

    To change some values of a table, read it with ``Feed.table(all_fields=True)``. The zip appears whole or not at all.
    """
    path = Path(path)
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path.name} must be a zip file. End its name in .zip.")
    if path.exists() and path.samefile(feed.path):
        raise InputError(f"The copy would overwrite the feed, {feed.path}. Choose another file.")
    left_out = {name for name, table in tables.items() if table is None}
    names = [name for name in dict.fromkeys([*feed.spellings, *tables]) if name not in left_out]
    with atomic_write(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for done, name in enumerate(names):
            feed.monitor.progress(done / len(names))
            blocks = _csv_blocks(tables[name]) if name in tables else feed.blocks(name)
            with archive.open(_zip_member(feed, name), "w") as stream:
                for block in blocks:
                    feed.monitor.check()
                    stream.write(block)


def _zip_member(feed: Feed, name: str) -> zipfile.ZipInfo:
    # GTFS wants its tables' names in lower case. Other files keep their spelling.
    spelling = name if name.endswith(".txt") else feed.spellings.get(name, name)
    member = zipfile.ZipInfo(spelling)  # its default date is fixed, which makes equal copies equal files
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = 0o644 << 16  # Unix permissions
    return member


def _csv_blocks(table: pd.DataFrame) -> Iterator[bytes]:
    """In UTF-8. A table that was read with semicolons keeps them, since its numbers may have decimal commas."""
    separator = table.attrs.get("separator", ",")
    for start in range(0, max(len(table), 1), _CHUNK_ROWS):
        chunk = table.iloc[start : start + _CHUNK_ROWS]
        yield chunk.to_csv(sep=separator, header=start == 0, index=False, lineterminator="\r\n").encode()
