"""The one reader behind every table that is given as a file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Union

import pandas as pd

from ..common.errors import InputError
from ..common.files import FilePath
from ..common.monitor import Monitor
from .delimited.reader import Delimited
from .sheets.reader import Sheet
from .text import opened

TableFile = Union[Delimited, Sheet]

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_table(path: FilePath, *, sheet: str | None = None, monitor: Monitor | None = None) -> pd.DataFrame:
    """A text table or a workbook's sheet, told apart by content, and indexed by line number.

    Plainly numeric columns are int64, or float64 with NaN for blanks. The others are trimmed text, with ""
    for blanks, to be read by ``parse_numbers`` with the hint ``frame.attrs.get("decimal")``.

    ``sheet`` is a name, in any letter case, and has no effect on text files.
    """
    monitor = monitor or Monitor()
    with within_memory(path):
        return open_table(path, sheet, monitor).table(monitor)


def open_table(path: FilePath, sheet: str | None, monitor: Monitor) -> TableFile:
    """The file with its first rows, for callers that must see those to know what kind of table it is."""
    with opened(path) as stream:
        start = stream.read(4)
    if start == _OLD_OFFICE:
        raise InputError(
            f"{Path(path).name} is an old Excel file (xls), or has a password. Save it as plain xlsx, ODS or CSV."
        )
    return Sheet(path, sheet, monitor) if start == _ZIP else Delimited(path, monitor)


@contextmanager
def within_memory(path: FilePath) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{Path(path).name} does not fit into this computer's memory. Split it.") from None
