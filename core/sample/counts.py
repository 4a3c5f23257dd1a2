"""Synthetic traffic counts, from a year in which some zones have grown and others shrunk."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from ..common.monitor import Silent
from ..traffic.assignment.assign import assign

_COUNTED_ROADS = 30
_MIN_ROAD_M = 80
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def traffic_counts(roads: gpd.GeoDataFrame, zones: gpd.GeoDataFrame, demand: pd.DataFrame) -> gpd.GeoDataFrame:
    """A point for each direction of some main roads, to the nearest ten vehicles."""
    rng = np.random.RandomState(0)
    growth = pd.Series(rng.uniform(0.7, 1.5, len(zones)), zones["zone_id"])
    grown_demand = demand.assign(trips=demand["trips"] * demand["origin"].map(growth))
    links = assign(roads, zones, grown_demand, gap=1e-8, engine="stock", monitor=Silent()).links

    is_candidate = (roads["road_class"] != "local") & (roads.length > _MIN_ROAD_M)
    candidate_ids = roads["link_id"][is_candidate].to_numpy()
    counted_ids = candidate_ids[rng.permutation(len(candidate_ids))[:_COUNTED_ROADS]]
    links = links[links["link_id"].isin(counted_ids).to_numpy(bool)]

    middle = links.interpolate(0.5, normalized=True)
    ahead = links.interpolate(0.51, normalized=True)
    bearing = np.arctan2(ahead.x - middle.x, ahead.y - middle.y)
    octants = np.round(bearing / (np.pi / 4)).astype(int) % 8
    columns = {
        "count_id": np.arange(1, len(links) + 1),
        "name": links["name"].to_numpy(),
        "direction": [_COMPASS[octant] for octant in octants],
        "count": links["flow"].round(-1).to_numpy(np.int64),
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(middle.x.round(2), middle.y.round(2)), crs=roads.crs)
