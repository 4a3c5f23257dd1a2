"""Traffic counts from a year in which some zones have grown and others shrunk."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from ..common.monitor import Silent
from ..traffic.assignment.assign import assign

_SITES = 30
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def traffic_counts(roads: gpd.GeoDataFrame, zones: gpd.GeoDataFrame, demand: pd.DataFrame) -> gpd.GeoDataFrame:
    """A point for each direction of some main roads, to the nearest ten vehicles."""
    rng = np.random.RandomState(0)
    growth = pd.Series(rng.uniform(0.7, 1.5, len(zones)), zones["zone_id"])
    later = demand.assign(trips=demand["trips"] * demand["origin"].map(growth))
    links = assign(roads, zones, later, gap=1e-8, engine="stock", monitor=Silent()).links
    main = roads["link_id"][(roads["road_class"] != "local") & (roads.length > 80)].to_numpy()
    links = links[links["link_id"].isin(main[rng.permutation(len(main))[:_SITES]]).to_numpy(bool)]
    middles, ahead = (links.interpolate(share, normalized=True) for share in (0.5, 0.51))
    eighths = np.round(np.arctan2(ahead.x - middles.x, ahead.y - middles.y) / (np.pi / 4)).astype(int) % 8
    columns = {
        "count_id": np.arange(1, len(links) + 1),
        "name": links["name"].to_numpy(),
        "direction": [_COMPASS[eighth] for eighth in eighths],
        "count": links["flow"].round(-1).to_numpy(np.int64),
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(middles.x.round(2), middles.y.round(2)), crs=roads.crs)
