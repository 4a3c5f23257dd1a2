"""Import of a folder in the General Modeling Network Specification (GMNS), or in DTALite's flavour of it."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ...common.files import FilePath
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice
from ...common.units import KMH, METRES
from ...common.wording import amount, count, listed
from ..model import Model
from ..units import known_crs
from .access import open_all_nodes
from .folder import Folder
from .links import Choices, read_links
from .shapes import read_nodes
from .turns import read_turns, warn_of_lost_trips
from .uses import Uses
from .zones import read_zones


def read_gmns(
    folder: FilePath,
    *,
    crs: Any = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    car_uses: str | None = None,
    zone_access: str = "centroid",
    monitor: Monitor | None = None,
) -> Model:
    """Read the car network of a GMNS folder, with its zones, trips and turns, as tables for ``assign``.

    Only link.csv and node.csv must be there. Without movements, the model's ``turns`` is None. For example::

        model = read_gmns("lima")
        result = assign(model.roads, model.zones, model.demand, turns=model.turns)

    Args:
        crs: what the coordinates are in, in place of config.csv's. They are not reprojected.
        length_unit: ``"m"``, ``"km"``, ``"mi"`` or ``"ft"``. By default it is config.csv's, unless another fits
            the geometry.
        speed_unit: ``"kmh"`` or ``"mph"``, in place of config.csv's.
        car_uses: the names in ``allowed_uses`` that mean cars, between commas, in place of the usual ones.
        zone_access: where a zone's trips start and end: at its ``"centroid"``, or, as in DTALite, at
            ``"any-node"`` that has its ``zone_id``.
        monitor: receives progress and messages, and can cancel.

    Raises:
        InputError: naming the file, the lines, the values and the remedy.
    """
    for name, unit, units in (("length unit", length_unit, METRES), ("speed unit", speed_unit, KMH)):
        if unit is not None:
            check_choice(name, unit, units)
    check_choice("zone access", zone_access, ("centroid", "any-node"))
    choices = Choices(None if crs is None else known_crs(crs), length_unit, speed_unit)
    log = recording_monitor(monitor)
    files = Folder(folder, log)
    nodes, uses = read_nodes(files.required("node")), Uses(files, car_uses)
    log.progress(0.1)
    links = read_links(files, nodes, uses, choices)
    log.progress(0.6)
    zones = read_zones(files, nodes, links)
    roads = links.roads
    if zone_access == "any-node":
        roads, zones = open_all_nodes(nodes, links, zones)
    elif zones.labels.dropna().duplicated().any():
        log.info(
            "Trips start and end at one node in each zone. DTALite lets them use any node with the zone's id, "
            'which shortens them; for that, choose the zone access "any-node".'
        )
    log.progress(0.8)
    movements = files.optional("movement")
    turns = None if movements is None else read_turns(movements, nodes, links, uses)
    log.progress(0.9)
    warn_of_lost_trips(links.arcs, zones, turns, log)

    names, (origin, destination, trips) = zones.frame["zone_id"].to_numpy(), zones.demand
    demand = pd.DataFrame({"origin": names[origin], "destination": names[destination], "trips": trips})
    if absent := [f"{name}.csv" for name in ("demand", "movement") if name not in files.files]:
        log.info(f"The folder has no {' and no '.join(absent)}.")
    if files.unread:
        log.info(f"Not used: {listed(files.unread, limit=20)}.")
    log.info(
        f"Read {count(len(links.roads), 'link')}, {count(len(names), 'zone')} and "
        f"{amount(trips.sum())} trips between {count(len(demand), 'pair')}."
    )
    log.progress(1.0)
    return Model(roads, zones.frame, demand, tuple(log.notes), None if turns is None else turns.frame)
