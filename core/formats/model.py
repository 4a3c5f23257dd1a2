"""What an importer of a whole transport model returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..common.monitor import Note


@dataclass(frozen=True, eq=False)
class Model:
    """Three tables with the standard columns, ready for ``assign``, and the log of the import.

    ``roads`` and ``zones`` are GeoDataFrames where the source has coordinates. ``demand`` has no rows
    where the source has no trips.
    """

    roads: pd.DataFrame
    zones: pd.DataFrame
    demand: pd.DataFrame
    notes: tuple[Note, ...] = ()
    turns: pd.DataFrame | None = None
