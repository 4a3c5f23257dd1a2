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
from .delimited.reader import DelimitedFile
from .sheets.reader import Sheet
from .text import open_binary

TableFile = Union[DelimitedFile, Sheet]

# The first bytes of a file.
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_table(path: FilePath, *, sheet: str | None = None, monitor: Monitor | None = None) -> pd.DataFrame:
    """Read a table from a CSV or other text file, or from a sheet of an xlsx or ODS workbook.

    The format, encoding, delimiter, header row and decimal mark are found from the content, whatever the file's
    suffix. Titles, comments, empty rows, repeated headers and a last row of totals are skipped. Ids such as ``007``
    and ``1E5`` stay text.

    Args:
        path: the file. Workbooks need GDAL's Python bindings, which come with QGIS.
        sheet: the name of a workbook's sheet, in any letter case. By default it is the first that holds a table.
            It has no effect on text files.
        monitor: receives messages, and can cancel.

    Returns:
        The table, indexed by line number in the file. Plainly numeric columns are int64, or float64 with NaN for
        blanks. The others are trimmed text, with "" for blanks. They include numbers such as ``1,234.5``, which
        Viario's functions read with the file's decimal mark, ``frame.attrs.get("decimal")``.

    Raises:
        InputError: if the file is missing, empty, damaged or too large, has no header, or has a row that does not
            fit the header.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("zones.csv").write_text("Census 2021\\nzone_id;area_km2\\n007;1,5\\n012;0,25\\n")
        >>> zones = read_table("zones.csv")
        >>> zones.to_dict("list")
        {'zone_id': ['007', '012'], 'area_km2': [1.5, 0.25]}
        >>> zones.index.tolist()
        [3, 4]
    """
    monitor = monitor or Monitor()
    with within_memory(path):
        return open_table(path, sheet, monitor).table(monitor)


def open_table(path: FilePath, sheet: str | None, monitor: Monitor) -> TableFile:
    """The file with its first rows, for callers that must see those to tell a long table from a wide one."""
    with open_binary(path) as stream:
        signature = stream.read(4)
    if signature == _XLS_SIGNATURE:
        raise InputError(
            f"{Path(path).name} is an old Excel file (xls), or has a password. Save it as plain xlsx, ODS or CSV."
        )
    return Sheet(path, sheet, monitor) if signature == _ZIP_SIGNATURE else DelimitedFile(path, monitor)


@contextmanager
def within_memory(path: FilePath) -> Iterator[None]:
    """Turn running out of memory into an ``InputError`` that names the file."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{Path(path).name} does not fit into this computer's memory. Split it.") from None
