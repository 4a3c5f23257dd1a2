"""Directions of travel, as counts give them and as lines run."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray
from ...common.geometry.ruler import Ruler
from ...common.tables.numbers import parse_numbers
from ...common.tables.table import Table
from ...network.references import DIRECTIONS

# "North" may be said of a road that runs anywhere nearer to north-east than to east.
WIDEST_DEGREES = 67.5

_POINTS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_COMPASS = {
    word: 45.0 * at
    for at, (short, long) in enumerate(zip(("n", "ne", "e", "se", "s", "sw", "w", "nw"), _POINTS))
    for word in (short, f"{short}b", long, f"{long}bound")
}


def read_bearings(table: Table) -> tuple[np.ndarray, FloatArray, str | None]:
    """By row, a value of ``DIRECTIONS`` and degrees clockwise from north (NaN for none); and their column."""
    column = table.find(roles.COUNT_DIRECTION)
    words = table.words(column)
    direction = words.map(DIRECTIONS)
    compass = words.str.replace(r"[\s_-]", "", regex=True).map(_COMPASS).to_numpy(float)
    degrees, invalid, ambiguous = parse_numbers(words.str.rstrip("°"), table.frame.attrs.get("decimal"))
    is_degrees = ~invalid & ~ambiguous & (degrees >= 0) & (degrees <= 360)
    remedy = "Write forward, backward, both, a compass point such as NE, or a bearing from 0 to 360."
    table.reject(
        pd.isna(direction).to_numpy() & np.isnan(compass) & ~is_degrees, "an unknown direction", remedy, column
    )
    if np.isin(degrees[is_degrees], range(10)).all() and degrees[is_degrees].any():
        table.reject(is_degrees, "a direction that looks like a code, not like degrees", remedy, column)
    return direction.where(direction.notna(), "").to_numpy(object), np.where(is_degrees, degrees, compass), column


def degrees_off(bearing: FloatArray, start: FloatArray, end: FloatArray, ruler: Ruler) -> FloatArray:
    """The angle, from 0 to 180, between each bearing and the way from a start to an end."""
    here = ruler.geocentric(start)
    step = ruler.geocentric(end) - here
    if ruler.crs.geodetic_crs is None:  # a local grid, whose y axis stands for north
        east, north = step[:, 0], step[:, 1]
    else:
        to_east = np.cross((0.0, 0.0, 1.0), here)
        to_north = np.cross(here / np.linalg.norm(here, axis=1)[:, None], to_east)
        east, north = (step * to_east).sum(axis=1), (step * to_north).sum(axis=1)
    return np.abs((np.degrees(np.arctan2(east, north)) - bearing + 180) % 360 - 180)
