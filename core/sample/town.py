"""The synthetic town as layers."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString, Point, Polygon

from ..common.arrays import FloatArray
from ..common.errors import InputError
from ..common.monitor import Silent
from ..common.wording import shown
from ..zoning.districting.district import district
from . import choices, deliveries, ridership
from .buses import Buses, plan_buses
from .counts import traffic_counts
from .grids import local_streets
from .junctions import Link, join
from .land_use import draw_zones, morning_peak, settle
from .layout import lay_out
from .shapes import centre, cross
from .thinning import thin

# UTM zone 31N, in the North Sea: over a base map, nobody will take the town for a real one.
_CRS = "EPSG:32631"
_CENTRE = (500_000.0, 6_100_000.0)

# Speed in km/h, lanes per direction, vehicles per hour and lane, and lane width in metres.
_STANDARDS = {
    "ring": (70.0, 2, 900.0, 3.5),
    "arterial": (50.0, 1, 1200.0, 4.5),
    "collector": (40.0, 1, 900.0, 3.5),
    "local": (30.0, 1, 750.0, 3.0),
}


@dataclass(frozen=True, eq=False)
class SampleTown:
    """The layers of a synthetic town.

    ``demand`` holds car trips in the morning peak hour, and ``riders`` bus trips on a weekday. ``stops``, ``lines``
    and ``fares`` describe the buses; ``depots``, ``fleet`` and ``customers`` describe a carrier's day.
    """

    roads: gpd.GeoDataFrame
    zones: gpd.GeoDataFrame
    demand: pd.DataFrame
    river: gpd.GeoDataFrame
    districts: gpd.GeoDataFrame
    lines: gpd.GeoDataFrame
    stops: gpd.GeoDataFrame
    fares: pd.DataFrame
    riders: pd.DataFrame
    customers: gpd.GeoDataFrame
    depots: gpd.GeoDataFrame
    fleet: pd.DataFrame
    modes: pd.DataFrame
    alternatives: pd.DataFrame
    criteria: pd.DataFrame

    @cached_property
    def counts(self) -> gpd.GeoDataFrame:
        """Counts that ``demand`` does not quite match. They take an assignment, so they are made on first use."""
        return traffic_counts(self.roads, self.zones, self.demand)

    @property
    def signals(self) -> gpd.GeoDataFrame:
        """At the junctions of three or more main roads."""
        main = self.roads.geometry[self.roads["road_class"] != "local"]
        xy, arms = np.unique([line.coords[end] for line in main for end in (0, -1)], axis=0, return_counts=True)
        return _points(pd.DataFrame({"signal_id": np.arange(1, (arms >= 3).sum() + 1)}), xy[arms >= 3] - _CENTRE)

    @property
    def limits(self) -> gpd.GeoDataFrame:
        """The old bridge, held below its capacity. The other bridges have no limit, so it can always be met."""
        crossings = self.roads[self.roads.intersects(self.river.geometry.iloc[0])]
        bridge = crossings[crossings["name"] == "Old Bridge Road"].reset_index(drop=True)
        return bridge.assign(limit=0.75 * bridge["capacity"])[["link_id", "name", "limit", "geometry"]]

    def layers(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its layer."""
        from .commuting import commuters, weekday_timetable  # which builds on this module

        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "counts": self.counts,
            "signals": self.signals,
            "limits": self.limits,
            "timetable": weekday_timetable(self),
            "commuters": commuters(self.riders),
        }


def sample_town(seed: int = 1) -> SampleTown:
    """Generate a synthetic town of about 72,000 people. The same seed gives the same town.

    For example::

        town = sample_town()
        result = assign(town.roads, town.zones, town.demand)
    """
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"The seed is {shown(seed)}. Give a whole number from 0 to {2**32 - 1:,}.")
    # Unlike Generator, RandomState promises the same numbers in every version of NumPy.
    rng = np.random.RandomState(seed)
    layout = lay_out(rng)
    links = thin(join(layout.main_roads + local_streets(layout, rng)), rng)
    zones = draw_zones(layout.neighbourhoods)
    land_use = settle(zones, links, rng)
    areas = gpd.GeoDataFrame(land_use.copy(), geometry=[_area(zone) for zone in zones], crs=_CRS)
    plan = district(
        areas, 8, population="population", islands="separate", engine="stock", max_iterations=2000, monitor=Silent()
    )
    buses, centres = plan_buses(links), np.array([centre(zone) for zone in zones])
    stops = {"stop_id": ridership.stop_ids(buses), "stop_name": ridership.stop_names(buses, land_use, centres)}
    metres = ridership.ride_metres(buses)
    return SampleTown(
        roads=_roads(links, layout.river),
        zones=areas.assign(district=plan.zones["district"])[[*land_use, "district", "geometry"]],
        demand=morning_peak(land_use, zones),
        river=gpd.GeoDataFrame({"name": ["Willow River"]}, geometry=[_area(layout.river)], crs=_CRS),
        districts=plan.districts[["district", "colour", "zones", "population", "geometry"]],
        lines=_lines(buses),
        stops=_points(pd.DataFrame(stops), buses.stops),
        fares=ridership.fares(buses, metres),
        riders=ridership.riders(buses, metres, land_use, centres),
        customers=_points(*deliveries.customers(links, rng)),
        depots=_points(*deliveries.depot(links)),
        fleet=deliveries.fleet(),
        modes=choices.modes(),
        alternatives=choices.alternatives(),
        criteria=choices.criteria(),
    )


def _roads(links: list[Link], river: Polygon) -> gpd.GeoDataFrame:
    rows = []
    for link_id, link in enumerate(links, 1):
        name, road_class, _, direction = link.street
        speed, lanes, lane_capacity, lane_width = _STANDARDS[road_class]
        if road_class == "ring" and river.intersects(LineString(link.path)):
            lanes = 1  # the bridges have not been widened, which gives planners something to try
        width = 2 * lanes * lane_width
        if direction != "both" and road_class != "local":
            lanes *= 2  # on local one-way streets the spare lane is parked on
        rows.append((link_id, name, road_class, direction, speed, lanes * lane_capacity, lanes, width))
    columns = ["link_id", "name", "road_class", "direction", "speed_kmh", "capacity", "lanes", "width_m"]
    lines = [LineString(_placed(link.path)) for link in links]
    return gpd.GeoDataFrame(pd.DataFrame(rows, columns=columns), geometry=lines, crs=_CRS)


def _lines(buses: Buses) -> gpd.GeoDataFrame:
    ids = ridership.stop_ids(buses)
    rows = [(ids[hop.first], ids[hop.second], ", ".join(hop.routes)) for hop in buses.hops]
    table = pd.DataFrame(rows, columns=["from_stop", "to_stop", "routes"]).assign(length_m=ridership.hop_metres(buses))
    return gpd.GeoDataFrame(table, geometry=[LineString(_placed(hop.path)) for hop in buses.hops], crs=_CRS)


def _points(table: pd.DataFrame, points: FloatArray) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=[Point(point) for point in _placed(points)], crs=_CRS)


def _placed(path: FloatArray) -> FloatArray:
    """To the centimetre, which hides the last digits in which versions of GEOS differ."""
    points = np.round(path + _CENTRE, 2)
    return points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]


def _area(polygon: Polygon) -> Polygon:
    """Anticlockwise from the westernmost vertex, wherever GEOS began."""
    ring = np.array(polygon.exterior.coords)
    ring = _placed(ring if cross(ring[:-1], ring[1:]).sum() > 0 else ring[::-1])[:-1]
    return Polygon(np.roll(ring, -np.lexsort(ring.T[::-1])[0], axis=0))
