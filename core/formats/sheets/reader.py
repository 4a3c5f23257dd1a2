"""Excel (xlsx) and OpenDocument (ODS) workbooks, through GDAL."""

from __future__ import annotations

import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.wording import listed, shown
from ..delimited.cells import Cells, cell_batches
from ..delimited.frames import typed_frame
from ..delimited.layout import HEAD_ROWS, Layout, Row, check_size
from ..gdal_errors import without_gdal_exceptions
from ..text import open_binary

# GDAL holds a whole sheet in memory. A full Excel sheet of ten columns unpacks to about 400 MiB.
MAX_UNPACKED_BYTES = 2**30

_DRIVERS = {"xl/workbook.xml": "XLSX", "content.xml": "ODS"}  # by a file that each format's archive has
# GDAL's own guesses would take a title for the header, and change ids.
_GDAL_OPTIONS = {
    f"OGR_{driver}_{option}": value
    for driver in _DRIVERS.values()
    for option, value in [("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING")]
}


class Sheet:
    """The named sheet, or the first that holds a table, with the methods of ``DelimitedFile``."""

    delimiter = ","  # GDAL spells a sheet's numbers with a point, as a comma-separated file does

    def __init__(self, path: FilePath, sheet: str | None, monitor: Monitor) -> None:
        with _open_workbook(path) as workbook:
            layer = _choose_sheet(workbook, Path(path).name, sheet, monitor)
            self.name = f"{Path(path).name}, sheet {shown(layer.GetName())}"
            check_size(self.name, layer.GetFeatureCount(), layer.GetLayerDefn().GetFieldCount())
            self._rows = list(_read_rows(layer, monitor))
        self.head = self._rows[:HEAD_ROWS]

    def table(self, monitor: Monitor, decimal: str | None = None, text_columns: Collection[str] = ()) -> pd.DataFrame:
        layout = Layout(self.name, self.head, monitor)
        return typed_frame(
            partial(self._body, layout),
            layout,
            monitor,
            max_rows=len(self._rows),
            delimiter=self.delimiter,
            decimal=decimal,
            text_columns=text_columns,
        )

    def count_rows(self, width: int) -> int:
        return len(self._rows)

    def raw_batches(self, after: int) -> Iterator[Cells]:
        rows = (row for row in self._rows if row.line > after and not row.is_comment)
        return cell_batches(rows, len(self.head[0].cells))

    def _body(self, layout: Layout) -> Iterator[Cells]:
        return cell_batches(layout.data_rows(self._rows), layout.width)


def _driver(path: FilePath) -> str:
    """The name of GDAL's driver for the workbook, after checking that it is small enough to open."""
    name = Path(path).name
    try:
        with open_binary(path) as stream, zipfile.ZipFile(stream) as archive:
            sizes = [(member.filename, member.file_size) for member in archive.infolist()]
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise InputError(f"{name} is damaged, or is not an xlsx or ODS workbook. Save it again.") from None
    unpacked = sum(size for _, size in sizes)
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} is too large: it unpacks to {unpacked:,} bytes, and the limit is "
            f"{MAX_UNPACKED_BYTES:,}. Save the sheet as CSV."
        )
    for member, _ in sizes:
        if member in _DRIVERS:
            return _DRIVERS[member]
    raise InputError(f"{name} is a zip archive, but not an xlsx or ODS workbook. Unpack it, or export a CSV.")


@contextmanager
def _open_workbook(path: FilePath) -> Iterator[Any]:
    """GDAL's data source, with a layer for each sheet. Any failure while it is open becomes an ``InputError``."""
    name = Path(path).name
    driver = _driver(path)
    try:
        from osgeo import gdal, ogr
    except ImportError:
        raise InputError(
            f"Reading {name} needs GDAL's Python bindings (osgeo), which come with QGIS. "
            "Install them, or save the sheet as CSV."
        ) from None

    failures: list[str] = []

    def record_failure(level: int, number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    # Sheets load lazily, so the options stay set until the reading is over.
    previous_options = {key: gdal.GetThreadLocalConfigOption(key, None) for key in _GDAL_OPTIONS}
    gdal.PushErrorHandler(record_failure)
    try:
        for key, value in _GDAL_OPTIONS.items():
            gdal.SetThreadLocalConfigOption(key, value)
        # The prefix makes the driver accept any file extension.
        with without_gdal_exceptions():
            reader = ogr.GetDriverByName(driver)
            workbook = reader and reader.Open(f"{driver}:{Path(path).resolve()}")
            if workbook is None:
                failures.append(f"GDAL cannot open it as {driver}")
            else:
                yield workbook
    except RuntimeError as error:  # if another plugin has turned GDAL's exceptions on
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
        for key, value in previous_options.items():
            gdal.SetThreadLocalConfigOption(key, value)
        # This replaces any complaint about the rows, which would be a mere symptom.
        if failures:
            raise InputError(f"{name} cannot be read ({failures[0]}). Save it again, or as CSV.")


def _choose_sheet(workbook: Any, name: str, sheet: str | None, monitor: Monitor) -> Any:
    """The layer of the named sheet, else of the first with several columns, else of the first that is not empty."""
    layers = [workbook.GetLayer(i) for i in range(workbook.GetLayerCount())]
    names = listed((shown(layer.GetName()) for layer in layers), limit=20)
    if sheet:
        for layer in layers:
            if layer.GetName().strip().casefold() == sheet.strip().casefold():
                return layer
        raise InputError(f"{name} has no sheet {shown(sheet)}. Its sheets are {names}.")
    filled = (layer for layer in layers if layer.GetFeatureCount())
    # A cover sheet has its notes in one column.
    tables = (layer for layer in layers if layer.GetFeatureCount() and layer.GetLayerDefn().GetFieldCount() > 1)
    for layer in chain(tables, filled):
        if len(layers) > 1:
            monitor.warn(f"{name} has the sheets {names}. Only {shown(layer.GetName())} was read.")
        return layer
    raise InputError(f"{name} is empty.")


def _read_rows(layer: Any, monitor: Monitor) -> Iterator[Row]:
    """The rows that are not empty. GDAL's feature id is the row's number in the sheet."""
    fields = range(layer.GetLayerDefn().GetFieldCount())
    for feature in layer:
        monitor.check()
        cells = [feature.GetFieldAsString(field).strip() for field in fields]
        if any(cells):
            row = Row(feature.GetFID(), cells)
            yield row._replace(is_comment=cells[0].startswith("# ") and row.filled_count == 1)
