"""The directed network that every algorithm works on, and its way back to a layer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.arrays import BoolArray, FloatArray, IntArray
from ..common.errors import InputError
from ..common.geometry.ruler import Ruler
from ..common.geometry.shapes import Lines, line_shapes, with_geometry
from ..common.monitor import Monitor
from ..common.tables.ids import Ids
from ..common.tables.table import Table, with_attributes

CONNECTOR = -1  # the row of a link that comes from no road


@dataclass(frozen=True)
class Nodes:
    ids: NDArray[Any]
    xy: FloatArray  # NaN where unknown
    lookup: Ids | None  # None if the roads have no node ids of their own


class Turns(NamedTuple):
    """Movements from one link into the next. Those that are not listed are free."""

    arrival: IntArray  # a link
    departure: IntArray  # a link
    penalty: FloatArray  # minutes; infinite for a ban

    @classmethod
    def none(cls) -> Turns:
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class Network:
    """``links`` has a row for each direction of each stretch of road between two nodes.

    Its columns:
        tail, head: node numbers.
        row: of the road table, or CONNECTOR.
        stretch: a number that the two directions share.
        reversed: whether it runs against its road.
        connector: whether it is one, built now or in an earlier run.
        stopping: whether a trip may start or end on it, unlike on a motorway.
        length_m: NaN if unknown.
        time_min: infinite if it is closed.
        speed_kmh: NaN unless the time follows from it.
        capacity, alpha, beta, toll: only if capacities were asked for.
    """

    roads: Table
    road_ids: pd.Series  # by row of the road table
    nodes: Nodes
    links: pd.DataFrame
    lines: Lines  # by link, in its direction of travel
    turns: Turns
    crs: Any
    ruler: Ruler | None
    no_ruler: str  # why there is none

    def column(self, name: str) -> Any:
        return self.links[name].to_numpy()

    @property
    def is_open(self) -> BoolArray:
        return np.isfinite(self.column("time_min"))

    def measuring(self) -> Ruler:
        """The ruler, for work that cannot do without one."""
        if self.ruler is None:
            raise InputError(self.no_ruler)
        return self.ruler

    def link_ids(self, links: IntArray | slice = slice(None)) -> Any:
        """Their roads' ids, and NULL for new connectors."""
        return self.road_ids.array.take(self.column("row")[links], allow_fill=True)

    def rows_of(self, links: BoolArray | IntArray) -> BoolArray:
        """The roads that some links come from, for messages."""
        rows = self.column("row")[links]
        return np.bincount(rows[rows != CONNECTOR], minlength=len(self.roads)) > 0

    def layer(self, results: dict[str, Any], monitor: Monitor) -> pd.DataFrame:
        """The links with further columns and the roads' attributes. It is a valid road table itself."""
        row, is_open = self.column("row"), self.is_open
        own = {
            "link_id": self.link_ids(),
            "from_node": self.nodes.ids[self.column("tail")],
            "to_node": self.nodes.ids[self.column("head")],
            **results,
            "direction": np.where(is_open, "forward", "closed").astype(object),
            "reversed": self.column("reversed").astype(np.int64),
            "connector": self.column("connector").astype(np.int64),
            "length_m": self.column("length_m"),
            "time_min": np.where(is_open, self.column("time_min"), np.nan),
            **{name: self.column(name) for name in ("capacity", "alpha", "beta", "toll") if name in self.links},
        }
        return self.with_lines(with_attributes(pd.DataFrame(own | results), self.roads, row), self.lines, monitor)

    def with_lines(self, frame: pd.DataFrame, lines: Lines, monitor: Monitor) -> pd.DataFrame:
        """A frame with geometry in the network's CRS, or as it is if the network has none."""
        if not len(self.lines.xy):
            return frame
        return with_geometry(frame, line_shapes(lines, self.crs, monitor))
