"""``aggregate_matrix``: sum a matrix from zones to districts."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.monitor import Monitor, Note, recording_monitor
from ..common.tables.ids import BLANK, Ids
from ..common.tables.od_columns import end_columns, main_candidates, main_column, trips_columns, warn_of_choice
from ..common.tables.table import Fields, Table, checked_fields
from ..common.wording import amount, count, listed, shown
from ..formats.matrices.long import from_table
from ..formats.matrices.matrix import Matrix
from ..formats.matrices.zone_matching import match_zones


@dataclass(frozen=True, eq=False)
class AggregatedMatrix:
    """A matrix between districts. ``total`` and the shares of empty cells are those of its main column."""

    matrix: pd.DataFrame = field(repr=False)
    total: float
    sparsity_before: float
    sparsity_after: float
    notes: tuple[Note, ...] = field(repr=False)


def aggregate_matrix(
    matrix: pd.DataFrame, zones: pd.DataFrame, *, fields: Fields | None = None, monitor: Monitor | None = None
) -> AggregatedMatrix:
    """Sum every column of trips over the pairs of zones in each pair of districts. The totals stay the same.

    >>> town = sample_town()
    >>> len(aggregate_matrix(town.demand, town.zones.assign(district=1)).matrix)
    1

    Args:
        matrix: ``origin``, ``destination`` and columns of trips. Costs, years and ids are left out.
        zones: ``zone_id`` and ``district``.
        fields: other names for those four columns, and ``value`` to sum one column only, whatever its name.
    """
    log, fields = (
        recording_monitor(monitor),
        checked_fields(fields, ("origin", "destination", "value", "zone_id", "district")),
    )
    table, places = Table(matrix, "Matrix", "row", fields, log), Table(zones, "Zones", "zone", fields, log)
    ends = end_columns(table)
    names = [str(table.require("value"))] if "value" in fields else trips_columns(table, ends)
    pairs, column = from_table(table, ends, names, "trips"), places.require("district")
    log.progress(0.5)
    _, rows = match_zones(places, pairs)
    has_trips = np.any([values > 0 for values in pairs.values.values()], axis=0)
    pairs = pairs.take(has_trips)
    named = np.union1d(pairs.origin, pairs.destination)
    if len(unknown := named[rows[named] < 0]):
        raise InputError(
            f"Matrix: {count(len(unknown), 'id with trips matches', 'ids with trips match')} no zone "
            f"({listed(map(shown, pairs.ids[unknown].tolist()))}). Add these zones, or remove their rows."
        )
    districts = Ids(zones[column])
    in_use = np.isin(np.arange(len(places)), rows[named])
    places.reject(in_use & (districts.numbers == BLANK), f'trips, but no value in the field "{column}"', "Fill it.")

    order = np.argsort(districts.values(), kind="stable")
    district = np.argsort(order)[districts.numbers[rows]]
    codes, cell = np.unique(district[pairs.origin] * len(order) + district[pairs.destination], return_inverse=True)
    sums = {
        name: np.bincount(cell, np.nan_to_num(values), len(codes)).astype(float)
        for name, values in pairs.values.items()
    }
    origin, destination = np.divmod(codes, len(order))
    main = main_column(names)
    warn_of_choice(table, main_candidates(names))
    total = float(sums[main].sum())
    before, after = (
        1 - float((values[main] > 0).sum()) / size**2
        for values, size in ((pairs.values, len(places)), (sums, len(order)))
    )
    log.info(
        f"Summed {listed(map(shown, names), limit=20)}; {shown(main)} is {amount(total)} in all. Empty cells: "
        f"{before:.1%} among {count(len(places), 'zone')}, {after:.1%} among {count(len(order), 'district')}."
    )
    frame = Matrix(districts.values()[order], origin, destination, sums, pairs.is_trips).frame()
    return AggregatedMatrix(frame, total, before, after, tuple(log.notes))
