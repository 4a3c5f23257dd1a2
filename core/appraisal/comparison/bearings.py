"""Directions of travel, as counts give them and as lines run. A bearing is in degrees clockwise from north."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common import roles
from ...common.arrays import FloatArray
from ...common.geometry.ruler import Ruler
from ...common.tables.numbers import parse_numbers
from ...common.tables.table import Table
from ...network.link_references import DIRECTIONS

# "North" may be said of a road that runs anywhere nearer to north-east than to east.
MAX_DEVIATION_DEGREES = 67.5

_ABBREVIATIONS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_COMPASS_POINTS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_BEARING_OF_WORD = {
    word: 45.0 * at
    for at, (short, long) in enumerate(zip(_ABBREVIATIONS, _COMPASS_POINTS))
    for word in (short, f"{short}b", long, f"{long}bound")
}


class Directions(NamedTuple):
    """By row of the counts. A row has a relative direction, a bearing, or neither."""

    relative: np.ndarray  # a value of ``DIRECTIONS``, such as "forward", or ""
    bearing: FloatArray  # NaN for none
    column: str | None  # that they were read from


def read_directions(table: Table) -> Directions:
    column = table.find(roles.COUNT_DIRECTION)
    words = table.words(column)
    relative = words.map(DIRECTIONS)
    compass = words.str.replace(r"[\s_-]", "", regex=True).map(_BEARING_OF_WORD).to_numpy(float)
    degrees, invalid, ambiguous = parse_numbers(words.str.rstrip("°"), table.frame.attrs.get("decimal"))
    is_degrees = ~invalid & ~ambiguous & (degrees >= 0) & (degrees <= 360)
    is_unknown = relative.isna().to_numpy() & np.isnan(compass) & ~is_degrees
    remedy = "Write forward, backward, both, a compass point such as NE, or a bearing from 0 to 360."
    table.reject(is_unknown, "an unknown direction", remedy, column)
    if np.isin(degrees[is_degrees], range(10)).all() and degrees[is_degrees].any():
        table.reject(is_degrees, "a direction that looks like a code, not like degrees", remedy, column)
    return Directions(
        relative=relative.where(relative.notna(), "").to_numpy(object),
        bearing=np.where(is_degrees, degrees, compass),
        column=column,
    )


def deviation_degrees(bearing: FloatArray, start: FloatArray, end: FloatArray, ruler: Ruler) -> FloatArray:
    """The angle, from 0 to 180, between each bearing and the direction from a start to an end."""
    position = ruler.geocentric(start)
    step = ruler.geocentric(end) - position
    if ruler.crs.geodetic_crs is None:  # a local grid, whose y axis stands for north
        east = step[:, 0]
        north = step[:, 1]
    else:
        to_east = np.cross((0.0, 0.0, 1.0), position)
        to_north = np.cross(position / np.linalg.norm(position, axis=1)[:, None], to_east)
        east = (step * to_east).sum(axis=1)
        north = (step * to_north).sum(axis=1)
    heading = np.degrees(np.arctan2(east, north))
    return np.abs((heading - bearing + 180) % 360 - 180)
