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
from ..units import parse_crs
from .syntax import Rows, TntpFile, is_id, read_rows

_TEXT_SUFFIXES = ("", ".tntp", ".txt", ".dat", ".csv", ".tsv")
_ID_NAMES = ("node_id", "nodeid", "node", "id", "n", "no")
_X_NAMES = ("x", "x_coord", "xcoord", "lon", "long", "lng", "longitude", "easting")
_Y_NAMES = ("y", "y_coord", "ycoord", "lat", "latitude", "northing")
_MAX_DEGREES = (360, 90)  # of longitude, which some files count from 0 to 360, and of latitude


class Nodes(NamedTuple):
    ids: IntArray  # by node
    xy: FloatArray  # by node
    crs: CRS | None

    def locate(self, ids: Any) -> FloatArray:
        """Coordinates of these nodes, NaN where there are none."""
        padded = np.vstack([self.xy, [np.nan, np.nan]])  # an unknown id has the position -1
        return padded[pd.Index(self.ids).get_indexer(ids)]

    def points(self, ids: Any) -> gpd.GeoSeries:
        xy = self.locate(ids)
        points = gpd.GeoSeries(gpd.points_from_xy(xy[:, 0], xy[:, 1]), crs=self.crs)
        points[np.isnan(xy[:, 0])] = None
        return points

    def lines(self, tails: Any, heads: Any) -> gpd.GeoSeries:
        """Straight lines between these pairs of nodes, or None where an end has no coordinates."""
        ends = np.stack([self.locate(tails), self.locate(heads)], axis=1)
        known = np.asarray(~np.isnan(ends).any(axis=(1, 2)))
        if not hasattr(shapely, "linestrings"):  # shapely 1.8
            pairs = zip(ends.tolist(), known)
            return gpd.GeoSeries([LineString(pair) if is_known else None for pair, is_known in pairs], crs=self.crs)
        lines = np.full(len(ends), None, object)
        lines[known] = shapely.linestrings(ends[known])
        return gpd.GeoSeries(lines, crs=self.crs)

    def metres_between(self, tails: Any, heads: Any) -> FloatArray:
        """Straight-line distances, NaN where the coordinates or their CRS are unknown."""
        tail_xy = self.locate(tails)
        head_xy = self.locate(heads)
        ellipsoid = None if self.crs is None else self.crs.get_geod()
        if self.crs is None or ellipsoid is None:
            return np.full(len(tail_xy), np.nan)
        to_degrees = Transformer.from_crs(self.crs, self.crs.geodetic_crs, always_xy=True).transform
        # As lists: pyproj would take an array of one number for a scalar, which NumPy deprecates.
        _, _, metres = ellipsoid.inv(*to_degrees(*tail_xy.T.tolist()), *to_degrees(*head_xy.T.tolist()))
        return np.asarray(metres)


def read_nodes(path: FilePath, crs: Any, monitor: Monitor) -> Nodes:
    """Each node once. ``crs``, unless it is None, overrules the one that the file declares."""
    name = Path(path).name
    is_text = Path(path).suffix.lower() in _TEXT_SUFFIXES
    ids, xy, declared = _from_text(path, monitor) if is_text else _from_layer(path)
    table = pd.DataFrame({"id": ids, "x": xy[:, 0], "y": xy[:, 1]}).drop_duplicates()
    repeated = table["id"][table["id"].duplicated()].unique()
    if len(repeated):
        raise InputError(
            f"{name}: {count(len(repeated), 'node is', 'nodes are')} listed in several places "
            f"({listed(map(str, repeated))}). Keep one position for each."
        )
    chosen = declared if crs is None else parse_crs(crs)
    in_degrees = bool((np.abs(xy) <= _MAX_DEGREES).all())
    if chosen is None:
        hint = " If they are longitude and latitude, as they could be, that is EPSG:4326." if in_degrees else ""
        monitor.warn(f"{name} does not say which CRS its coordinates are in, so none is set. Give one.{hint}")
    elif chosen.is_geographic and not in_degrees:
        x, y = xy[(np.abs(xy) > _MAX_DEGREES).any(axis=1).argmax()]
        raise InputError(
            f"{name}: x {shown(x)}, y {shown(y)} is not a longitude and a latitude, as {chosen.name} "
            "requires. Give the CRS that the coordinates are in."
        )
    elif declared is not None and not chosen.equals(declared, ignore_axis_order=True):
        monitor.warn(f"{name} declares {declared.name}. Its coordinates are taken to be in {chosen.name}, as given.")
    return Nodes(ids=table["id"].to_numpy(), xy=table[["x", "y"]].to_numpy(), crs=chosen)


def _position(names: list[str], wanted: tuple[str, ...]) -> int | None:
    """The position among ``names`` of the first wanted name that is there."""
    return next((names.index(name) for name in wanted if name in names), None)


def _from_text(path: FilePath, monitor: Monitor) -> Nodes:
    file = TntpFile.read(path, monitor)
    remedy = "Choose a file of node, x and y (*_node.tntp), or a point layer."
    if file.holds_trips() or file.holds_links():
        content = "trips" if file.holds_trips() else "links"
        raise InputError(f"{file.name} holds {content}, not node coordinates. {remedy}")
    if not re.search(r"\d[ \t;]+[-+.\d]", file.body):  # otherwise a comma would be a decimal comma
        file = TntpFile(file.name, file.tags, file.body.replace(",", " ").replace('"', ""))
    rows = read_rows(file)
    if len(rows.columns) < 3:
        raise InputError(f"{file.name} holds no node coordinates. {remedy}")
    id_column, x_column, y_column = _find_columns(rows)
    xy = np.column_stack([rows.numbers(x_column, "x"), rows.numbers(y_column, "y")])
    remedy = "Correct it, or delete the row."
    rows.require(np.isfinite(xy[:, 0]), x_column, "x", remedy)
    rows.require(np.isfinite(xy[:, 1]), y_column, "y", remedy)
    return Nodes(ids=rows.ids(id_column, "the node"), xy=xy, crs=None)


def _find_columns(rows: Rows) -> tuple[int, int, int]:
    """The positions of the id, x and y: by the last header that fits the rows, else in that order."""
    for line in reversed(rows.preamble):
        names = re.findall(r"\w+", line.lower())
        x_column = _position(names, _X_NAMES)
        y_column = _position(names, _Y_NAMES)
        if len(names) == len(rows.columns) and x_column is not None and y_column is not None:
            return _position(names, _ID_NAMES) or 0, x_column, y_column
    return 0, 1, 2


def _from_layer(path: FilePath) -> Nodes:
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
    xy = np.column_stack([layer.geometry.x, layer.geometry.y])
    return Nodes(ids=ids.astype(np.int64), xy=xy, crs=layer.crs)
