"""The times and lengths of empty runs between the terminals and the depot."""

from __future__ import annotations

import numpy as np

from ...common.arrays import IntArray
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor
from ...common.wording import amount, count
from ...network.road_travel import Streets, road_travel
from ...network.travel import Travel, positions
from .trips import Sites


def empty_travel(sites: list[Sites], streets: Streets | None, speed: float, needed: bool, monitor: Monitor) -> Travel:
    """``sites`` holds the terminals, and then the depot if there is one. Unless ``needed``, nothing is measured."""
    if not needed:
        stays = np.where(np.eye(len(sites[0].table)), 0, np.nan)
        return Travel(stays, stays, None, None)
    if streets is None:
        return _straight(sites, speed, monitor)
    travel = road_travel([site.table for site in sites], streets, "time", monitor)
    minutes = np.array(travel.minutes)
    if travel.km is None:
        monitor.warn(f"Roads: some have no length, so the lengths of empty runs are taken at {amount(speed)} km/h.")
    km = minutes * speed / 60 if travel.km is None else travel.km
    np.fill_diagonal(minutes, 0)
    np.fill_diagonal(km, 0)
    if lost := int(np.isnan(minutes).sum()):
        monitor.warn(
            f"Roads: {count(lost, 'pair')} of places cannot be linked by an empty run, as no road leads there."
        )
    return travel._replace(km=km, minutes=minutes)


def _straight(sites: list[Sites], speed: float, monitor: Monitor) -> Travel:
    xy, crs = positions([site.table for site in sites])
    remedies = ("Give it one, or set the longest empty run to 0 and give no depot.", "Choose a point layer.")
    for site, own, remedy in zip(sites, np.split(xy[:, 0], [len(sites[0].table)]), remedies):
        site.table.reject(np.isnan(own), "no location", remedy)
    km = Ruler(crs, xy, sites[0].table.name).distance_matrix_km(xy, monitor)
    monitor.info(f"There are no roads, so empty vehicles go in straight lines at {amount(speed)} km/h.")

    def draw(start: IntArray, end: IntArray) -> Lines:
        return Lines.straight(xy[start], xy[end])

    return Travel(km, km * (60 / speed), crs, draw)
