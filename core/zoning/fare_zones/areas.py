"""A fare map: polygons that tile the served area, with smooth borders that cross links halfway."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import Voronoi, cKDTree
from shapely.affinity import affine_transform
from shapely.geometry import LineString, MultiLineString, Point, Polygon
from shapely.ops import linemerge, polygonize, unary_union

from ...common.arrays import FloatArray, IntArray, concatenated_ranges
from ...common.geometry.ruler import Ruler, is_crs_defined
from ...common.geometry.shapes import covers, polygon_parts, polygonal
from ..contiguity.adjacency import dissolved
from .stops import Stops

_MOST_SITES = 20_000


def zone_areas(stops: Stops, links: IntArray, zoning: IntArray) -> list[Any]:
    """By zone, its area; None if none of its stops has a place of its own."""
    monitor, zones = stops.table.monitor, range(zoning.max() + 1)
    if stops.polygons is not None:
        return [dissolved([stops.polygons[at] for at in np.flatnonzero(zoning == zone)], monitor) for zone in zones]
    is_placed = ~np.isnan(stops.xy[:, 0])
    if not is_placed.any():
        return [None for _ in zones]
    stops.table.warn(~is_placed, "no location", "They are zoned, but the zones' outlines leave them out.")
    centre = np.nanmean(stops.xy, axis=0)
    in_degrees = is_crs_defined(stops.crs) and Ruler(stops.crs, stops.xy, stops.table.name).crs.is_geographic
    scale = np.array([np.cos(np.radians(centre[1])) if in_degrees else 1.0, 1.0])
    scale /= np.hypot(*np.ptp(stops.xy[is_placed] * scale, axis=0)) or (0.01 if in_degrees else 1000.0)
    xy, links = (stops.xy - centre) * scale, links[is_placed[links].all(axis=1)]  # the network's diagonal is 1 now

    lengths = np.hypot(*(xy[links[:, 0]] - xy[links[:, 1]]).T)
    reach = float(np.clip(0.8 * np.median(lengths) if len(links) else 0.0, 0.025, 0.08))
    sites, label = _sites(xy[is_placed], zoning[is_placed], xy[links], zoning[links], lengths, reach)
    ways = [LineString(ends) for ends in xy[links[lengths > 0]]] + [Point(*place) for place in xy[is_placed]]
    wide = dissolved([way.buffer(2.5 * reach, 8) for way in ways], monitor)
    outline = unary_union([Polygon(part.exterior) for part in polygon_parts(wide)]).buffer(-1.5 * reach, 8)
    borders, tree = _borders(sites, label), cKDTree(sites)
    for smoothing in (reach / 2, reach / 8, reach / 32, 0.0):  # as much as leaves each stop in its own zone
        monitor.check()
        lines = [_smoothed(line, smoothing) for line in borders]
        faces: list[list[Any]] = [[] for _ in zones]
        for face in polygonize(unary_union([outline.boundary, *lines])):
            if outline.contains(inner := face.representative_point()):
                faces[label[tree.query([inner.x, inner.y])[1]]].append(face)
        areas = [unary_union(own) if own else None for own in faces]
        stop_at = np.unique(tree.query(xy[is_placed])[1])
        held = (sites[stop_at[label[stop_at] == zone]] for zone in zones)
        if all(not len(own) or (area is not None and covers(area, own).all()) for area, own in zip(areas, held)):
            break
    stops.table.warn(
        np.array([area is None for area in areas])[zoning] & is_placed,
        "the location of a stop in another zone",
        "Their own zones get no outline.",
    )
    back = [1 / scale[0], 0, 0, 1 / scale[1], *centre]
    return [None if area is None else polygonal(affine_transform(area, back)) for area in areas]


def _sites(
    xy: FloatArray, zone: IntArray, ends: FloatArray, end_zones: IntArray, lengths: FloatArray, reach: float
) -> tuple[FloatArray, IntArray]:
    """The stops, and points along the links, so that a zone's area follows its lines. Each joins the nearer end."""
    gap = max(reach / 2, lengths.sum() / _MOST_SITES)
    counts = 2 * (lengths / gap / 2).astype(np.int64)
    link = np.repeat(np.arange(len(lengths)), counts)
    share = (concatenated_ranges(np.ones(len(counts), np.int64), counts) / (counts[link] + 1))[:, None]
    between, label = ends[link, 0] * (1 - share) + ends[link, 1] * share, end_zones[link, (share[:, 0] > 0.5) * 1]
    is_clear = cKDTree(xy).query(between)[0] > 0.6 * gap  # a line that only passes a stop must not crowd it
    sites, label = np.concatenate([xy, between[is_clear]]), np.append(zone, label[is_clear])
    first = np.sort(np.unique(np.round(sites, 7), axis=0, return_index=True)[1])
    return sites[first], label[first]


def _borders(sites: FloatArray, label: IntArray) -> list[Any]:
    """The lines between the Voronoi cells of different zones, from one meeting of zones to the next."""
    diagram = Voronoi(np.concatenate([sites, [(-9.0, -9.0), (9.0, -8.0), (8.0, 9.0), (-8.0, 8.0)]]))
    a, b = np.append(label, [-1] * 4)[diagram.ridge_points].T
    ridges = diagram.vertices[np.array(diagram.ridge_vertices)[(a != b) & (a >= 0) & (b >= 0)]]
    merged = linemerge(MultiLineString(ridges.tolist())) if len(ridges) else None
    return [] if merged is None else list(getattr(merged, "geoms", [merged]))


def _smoothed(line: Any, width: float) -> Any:
    """A running mean along a line, whose ends stay where they are."""
    if not width:
        return line
    xy = np.array(line.coords)
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    even = np.linspace(0, along[-1], int(np.clip(3 * along[-1] / width, 8, 4000)))
    xy = np.column_stack([np.interp(even, along, axis) for axis in xy.T])
    for _ in range(int(min(2 * (width / even[1]) ** 2, 18))):
        xy[1:-1] = (xy[:-2] + 2 * xy[1:-1] + xy[2:]) / 4
    return LineString(xy).simplify(width / 100)
