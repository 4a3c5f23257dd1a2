"""The links between zones: found from their borders or read from a table, and cut by barriers and groups."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString, Point
from shapely.ops import linemerge, unary_union
from shapely.prepared import prep

from ...common import roles
from ...common.arrays import BoolArray, IntArray
from ...common.errors import InputError
from ...common.geometry.ruler import Ruler, reprojected
from ...common.geometry.shapes import Lines, geometry_of, geometry_types, line_parts, line_shapes
from ...common.monitor import Monitor
from ...common.tables.ids import BLANK, UNKNOWN, Ids, id_key
from ...common.tables.table import Table
from ...common.wording import count, listed
from ..contiguity.adjacency import find_borders, island_links
from ..contiguity.zone_map import Map


class ZoneLinks(NamedTuple):
    pairs: IntArray  # by link: two zones
    kind: np.ndarray  # "border", "island" or "given"; or why it is cut: "barrier", "group" or "closed"
    touching: IntArray  # the pairs that matter for enclaves
    outside: BoolArray  # by zone

    @property
    def usable(self) -> BoolArray:
        return np.isin(self.kind, ["border", "island", "given"])

    def layer(self, ids: np.ndarray, zones: Map, crs: Any, monitor: Monitor) -> pd.DataFrame:
        a, b = self.pairs.T
        frame = pd.DataFrame(
            {"from_zone": ids[a], "to_zone": ids[b], "kind": self.kind, "usable": self.usable.astype(np.int64)}
        )
        return gpd.GeoDataFrame(
            frame, geometry=line_shapes(Lines.straight(zones.inner[a], zones.inner[b]), crs, monitor)
        )


class Barriers:
    """A line parts two zones if the straight way between them crosses it an odd number of times.

    So a meander that the way cuts twice parts nothing. A polygon, such as a river's, parts them if it is touched.
    """

    def __init__(self, frame: pd.DataFrame | None, zones: Map, monitor: Monitor) -> None:
        # Shifted by a hair, so that a barrier through a zone's very centre leaves it on one side.
        self._inner, self._shapes = zones.inner + 1e-11 * np.abs(zones.inner).max() * np.array([1, 1.7]), []
        if frame is not None:
            table, shapes = Table(frame, "Barriers", "feature", {}, monitor), geometry_of(frame)
            if shapes is None:
                table.fail("the layer has no geometry. Choose a line layer.")
            kind = geometry_types(shapes)
            table.reject(
                ~np.isin(kind, ["LineString", "Polygon", ""]), "a geometry that is no line", "Choose a line layer."
            )
            if shapes.crs is not None and shapes.crs != zones.crs:
                Ruler(shapes.crs, shapes.total_bounds.reshape(2, 2), table.name)
                if zones.crs is None:
                    raise InputError("Zones: the layer has no CRS, so the barriers cannot be placed. Set its CRS.")
                shapes = shapes.to_crs(zones.crs)
            lines, _ = line_parts(shapes[kind == "LineString"], monitor)
            parts = [lines.xy[start:end] for start, end in zip(lines.first, lines.first[1:]) if end > start]
            merged = linemerge([part.tolist() for part in parts]) if parts else None
            self._shapes = [*getattr(merged, "geoms", [merged] if parts else []), *shapes[kind == "Polygon"].buffer(0)]
        self._zones, self._widened = zones, cache(lambda at: self._shapes[at].buffer(zones.tolerance, 2))
        self._prepared = [prep(shape) for shape in self._shapes]
        self._boxes = np.array([shape.bounds for shape in self._shapes]).reshape(-1, 4)

    def part(self, a: int, b: int) -> bool:
        if not self._shapes:
            return False
        ends = self._inner[[a, b]]
        near = np.flatnonzero(
            ((self._boxes[:, :2] <= ends.max(axis=0)) & (self._boxes[:, 2:] >= ends.min(axis=0))).all(axis=1)
        )
        way = LineString(ends) if len(near) else None
        for at in near:
            if self._prepared[at].intersects(way):
                hits = self._shapes[at].intersection(way)
                if hits.length > 0 or len(getattr(hits, "geoms", [hits])) % 2:
                    return True
        return self._line_the_border(a, b)

    def _line_the_border(self, a: int, b: int) -> bool:
        """The straight way between two zones can miss their border, and so a barrier that runs just along it."""
        own, other, reach = self._zones.shapes[a], self._zones.shapes[b], self._zones.tolerance
        box = np.add(own.bounds, np.array([-1, -1, 1, 1]) * reach)
        near = np.flatnonzero(((self._boxes[:, :2] <= box[2:]) & (self._boxes[:, 2:] >= box[:2])).all(axis=1))
        walls = [self._widened(at) for at in near]
        walls = [wall for wall in walls if reach and wall.intersects(own) and wall.intersects(other)]
        if not walls:
            return False
        border = own.boundary.intersection(other.buffer(reach, 2))
        return bool(border.intersection(unary_union(walls)).length > 0.9 * border.length > 0)


def zone_links(
    table: Table,
    ids: Ids,
    zones: Map,
    given: pd.DataFrame | None,
    barriers: pd.DataFrame | None,
    group: IntArray,
    islands: str,
) -> ZoneLinks:
    monitor, walls = table.monitor, Barriers(barriers, zones, table.monitor)
    if zones.tolerance:
        borders, outside = find_borders(zones.shapes, zones.tolerance, monitor.stage(0, 0.05))
    else:  # points, which enclose nothing
        borders, outside = np.zeros((0, 2), np.int64), np.ones(len(table), bool)
    if given is not None:
        pairs, kind = _read(Table(given, "Links", "link", {}, monitor), ids, zones)
    else:
        joins = borders[:0]
        if islands == "join":
            joins = island_links(
                zones.shapes, zones.inner, borders, lambda a, b: group[a] == group[b] and not walls.part(a, b), monitor
            )
        if len(joins):
            names = ids.values()
            monitor.warn(
                f"{table.name}: {count(len(joins), 'island is', 'islands are')} joined to the nearest zone "
                f"({listed(f'{id_key(names[a])} to {id_key(names[b])}' for a, b in joins)})."
            )
        pairs, kind = (
            np.concatenate([borders, joins]),
            np.repeat(np.array(["border", "island"], object), [len(borders), len(joins)]),
        )
    for at in np.flatnonzero(kind != "closed"):
        monitor.check()
        a, b = pairs[at]
        kind[at] = "group" if group[a] != group[b] else "barrier" if walls.part(a, b) else kind[at]
    if barriers is not None and "barrier" not in kind:
        monitor.warn("Barriers: none lies between two neighbouring zones, so they have no effect. Check their CRS.")
    links = ZoneLinks(pairs, kind, borders, outside)
    monitor.info(
        f"{table.name}: {count(int(links.usable.sum()), 'link')} can be used, and {(~links.usable).sum():,} are cut."
    )
    return links._replace(touching=np.unique(np.sort(np.concatenate([borders, pairs[links.usable]]), axis=1), axis=0))


def _read(table: Table, ids: Ids, zones: Map) -> tuple[IntArray, np.ndarray]:
    """A link that was drawn by hand needs no ids: it joins the zones in which it ends."""
    pairs = np.full((len(table), 2), BLANK)
    for side, column in enumerate((table.find(roles.FROM_ZONE), table.find(roles.TO_ZONE))):
        if column is not None:
            pairs[:, side] = ids.find(table.frame[column])
            table.reject(pairs[:, side] == UNKNOWN, f'an id in "{column}" that matches no zone', "Correct it.", column)
    shapes = geometry_of(table.frame)
    if (
        shapes is not None
        and (blank := np.flatnonzero((pairs == BLANK).any(axis=1) & (geometry_types(shapes) == "LineString"))).size
    ):
        lines, rows = line_parts(shapes.iloc[blank], table.monitor, merge=True)
        for side, at in enumerate((lines.first[:-1], lines.first[1:] - 1)):
            for row, xy in zip(blank[rows], reprojected(lines.xy[at], shapes.crs or zones.crs, zones.crs, table.name)):
                near = np.argsort(np.hypot(*(zones.inner - xy).T))[:50]
                pairs[row, side] = next((zone for zone in near if zones.shapes[zone].intersects(Point(xy))), BLANK)
    table.reject(
        (pairs == BLANK).any(axis=1), "no zone at one end", 'Fill "from_zone" and "to_zone", or draw them into zones.'
    )
    usable = table.flags(table.find("usable"), default=True)
    table.log_columns()
    pairs = np.sort(pairs, axis=1)
    order = np.argsort(~usable, kind="stable")
    order = order[pairs[order, 0] != pairs[order, 1]]
    pairs, firsts = np.unique(pairs[order], axis=0, return_index=True)
    return pairs, np.where(usable[order][firsts], "given", "closed").astype(object)
