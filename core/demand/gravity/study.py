"""What a gravity model is given: zones with trip ends, the costs between them, and observed trips."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import centres, geometry_of
from ...common.tables.demand import read_demand
from ...common.tables.ids import BLANK, Ids
from ...common.tables.names import says_costs
from ...common.tables.od_columns import end_columns, numeric_columns
from ...common.tables.table import Table, plain_name
from ...common.wording import count
from ...formats.matrices.matrix import Matrix
from ...formats.matrices.zone_matching import match_zones
from ...network.zones import zone_ids
from ..balancing.totals import TripEnds
from ..skims import INTRAZONAL_SHARE, read_costs


class Costs(NamedTuple):
    ids: Ids  # a zone's number is its row
    values: FloatArray  # by two zones; NaN where no trip can go
    name: str


class Observed(NamedTuple):
    """``trips`` is by two groups, which are the districts or else the zones themselves."""

    trips: FloatArray
    group: IntArray | None  # by zone, its district


def listed_costs(zones: Table, table: Table) -> Costs:
    ends = end_columns(table)
    if (column := table.find(roles.COST)) is None:
        names = numeric_columns(table, ends)
        names = [name for name in names if says_costs(name)] or names
        column = table.use(names[0], "cost") if len(names) == 1 else table.require("cost")
    costs = read_costs(table, ends, [column])
    ids, rows = match_zones(zones, costs)
    origin, destination = rows[costs.origin], rows[costs.destination]
    known = (origin >= 0) & (destination >= 0)
    if not known.all():
        table.monitor.info(f"Costs: {count(int((~known).sum()), 'pair is', 'pairs are')} of other zones, and not used.")
    values, is_listed = np.full((len(ids), len(ids)), np.nan), np.eye(len(ids), dtype=bool)
    values[origin[known], destination[known]] = costs.values[column][known]
    is_listed[origin[known], destination[known]] = True
    if not is_listed.all():
        origin, destination = np.nonzero(~is_listed)
        missing = Matrix(ids.values(), origin, destination, {}, {})
        table.monitor.warn(
            f"Costs: {count(len(missing.origin), 'pair is', 'pairs are')} not listed "
            f"({missing.examples(missing.origin >= 0)}). They get no trips."
        )
    if plain_name(column) in roles.TRAVEL_DISTANCE.in_unit("m").names:
        table.monitor.info(f'Costs: "{column}" is converted to km.')
        return Costs(ids, values / 1000, "Length (km)")
    return Costs(ids, values, "Time (min)" if plain_name(column) == "time_min" else str(column))


def straight_costs(zones: Table, observed: Table | None) -> Costs:
    if (shapes := geometry_of(zones.frame)) is None:
        zones.fail("there is no geometry. Choose a layer of polygons or points, or give a cost table.")
    if observed is not None and zones.find(roles.ZONE_ID) is None and "district" not in zones.fields:
        named = Ids(observed.frame[end_columns(observed)[0]]).values()
        ids, _ = match_zones(zones, Matrix(named, np.empty(0, int), np.empty(0, int), {}, {}))
    else:
        ids = zone_ids(zones)
        zones.log_columns()
    xy = centres(shapes)
    zones.warn(np.isnan(xy[:, 0]), "no geometry", "They get no trips.")
    km = Ruler(shapes.crs, xy, zones.name).distance_matrix_km(xy, zones.monitor)
    zones.monitor.warn("There is no cost table, so the costs are straight lines in km. They ignore roads and rivers.")
    return Costs(ids, km, "Straight line (km)")


def settle_costs(zones: Table, costs: Costs, intrazonal: str, *, needs_positive: bool) -> None:
    """Fill the diagonal by its rule, and raise the zeros that a power function cannot take."""
    values, own = costs.values, costs.values.diagonal().copy()
    np.fill_diagonal(values, np.nan)
    guess = INTRAZONAL_SHARE * np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1)
    if intrazonal == "nearest":
        zones.inform(~(own > 0), "no intrazonal cost above zero", "It is taken as half the cost to the nearest zone.")
        own = np.where(own > 0, own, guess)
    if intrazonal == "given" and needs_positive:
        remedy = 'A power function cannot take it: set the intrazonal rule to "nearest" or "none".'
        zones.reject(own == 0, "an intrazonal cost of zero", remedy)
    if needs_positive and (is_zero := values == 0).any():
        outcome = "A power function cannot take it, so it is taken as half the zone's least other cost."
        zones.warn(is_zero.any(axis=1), "a cost of zero to another zone", outcome)
        np.copyto(values, guess[:, None], where=is_zero)
    if intrazonal != "none":
        np.fill_diagonal(values, own)


def read_observed(zones: Table, ids: Ids, table: Table) -> Observed:
    """Between zones, or between districts if a district field is chosen and the table names only those."""
    named = pd.concat([table.frame[end].drop_duplicates() for end in end_columns(table)]).dropna()
    places, group = ids, None
    if (column := zones.find("district")) is not None:
        districts = Ids(zones.frame[column])
        if len(districts) < len(ids) and (districts.find(named) >= 0).all():
            if "district" in zones.fields:
                places, group = districts, district_numbers(zones)
            else:
                table.monitor.warn(
                    f'Observed: its ids are taken as zones, but all are in the field "{column}" too. '
                    "If it is a matrix between districts, choose that as the district field."
                )
    demand = read_demand(table, places, "zone" if group is None else "district")
    if not len(demand.trips):
        table.fail("there are no trips. Choose the field that holds them.")
    trips = np.zeros((len(places), len(places)))
    trips[demand.origin, demand.destination] = demand.trips
    return Observed(trips, group)


def district_numbers(zones: Table) -> IntArray:
    column = zones.require("district")
    numbers = Ids(zones.frame[column]).numbers
    zones.reject(numbers == BLANK, f'no value in the field "{column}"', "Fill it.")
    return numbers


def read_ends(zones: Table, observed: Observed | None) -> TripEnds:
    """Blanks count as zero, since land-use layers leave empty zones blank."""
    sides = []
    for axis, role, stand_in in ((1, roles.PRODUCTIONS, "population"), (0, roles.ATTRACTIONS, "jobs")):
        if (column := zones.find(role)) is None:
            if (column := zones.peek(stand_in)) is not None:
                zones.monitor.warn(f'{zones.name}: no field is named "{role.name}", so "{column}" serves.')
            elif observed is not None and observed.group is None:
                zones.monitor.info(f'{zones.name}: no field is named "{role.name}", so the observed ones serve.')
                sides.append(observed.trips.sum(axis=axis))
                continue
            else:
                column = zones.require(role)
        values = zones.numbers(column)
        zones.warn(np.isnan(values), f'no value in the field "{column}"', "It counts as zero.")
        if not 0 < np.nansum(values) < np.inf:
            zones.fail(f'the field "{column}" must have a finite sum above zero. Fill it, or choose another.')
        zones.monitor.info(f'{zones.name}: {role.name} from "{column}".')
        sides.append(np.nan_to_num(values))
    return TripEnds(*sides)
