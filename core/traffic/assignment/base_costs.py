"""The costs of a base run, around which elastic demand pivots."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray
from ...common.tables.demand import Demand
from ...common.tables.ids import Ids, id_key
from ...common.tables.od_columns import end_columns
from ...common.tables.table import Table
from ...common.wording import count, listed
from .vehicle_classes import VehicleClasses

_MAX_EXPONENT = 60  # the elasticity times a base cost


def pair_codes(vehicle_class: IntArray, origin: IntArray, destination: IntArray, zone_count: int) -> IntArray:
    """One number for each class and OD pair."""
    return (vehicle_class * zone_count + origin) * zone_count + destination


def pair_examples(zones: Ids, demand: Demand, rows: IntArray) -> str:
    """Some rows of the demand, for a message."""
    names = zones.values()
    return listed(f"{id_key(names[demand.origin[row]])} to {id_key(names[demand.destination[row]])}" for row in rows)


def read_base_costs(
    table: Table, zones: Ids, classes: VehicleClasses, demand: Demand, demand_class: IntArray, elasticity: float
) -> FloatArray:
    """By row of the demand, in minutes."""
    origin_column, destination_column = end_columns(table)
    cost_column = table.require(roles.COST)
    class_column = table.find("class")
    table.log_columns()
    if class_column is None:
        if len(classes.names) > 1:
            table.monitor.warn('Base costs: there is no field "class", so all classes pivot around the same costs.')
        demand_class = np.zeros_like(demand_class)
    cost = table.numbers(cost_column, negative=True)  # as a logsum can be
    origin = zones.find(table.frame[origin_column])
    destination = zones.find(table.frame[destination_column])
    vehicle_class = np.zeros_like(origin)
    if class_column and classes.table is not None:
        vehicle_class = Ids(pd.Series(classes.names)).find(table.frame[class_column])

    is_known = (origin >= 0) & (destination >= 0) & (vehicle_class >= 0) & ~np.isnan(cost)
    codes = pd.Index(pair_codes(vehicle_class, origin, destination, len(zones)))
    is_repeated = is_known & codes.where(is_known, -1).duplicated()
    table.reject(is_repeated, "the pair of an earlier row", "Keep one cost for each.")
    cost_row = codes[is_known].get_indexer(pair_codes(demand_class, demand.origin, demand.destination, len(zones)))
    missing = np.flatnonzero(cost_row < 0)
    if len(missing):
        table.fail(
            f"{count(len(missing), 'pair has', 'pairs have')} trips but no cost "
            f"({pair_examples(zones, demand, missing)}). "
            "Use the skims of the base assignment, and remove the trips that had no route in it."
        )
    is_too_large = is_known & (elasticity * np.abs(cost) > _MAX_EXPONENT)
    table.reject(is_too_large, "a cost too large for the elasticity", "Give minutes.", cost_column)
    return cost[is_known][cost_row]
