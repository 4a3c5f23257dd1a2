"""What an importer of a whole transport model returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..common.monitor import Note


@dataclass(frozen=True, eq=False)
class Model:
    """A traffic model as tables with the standard columns, ready for ``assign``.

    ``roads`` and ``zones`` are GeoDataFrames where the source has coordinates.

    Attributes:
        roads: a row for each link: ``link_id``, ``from_node``, ``to_node`` and ``capacity`` (vehicles per hour and
            direction). As far as the source has them, also ``direction``, ``length_m``, ``speed_kmh``, ``time_min``
            (at free flow), ``lanes``, the BPR function's ``alpha`` and ``beta``, ``toll``, and its other columns.
        zones: a row for each zone: ``zone_id``, the ``node_id`` of its centroid, and ``through``, which says whether
            other zones' trips may pass through that node.
        demand: the OD matrix: ``origin``, ``destination`` and ``trips``. It has no rows if the source has no trips.
        notes: the messages and warnings of the import, in order.
        turns: ``from_link``, ``to_link``, ``via_node``, ``penalty_min`` and ``banned``, or None if the source lists
            no turns.
    """

    roads: pd.DataFrame
    zones: pd.DataFrame
    demand: pd.DataFrame
    notes: tuple[Note, ...] = ()
    turns: pd.DataFrame | None = None
