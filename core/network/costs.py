"""``cost_matrix``: times and distances between places, along the roads."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..common import roles
from ..common.errors import InputError
from ..common.monitor import Monitor, Note, recording_monitor
from ..common.options import CRITERIA, SNAPS, TIMES, check_choice, check_range
from ..common.tables.ids import BLANK
from ..common.tables.table import Fields, Table, checked_fields
from ..common.units import travel_minutes
from ..common.wording import count
from . import roads as road_columns
from .graph import main_links, routing_graph
from .places import locate
from .reach import PlaceSearch
from .roads import read_network
from .settings import NetworkSettings
from .zones import barred_nodes, own_nodes

MOST_PAIRS = 400_000_000  # 20,000 places each way
MOST_PATHS = 2_000_000
ROLES = ("origin_id", "destination_id")


@dataclass(frozen=True, eq=False)
class CostMatrix:
    """Attributes:
    matrix: a row for each pair, with ``time_min`` and ``length_m``; NaN where there is no route.
    paths: the same for the pairs with a route, drawn as lines; None unless asked for.
    """

    matrix: pd.DataFrame = field(repr=False)
    paths: pd.DataFrame | None = field(repr=False)
    unreachable_pairs: int
    notes: tuple[Note, ...] = field(repr=False)


def cost_matrix(
    roads: pd.DataFrame,
    origins: pd.DataFrame,
    destinations: pd.DataFrame | None = None,
    *,
    turns: pd.DataFrame | None = None,
    minimize: str = "time",
    times: str = "auto",
    snap: str = "nearest",
    access_speed: float | None = None,
    paths: bool = False,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> CostMatrix:
    """Find the time and the length of the best route from each origin to each destination.

    >>> town = sample_town()
    >>> len(cost_matrix(town.roads, town.zones).matrix)
    3600

    Args:
        roads: as for ``assign``, or its output; no capacities are needed.
        origins, destinations: points, polygons, or tables with ``node_id``. The second defaults to the first.
        turns: penalties and bans.
        minimize: ``"time"`` or ``"distance"``.
        times: ``"free"`` flow, ``"loaded"`` as ``assign`` found them, or ``"auto"``: loaded where the roads have them.
        snap: onto the ``"nearest"`` link, or the nearest of the ``"main"`` part on which a trip may start.
        access_speed: km/h over the straight line between a place and the road; without it, that is not counted.
        paths: whether to draw the routes.
        network, fields, monitor: as for ``assign``; ``fields`` may also name ``origin_id`` and ``destination_id``.
    """
    log, settings = recording_monitor(monitor), network or NetworkSettings()
    for name, value, choices in (("criterion", minimize, CRITERIA), ("times", times, TIMES), ("snap", snap, SNAPS)):
        check_choice(name, value, choices)
    if access_speed is not None:
        check_range("access speed", access_speed, above=True)
    fields = checked_fields(fields, (*road_columns.ROLES, *ROLES))
    tables = [Table(origins, "Origins", "place", fields, log)]
    if destinations is not None:
        tables.append(Table(destinations, "Destinations", "place", fields, log))
    _check_size(len(tables[0]) * len(tables[-1]), paths)
    ids = [_ids(table, role) for table, role in zip(tables, ROLES)]
    net = read_network(roads, turns, settings, time_fields(roads, fields, times, log), log, "unused")
    log.progress(0.1)

    # Only zones are closed to other trips, and not any place that names a node.
    passable = replace(settings, through_zones=True)
    are_zones = [table.peek(roles.ZONE_MARKER) is not None for table in tables]
    own = [own_nodes(net, table, settings if closed else passable) for table, closed in zip(tables, are_zones)]
    nodes = [np.where(closed, node, BLANK) for (node, _), closed in zip(own, are_zones)]
    barred = barred_nodes(net, np.concatenate(nodes), np.concatenate([through for _, through in own]))
    usable = net.is_open & ~net.column("connector")
    if snap == "main":
        usable = main_links(net, barred) & net.column("stopping")
    places = [locate(net, table, node, usable, settings) for table, (node, _) in zip(tables, own)]
    log.progress(0.15)
    search = PlaceSearch(net, routing_graph(net, barred, barred[:0]), places[0], places[-1], minimize, log)
    if paths and not len(net.lines.xy):
        net.roads.fail("the layer has no geometry, so no paths can be drawn.")
    time, length, lines = search.matrices(paths, log.stage(0.2, 0.95))
    if access_speed is not None:
        access = places[0].gap_m[:, None] + places[-1].gap_m
        if destinations is None:
            np.fill_diagonal(access, 0)
        time, length = time + travel_minutes(access, access_speed), length + access
    matrix = pd.DataFrame(
        {
            "origin": np.repeat(ids[0], len(ids[-1])),
            "destination": np.tile(ids[-1], len(ids[0])),
            "time_min": time.ravel(),
            "length_m": length.ravel(),
        },
        copy=False,
    )
    lost = np.isnan(time.ravel())
    if lost.any():
        example = matrix.iloc[[lost.argmax()]].astype(object).iloc[0]
        log.warn(
            f"{count(int(lost.sum()), 'pair has', 'pairs have')} no route, such as from {example['origin']} to "
            f"{example['destination']}. Their costs are NULL."
            + ' Snapping to the "main" part avoids islands and one-way traps.' * (snap != "main")
            + ' No route passes through a zone, unless its field "through" allows that.' * bool(len(barred))
        )
    drawn = net.with_lines(matrix[~lost].reset_index(drop=True), lines, log) if paths else None
    return CostMatrix(matrix, drawn, int(lost.sum()), tuple(log.notes))


def _check_size(pairs: int, paths: bool) -> None:
    if pairs > (most := MOST_PATHS if paths else MOST_PAIRS):
        what = "paths can be drawn" if paths else "can be computed"
        raise InputError(f"There are {pairs:,} pairs, and at most {most:,} {what}. Select fewer origins at a time.")


def _ids(table: Table, role: str) -> np.ndarray:
    column = table.find(role, roles.PLACE_ID) or table.peek(roles.SUBSTITUTE_ID)
    if column is not None:
        table.monitor.info(f'{table.name}: {count(len(table), table.noun)}; ids from "{column}".')
    return table.ids_or_rows(column).values()


def time_fields(roads: pd.DataFrame, fields: Fields, times: str, monitor: Monitor) -> Fields:
    loaded = Table(roads, "Roads", "link", {}, monitor).peek("loaded_min")
    if times == "loaded" and loaded is None:
        raise InputError('Roads: there is no field "loaded_min". Use the output of Assign traffic, or free-flow times.')
    if loaded is None or times == "free" or (times == "auto" and {"time_min", "speed_kmh"} & set(fields)):
        return fields
    monitor.info("Roads: using the loaded times of an assignment.")
    return {**fields, "time_min": loaded}
