"""Import of TNTP files, the format of the Transportation Networks for Research collection."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import IntArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor, recording_monitor
from ...common.units import METRES
from ...common.wording import count, listed, shown
from ..model import Model
from ..units import fitting_unit, ratios
from .links import read_links
from .nodes import Nodes, read_nodes
from .text import Source, read_cells

_ROAD_SPEEDS_KMH = (10, 150)
# Stated totals are often those of the matrix before its cells were rounded.
_TOTAL_TOLERANCE = 1e-5


def read_tntp(
    network: FilePath,
    trips: FilePath | None = None,
    nodes: FilePath | None = None,
    *,
    crs: Any = None,
    length_unit: str | None = None,
    monitor: Monitor | None = None,
) -> Model:
    """Read a TNTP network, and optionally its trips and node coordinates, as tables for ``assign``.

    ``nodes`` is a TNTP node file or a point layer with an id field; ``crs`` says what its coordinates are
    in, and does not reproject them. ``length_unit`` is ``"m"``, ``"km"``, ``"mi"`` or ``"ft"``. By default
    it comes from the header, else from the coordinates, else it is km, with a warning. For example::

        model = read_tntp("SiouxFalls_net.tntp", "SiouxFalls_trips.tntp")
        result = assign(model.roads, model.zones, model.demand)
    """
    if length_unit is not None and length_unit not in METRES:
        raise InputError(f"The length unit {shown(length_unit)} is not known. Use {', '.join(METRES)}.")
    log = recording_monitor(monitor)
    source = Source.read(network, log)
    roads, stated_unit = read_links(source, log)
    linked = np.union1d(roads["from_node"], roads["to_node"])
    _check_counts(source, len(roads), len(linked), log)
    log.progress(0.3)

    demand, named = _no_demand(), np.empty(0, np.int64)
    if trips is not None:
        trips_source = Source.read(trips, log)
        demand, named = _demand(trips_source, log)
        _check_same_model(source, trips_source, demand, linked, log)
    zones = _zones(source, linked, named, demand, log)
    log.progress(0.6)

    places = None if nodes is None else read_nodes(nodes, crs, log)
    metres = None
    if "length" in roads:
        if length_unit and stated_unit and length_unit != stated_unit:
            log.warn(f"{source.name}: the header gives lengths in {stated_unit}, but {length_unit} was chosen.")
        elif stated_unit:
            log.info(f"{source.name}: lengths are in {stated_unit}, as the header says.")
        metres = METRES[length_unit or stated_unit or _guess_unit(source.name, roads, places, log)]
        roads = roads.assign(length=roads["length"] * metres).rename(columns={"length": "length_m"})
    _mention_weights(source, metres, log)
    if nodes is not None and places is not None:
        roads, zones = _draw(Path(nodes).name, roads, zones, places, log)
    log.info(
        f"Read {count(len(roads), 'link')}, {count(len(zones), 'zone')} and "
        f"{demand['trips'].sum():,.2f} trips between {count(len(demand), 'pair')}."
    )
    log.progress(1.0)
    return Model(roads, zones, demand, tuple(log.notes))


def read_tntp_trips(path: FilePath, monitor: Monitor | None = None) -> pd.DataFrame:
    """Read a TNTP trips file as ``origin``, ``destination`` and ``trips``, without its zero cells."""
    log = recording_monitor(monitor)
    return _demand(Source.read(path, log), log)[0]


def _no_demand() -> pd.DataFrame:
    ids = np.empty(0, np.int64)
    return pd.DataFrame({"origin": ids, "destination": ids, "trips": np.empty(0)})


def _demand(source: Source, log: Monitor) -> tuple[pd.DataFrame, IntArray]:
    if source.holds_links():
        raise InputError(f"{source.name} holds a network, not trips. Give the *_trips.tntp file as the trips.")
    cells, named = read_cells(source)
    if not len(named):
        raise InputError(f'{source.name} has no "Origin" lines. Choose a TNTP trips file (*_trips.tntp).')
    demand = cells[cells["trips"] > 0].reset_index(drop=True)
    repeated = demand[demand.duplicated(["origin", "destination"])].drop_duplicates(["origin", "destination"])
    if len(repeated):
        pairs = listed(f"{o} to {d}" for o, d in zip(repeated["origin"], repeated["destination"]))
        log.warn(
            f"{source.name}: {count(len(repeated), 'pair is', 'pairs are')} listed more than once ({pairs}). "
            "The trips are added up."
        )
        demand = demand.groupby(["origin", "destination"], as_index=False, sort=False).sum()
    stated, total = source.number("TOTAL OD FLOW"), float(demand["trips"].sum())
    if stated is not None and abs(total - stated) > max(_TOTAL_TOLERANCE * stated, 0.005 if stated % 1 else 0.5):
        log.warn(
            f"{source.name}: <TOTAL OD FLOW> is {stated:,.2f}, but the trips add up to {total:,.2f}."
            + " The file may be cut short." * (total < stated)
        )
    return demand, named


def _check_counts(source: Source, links: int, nodes: int, log: Monitor) -> None:
    stated = source.integer("NUMBER OF LINKS")
    if stated is not None and stated != links:
        log.warn(
            f"{source.name}: <NUMBER OF LINKS> is {stated:,}, but the file holds {links:,}."
            + " It may be cut short." * (links < stated)
        )
    stated = source.integer("NUMBER OF NODES")
    if stated is not None and stated != nodes:
        # Complete files often count unused numbers, or state the highest id.
        tell = log.warn if nodes > stated else log.info
        tell(f"{source.name}: <NUMBER OF NODES> is {stated:,}, and the links use {nodes:,}.")


def _check_same_model(network: Source, trips: Source, demand: pd.DataFrame, linked: IntArray, log: Monitor) -> None:
    ours, theirs = network.integer("NUMBER OF ZONES"), trips.integer("NUMBER OF ZONES")
    remedy = "Check that the two files belong together."
    if ours is not None and theirs is not None and ours != theirs:
        log.warn(f"<NUMBER OF ZONES> is {ours:,} in {network.name} and {theirs:,} in {trips.name}. {remedy}")
    unlinked = np.setdiff1d(_travelled(demand), linked)
    if len(unlinked):
        problem = (
            f"{trips.name}: {count(len(unlinked), 'zone has', 'zones have')} trips but no link in "
            f"{network.name} ({listed(map(str, unlinked))})."
        )
        if unlinked[0] < 1 or unlinked[-1] > (ours or theirs or 0):
            raise InputError(f"{problem} {remedy}")
        log.warn(f"{problem} Those trips cannot be assigned.")


def _travelled(demand: pd.DataFrame) -> IntArray:
    return np.union1d(demand["origin"].unique(), demand["destination"].unique())


def _zones(source: Source, linked: IntArray, named: IntArray, demand: pd.DataFrame, log: Monitor) -> pd.DataFrame:
    stated, first_through = source.integer("NUMBER OF ZONES"), source.integer("FIRST THRU NODE")
    if first_through is None:
        log.warn(f"{source.name} has no <FIRST THRU NODE>, so trips may pass through every zone.")
    first_through = 0 if first_through is None or first_through <= 1 else first_through
    numbered = linked[(linked >= 1) & (linked <= (stated or 0))]
    from_trips = np.union1d(np.intersect1d(named, linked), _travelled(demand))
    ids = np.union1d(numbered, from_trips)
    if stated is None:
        tell = log.info if len(named) else log.warn
        tell(f"{source.name} has no <NUMBER OF ZONES>, so the zones are those that a trips file names.")
    elif ((from_trips < 1) | (from_trips > stated)).any():
        if len(ids) > stated:
            ids = from_trips
        tell = log.warn if len(ids) > stated else log.info
        tell(f"The zones are not nodes 1 to {stated:,}: the trips file's {len(from_trips):,} ids are used.")
    elif len(ids) < stated:
        log.warn(
            f"{source.name}: <NUMBER OF ZONES> is {stated:,}, but only {len(ids):,} of nodes 1 to {stated:,} "
            "have links or trips. The others are left out."
        )
    blocked = np.setdiff1d(linked[linked < first_through], ids)
    if len(blocked):
        log.info(
            f"{source.name}: {count(len(blocked), 'node')} below <FIRST THRU NODE> {first_through} "
            f"({listed(map(str, blocked))}) had no zone. Each gets one without trips, to bar through traffic."
        )
    ids = np.union1d(ids, blocked).astype(np.int64)
    return pd.DataFrame({"zone_id": ids, "node_id": ids, "through": ids >= first_through})


def _guess_unit(file: str, roads: pd.DataFrame, places: Nodes | None, log: Monitor) -> str:
    lengths = roads["length"].to_numpy()
    if places is not None and (
        unit := fitting_unit(lengths, places.metres_between(roads["from_node"], roads["to_node"]))
    ):
        log.info(f"{file}: lengths are taken to be in {unit}, which fits the nodes' coordinates.")
        return unit
    speeds = ratios(lengths, roads["time_min"].to_numpy() / 60)
    hint = ""
    if len(speeds) and not _ROAD_SPEEDS_KMH[0] <= np.median(speeds) <= _ROAD_SPEEDS_KMH[1]:
        hint = f" That is doubtful, as it makes the median speed {np.median(speeds):,.0f} km/h."
    log.warn(
        f"{file} does not give the unit of its lengths, so km is assumed.{hint} "
        "Set the length unit if distances matter; times are not affected."
    )
    return "km"


def _mention_weights(source: Source, metres: float | None, log: Monitor) -> None:
    toll, distance = source.number("TOLL FACTOR"), source.number("DISTANCE FACTOR")
    if toll is not None:
        advice = f" To apply it, assign with a toll weight of {shown(toll)}." if toll else ""
        log.info(f"{source.name}: <TOLL FACTOR> is {shown(toll)}.{advice}")
    if distance is not None:
        per_km = distance * 1000 / metres if metres else 0.0
        advice = f" To apply it, assign with a distance weight of {shown(per_km)} min/km." if per_km else ""
        log.info(f"{source.name}: <DISTANCE FACTOR> is {shown(distance)}.{advice}")


def _draw(
    file: str, roads: pd.DataFrame, zones: pd.DataFrame, places: Nodes, log: Monitor
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    lines = places.lines(roads["from_node"], roads["to_node"])
    absent = np.setdiff1d(np.union1d(roads["from_node"], roads["to_node"]), places.ids)
    if lines.isna().all():
        raise InputError(
            f"{file} locates no link: it lacks nodes {listed(map(str, absent))}. Choose the node file of this network."
        )
    if len(absent):
        log.warn(
            f"{file}: {count(len(absent), 'node has', 'nodes have')} no coordinates "
            f"({listed(map(str, absent))}), so {count(int(lines.isna().sum()), 'link has', 'links have')} "
            "no geometry. Assignment is not affected."
        )
    points = places.points(zones["node_id"])
    return gpd.GeoDataFrame(roads, geometry=lines), gpd.GeoDataFrame(zones, geometry=points)
