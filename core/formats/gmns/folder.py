"""The files of a GMNS folder, and what its config.csv says."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from ...common.arrays import BoolArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.tables.ids import BLANK, Ids, id_key
from ...common.tables.table import Table
from ...common.wording import listed, shown
from ..tables import read_table
from ..units import known_crs, unit_named

# The tables that are read, and what a row of each is.
_NOUNS = {
    "config": "row",
    "demand": "row",
    "geometry": "shape",
    "link": "link",
    "link_types": "type",
    "movement": "movement",
    "node": "node",
    "use_group": "group",
    "zone": "zone",
}
_NOTHING = ("", "nan", "null", "<null>", "n/a", "#n/a")
_FEW_BYTES = 8  # a byte-order mark and a line end


class Folder:
    """``files`` are those that may be read, by table. Their names may be in any letter case."""

    def __init__(self, path: FilePath, monitor: Monitor) -> None:
        self.monitor, path = monitor, Path(path)
        try:
            entries = sorted(path.iterdir())
            found = [entry for entry in entries if entry.suffix.lower() == ".csv" and entry.is_file()]
        except OSError as error:
            raise InputError(
                f"{path} cannot be opened as a folder ({error.strerror}). Choose the folder of link.csv and node.csv."
            ) from None
        self.files: dict[str, Path] = {}
        for file in found:
            if (name := file.stem.lower()) in self.files:
                raise InputError(f"{path} holds both {self.files[name].name} and {file.name}. Remove one.")
            if name in _NOUNS:
                self.files[name] = file
        self.unread = [file.name for file in found if file.stem.lower() not in _NOUNS]
        if missing := [f"{name}.csv" for name in ("link", "node") if name not in self.files]:
            inner = listed(shown(file.parent.name) for file in sorted(path.glob("*/link.csv")))
            remedy = f"Choose a folder inside it: {inner}." if inner else "Choose a GMNS folder, which holds both."
            raise InputError(f"{path} has no {' and no '.join(missing)}. {remedy}")

    def required(self, name: str) -> Table:
        table = self.optional(name)
        if table is None:
            raise InputError(f"{self.files[name].name} has no rows. Fill it, or choose another folder.")
        return table

    def optional(self, name: str) -> Table | None:
        """None if the file is absent or has no rows, as exporters often leave those that they do not need."""
        if (file := self.files.get(name)) is None:
            return None
        frame = read_table(file, monitor=self.monitor) if file.stat().st_size > _FEW_BYTES else pd.DataFrame()
        if not len(frame):
            self.monitor.info(f"{file.name} has no rows.")
            return None
        return Table(frame, file.name, _NOUNS[name], {}, self.monitor)


def needed(table: Table, role: str, *others: str) -> str:
    """Like ``Table.require``, for a file whose fields the user cannot choose."""
    column = table.find(role, *others)
    if column is None:
        table.fail(f'no column is named "{role}". Rename one of: {listed(map(shown, table.columns), limit=20)}.')
    return column


def cells(table: Table, column: str | None) -> pd.Series:
    """A column of ids or text, with NaN for every spelling of a blank. GMNS allows the word NaN."""
    if column is None:
        return pd.Series(np.full(len(table), np.nan))
    values = table.frame[column].reset_index(drop=True)
    return values if values.dtype.kind in "iuf" else values.mask(table.words(column).isin(_NOTHING))


def flags(table: Table, column: str | None, *, default: bool = False) -> BoolArray:
    """``Table.flags``, with GMNS's blanks."""
    frame = pd.DataFrame({column: cells(table, column).to_numpy()}, table.frame.index)
    return Table(frame, table.name, table.noun, {}, table.monitor).flags(column, default=default)


def primary_key(table: Table, column: str) -> Ids:
    """Like ``Table.unique_ids``, but messages go on naming lines."""
    ids = Ids(cells(table, column))
    table.reject(ids.numbers == BLANK, f'no id in the field "{column}"', "Fill the field.")
    repeated = pd.Series(ids.numbers).duplicated().to_numpy()
    table.reject(repeated, f"the {column} of an earlier one", f"Give each {table.noun} an id of its own.", column)
    return ids


class Config:
    """A setting is checked only when it is asked for, so that the user can override a faulty one."""

    def __init__(self, folder: Folder) -> None:
        self._table = folder.optional("config")
        if self._table is not None and len(self._table) > 1:
            self._table.fail(f"line {self._table.frame.index[1]} is a second row of settings. Keep only one.")

    def text(self, *names: str) -> str:
        return "" if self._table is None else id_key(cells(self._table, self._table.peek(*names)).iloc[0])

    def unit(self, name: str, words: Mapping[str, str], *, strict: bool = True) -> str | None:
        unit = unit_named(self.text(name), words)
        if unit is None and strict:
            self._refuse(name, f"Write one of {', '.join(words)}, or choose the unit for the import.")
        return unit

    def crs(self) -> CRS | None:
        try:
            return known_crs(self.text("crs")) if self.text("crs") else None
        except InputError:
            self._refuse("crs", "Write a code such as EPSG:4326, or choose the CRS for the import.")
            raise

    def _refuse(self, name: str, remedy: str) -> None:
        if self._table is not None and (text := self.text(name)):
            self._table.fail(f"the {name} {shown(text)} on line {self._table.frame.index[0]} is not known. {remedy}")
