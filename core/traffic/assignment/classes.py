"""Classes of vehicles: their trips, their size, and what each link costs them."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import BoolArray, FloatArray
from ...common.monitor import Monitor
from ...common.tables.demand import Demand, read_demand
from ...common.tables.ids import Ids, id_key
from ...common.tables.table import Fields, Table, plain_name
from ...common.wording import listed, shown
from ...network.attributes import link_values
from ...network.network import Network

_MOST_CLASSES = 50


class Classes(NamedTuple):
    """By class. Without a table there is one, with no name."""

    table: Table | None
    names: list[str]
    demand: list[Demand]
    pce: FloatArray
    toll_weight: FloatArray  # minutes per unit of toll
    distance_weight: FloatArray  # minutes per kilometre


def read_classes(
    frame: pd.DataFrame | None,
    demand: pd.DataFrame,
    zones: Ids,
    weights: tuple[float, float],
    fields: Fields,
    monitor: Monitor,
) -> Classes:
    """``weights`` are the toll's and the distance's, for the classes that have none."""
    if frame is None:
        trips = read_demand(Table(demand, "Demand", "row", fields, monitor), zones)
        return Classes(None, [""], [trips], np.ones(1), *(np.array([weight], float) for weight in weights))
    table = Table(frame, "Classes", "class row", {}, monitor)
    if len(table) > _MOST_CLASSES:
        table.fail(
            f"there are {len(table):,} classes, and the limit is {_MOST_CLASSES}. Check that it is the right table."
        )
    names = [id_key(name) for name in table.unique_ids(table.require(roles.CLASS_NAME)).values()]
    alike = pd.Series([plain_name(name) for name in names])
    table.reject(alike.duplicated() | (alike == ""), "a name that gives no column of its own", "Use other letters.")
    columns = [
        table.find(roles.PCE),
        table.find(roles.VALUE_OF_TIME),
        table.find("distance_weight"),
    ]
    pce, per_hour, per_km = (table.numbers(column) for column in columns)
    table.reject(pce == 0, "a car equivalent of zero", "Give more; a car is 1.")
    table.reject(per_hour == 0, "a value of time of zero", "Give money per hour, or leave it blank.")
    sources = _texts(table, roles.DEMAND_FIELD)
    rows = _class_rows(Table(demand, "Demand", "row", fields, monitor), names)
    demands = [_demand(table, at, *own, demand, zones, fields) for at, own in enumerate(zip(names, sources, rows))]
    toll_weight, per_km = np.where(np.isnan(per_hour), weights[0], 60 / per_hour), np.nan_to_num(per_km, nan=weights[1])
    return Classes(table, names, demands, np.nan_to_num(pce, nan=1.0), toll_weight, per_km)


def _texts(table: Table, role: roles.Role | str) -> list[str]:
    column = table.find(role)
    return [""] * len(table) if column is None else [id_key(value) for value in table.frame[column].tolist()]


def _class_rows(demand: Table, names: list[str]) -> list[BoolArray | None]:
    """By class, its rows of the demand; or None if the demand has no field that names any of the classes."""
    by = demand.peek("class")
    rows = [(demand.words(by) == name.lower()).to_numpy() for name in names]
    if not np.any(rows):
        return [None] * len(names)
    demand.warn(~np.any(rows, axis=0), "a class that the table of classes lacks", "They are left out.", by)
    return list(rows)


def _demand(
    table: Table,
    at: int,
    name: str,
    source: str,
    rows: BoolArray | None,
    frame: pd.DataFrame,
    zones: Ids,
    fields: Fields,
) -> Demand:
    """From the class's column of the demand, or its rows, or both."""
    whole, is_own = Table(frame, f"Demand of {shown(name)}", "row", fields, table.monitor), np.arange(len(table)) == at
    wanted = plain_name(source or name)
    column = source if source in whole.columns else whole.peek(wanted, f"trips_{wanted}", f"{wanted}_trips")
    if column is not None:
        whole.fields = {**fields, "trips": column}
    elif source or rows is None:
        offer = listed(map(shown, whole.columns), limit=20)
        table.reject(is_own, "no demand", f'Name its column in a field "demand_field". The demand has: {offer}.')
    if rows is not None:
        table.reject(is_own & ~rows.any(), "no demand", 'Give it rows in the demand\'s field "class", or remove it.')
        whole.frame = frame[rows]
    trips = read_demand(whole, zones)
    table.reject(is_own & (len(trips.trips) == 0), "no trips at all", "Fill its demand, or remove the class.")
    return trips


def class_tolls(classes: Classes, net: Network) -> FloatArray:
    """By class and link, in money."""
    if classes.table is None:
        return net.column("toll")[None]
    table = classes.table
    factor = np.nan_to_num(table.numbers(table.find("toll_factor")), nan=1.0)
    tolls = [
        np.nan_to_num(link_values(net, "class toll", field, shared_out=True)) if field else net.column("toll")
        for field in _texts(table, roles.TOLL_FIELD)
    ]
    return np.array(tolls) * factor[:, None]


def class_bans(classes: Classes, net: Network) -> BoolArray:
    """By class and link."""
    table, roads, row = classes.table, net.roads, net.column("row")
    bans = np.zeros((len(classes.names), len(roads) + 1), bool)  # the last entry is for the connectors
    if table is None:
        return bans[:, row]
    for at, field in enumerate(_texts(table, "banned_field")):
        bans[at, :-1] = roads.flags(roads.named(field)) if field else False
    ids = Ids(net.road_ids)
    for at, text in enumerate(_texts(table, roles.BANNED_LINKS)):
        names = pd.Series([name for name in re.split(r"\s*[,;]\s*", text) if name], dtype=object)
        found = ids.find(names)
        problem = f"banned links that no road has as its link_id: {listed(map(shown, names[found < 0]))}"
        table.reject(
            (np.arange(len(table)) == at) & (found < 0).any(),
            problem,
            "Correct them, with a comma and a space between.",
        )
        bans[at, :-1] |= np.isin(ids.numbers, found)
    table.log_columns()
    return bans[:, row]
