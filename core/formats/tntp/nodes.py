"""Node coordinates for a TNTP network, from a node file or any point layer, and what follows from them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from shapely.geometry import LineString

from ...common.arrays import FloatArray, IntArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.wording import count, listed, shown
from ..units import known_crs
from .text import Source, is_id, read_table

_TEXT_SUFFIXES = ("", ".tntp", ".txt", ".dat", ".csv", ".tsv")
_ID_NAMES = ("node_id", "nodeid", "node", "id", "n", "no")
_X_NAMES = ("x", "x_coord", "xcoord", "lon", "long", "lng", "longitude", "easting")
_Y_NAMES = ("y", "y_coord", "ycoord", "lat", "latitude", "northing")


class Nodes(NamedTuple):
    ids: IntArray
    xy: FloatArray  # by node
    crs: CRS | None

    def locate(self, ids: Any) -> FloatArray:
        """Coordinates of these nodes, NaN where there are none."""
        return np.vstack([self.xy, [np.nan, np.nan]])[pd.Index(self.ids).get_indexer(ids)]

    def points(self, ids: Any) -> gpd.GeoSeries:
        xy = self.locate(ids)
        points = gpd.GeoSeries(gpd.points_from_xy(xy[:, 0], xy[:, 1]), crs=self.crs)
        points[np.isnan(xy[:, 0])] = None
        return points

    def lines(self, tails: Any, heads: Any) -> gpd.GeoSeries:
        ends = np.stack([self.locate(tails), self.locate(heads)], axis=1)
        known = np.asarray(~np.isnan(ends).any(axis=(1, 2)))
        if not hasattr(shapely, "linestrings"):  # shapely 1.8
            pairs = zip(ends.tolist(), known)
            return gpd.GeoSeries([LineString(pair) if ok else None for pair, ok in pairs], crs=self.crs)
        lines = np.full(len(ends), None, object)
        lines[known] = shapely.linestrings(ends[known])
        return gpd.GeoSeries(lines, crs=self.crs)

    def metres_between(self, tails: Any, heads: Any) -> FloatArray:
        """Straight-line distances, NaN where the coordinates or their CRS are unknown."""
        start, end = self.locate(tails), self.locate(heads)
        ellipsoid = None if self.crs is None else self.crs.get_geod()
        if self.crs is None or ellipsoid is None:
            return np.full(len(start), np.nan)
        to_degrees = Transformer.from_crs(self.crs, self.crs.geodetic_crs, always_xy=True).transform
        ends = *to_degrees(*start.T), *to_degrees(*end.T)
        return np.asarray(ellipsoid.inv(*ends)[2])


def read_nodes(path: FilePath, crs: Any, monitor: Monitor) -> Nodes:
    name = Path(path).name
    is_text = Path(path).suffix.lower() in _TEXT_SUFFIXES
    ids, xy, own = _from_text(path, monitor) if is_text else _from_layer(path)
    table = pd.DataFrame({"id": ids, "x": xy[:, 0], "y": xy[:, 1]}).drop_duplicates()
    repeated = table["id"][table["id"].duplicated()].unique()
    if len(repeated):
        raise InputError(
            f"{name}: {count(len(repeated), 'node is', 'nodes are')} listed in several places "
            f"({listed(map(str, repeated))}). Keep one position for each."
        )
    chosen = own if crs is None else known_crs(crs)
    in_degrees = bool((np.abs(xy) <= (360, 90)).all())
    if chosen is None:
        hint = " If they are longitude and latitude, as they could be, that is EPSG:4326." * in_degrees
        monitor.warn(f"{name} does not say which CRS its coordinates are in, so none is set. Give one.{hint}")
    elif chosen.is_geographic and not in_degrees:
        x, y = xy[(np.abs(xy) > (360, 90)).any(axis=1).argmax()]
        raise InputError(
            f"{name}: x {shown(x)}, y {shown(y)} is not a longitude and a latitude, as {chosen.name} "
            "requires. Give the CRS that the coordinates are in."
        )
    elif own is not None and not chosen.equals(own, ignore_axis_order=True):
        monitor.warn(f"{name} declares {own.name}. Its coordinates are taken to be in {chosen.name}, as given.")
    return Nodes(table["id"].to_numpy(), table[["x", "y"]].to_numpy(), chosen)


def _position(names: list[str], wanted: tuple[str, ...]) -> int | None:
    return next((names.index(name) for name in wanted if name in names), None)


def _from_text(path: FilePath, monitor: Monitor) -> tuple[IntArray, FloatArray, None]:
    source = Source.read(path, monitor)
    remedy = "Choose a file of node, x and y (*_node.tntp), or a point layer."
    if source.holds_trips() or source.holds_links():
        held = "trips" if source.holds_trips() else "links"
        raise InputError(f"{source.name} holds {held}, not node coordinates. {remedy}")
    if not re.search(r"\d[ \t;]+[-+.\d]", source.body):  # otherwise a comma would be a decimal comma
        source = Source(source.name, source.tags, source.body.replace(",", " ").replace('"', ""))
    table = read_table(source)
    if len(table.columns) < 3:
        raise InputError(f"{source.name} holds no node coordinates. {remedy}")
    node, x, y = 0, 1, 2
    for line in table.headings:
        names = re.findall(r"\w+", line.lower())
        east, north = _position(names, _X_NAMES), _position(names, _Y_NAMES)
        if len(names) == len(table.columns) and east is not None and north is not None:
            node, x, y = _position(names, _ID_NAMES) or 0, east, north
    xy = np.column_stack([table.numbers(x, "x"), table.numbers(y, "y")])
    for axis, column in enumerate((x, y)):
        table.require(np.isfinite(xy[:, axis]), column, "xy"[axis], "Correct it, or delete the row.")
    return table.ids(node, "the node"), xy, None


def _from_layer(path: FilePath) -> tuple[IntArray, FloatArray, CRS | None]:
    name = Path(path).name
    if not Path(path).exists():
        raise InputError(f"{path} does not exist. Check the path of the node file.")
    try:
        layer = gpd.read_file(path)
    except Exception as error:  # fiona and pyogrio share no base class
        raise InputError(
            f"{name} cannot be read as a layer ({error}). Choose a point layer, or a text file of node, "
            "x and y whose name ends in .tntp or .txt."
        ) from error
    if isinstance(layer, gpd.GeoDataFrame):
        layer = layer[~(layer.geometry.isna() | layer.geometry.is_empty)].explode(index_parts=False)
    if not isinstance(layer, gpd.GeoDataFrame) or set(layer.geom_type) != {"Point"}:
        raise InputError(f"{name} is not a layer of points. Choose the layer of the network's nodes.")
    column = _position([str(field).strip().lower() for field in layer.columns], _ID_NAMES)
    if column is None:
        fields = listed(shown(field) for field in layer.columns if field != layer.geometry.name) or "none"
        raise InputError(f'{name} has no field of node ids (it has {fields}). Name one "node_id" or "id".')
    ids = pd.to_numeric(layer.iloc[:, column], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if not is_id(ids).all():
        value = layer.iloc[int(is_id(ids).argmin()), column]
        raise InputError(
            f'{name}: the field "{layer.columns[column]}" holds {shown(value)}. '
            "Fill it with the network's node numbers."
        )
    return ids.astype(np.int64), np.column_stack([layer.geometry.x, layer.geometry.y]), layer.crs
