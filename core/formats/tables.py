"""The one reader behind every table that is given as a file."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..monitor import Monitor
from .delimited import read_delimited
from .sheets import read_sheet
from .text import FilePath, opened

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_table(path: FilePath, *, sheet: str | None = None, monitor: Monitor | None = None) -> pd.DataFrame:
    """A text table or a workbook's sheet, told apart by content; see ``read_delimited`` for the result.

    ``sheet`` is a name, in any letter case, and has no effect on text files.
    """
    name = Path(path).name
    with opened(path) as stream:
        start = stream.read(4)
    if start == _OLD_OFFICE:
        raise InputError(f"{name} is an old Excel file (xls), or has a password. Save it as plain xlsx, ODS or CSV.")
    try:
        return read_sheet(path, sheet, monitor) if start == _ZIP else read_delimited(path, monitor)
    except MemoryError:
        raise InputError(f"{name} does not fit into this computer's memory. Split it.") from None
