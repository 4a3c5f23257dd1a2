"""Reading and checking the zones' columns, the number of districts and the population bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.options import check_range
from ...common.tables.ids import BLANK, Ids
from ...common.tables.table import Table
from ...common.wording import amount, count, listed, shown
from .problem import NO_DISTRICT


class Zones(NamedTuple):
    """The zone layer's columns. Arrays are by zone."""

    table: Table
    ids: Ids
    population: FloatArray | None
    values: FloatArray  # by zone and variable; each variable's mean is 0
    start_names: Ids | None  # of the starting plan's districts
    start: IntArray  # the district in the starting plan, or NO_DISTRICT
    is_locked: BoolArray
    group: IntArray  # no district mixes two

    @property
    def available_indices(self) -> BoolArray:
        """For inertia, non-compactness and inequality, whether the columns that it needs are there."""
        return np.array([self.values.size > 0, True, self.population is not None])


def read_zones(table: Table, variables: Sequence[str], *, standardise: bool) -> Zones:
    """``table.fields`` holds the columns that the user chose, by the names of ``district``'s parameters."""
    ids = table.ids_or_rows(table.find(roles.ZONE_ID))
    population = _read_population(table)
    values = _read_values(table, variables, standardise)
    start_names = _read_labels(table, "start")
    group_names = _read_labels(table, "group")

    start = np.full(len(table), NO_DISTRICT) if start_names is None else start_names.numbers
    is_locked = np.zeros(len(table), bool)
    if "locked" in table.fields:
        is_locked = table.flags(table.require("locked"))
    table.reject(
        is_locked & (start == NO_DISTRICT), "a lock, but no starting district", "Give them one in a start field."
    )
    group: IntArray = np.zeros(len(table), np.int64)
    if group_names is not None:
        group = group_names.numbers
        table.warn(
            group == BLANK, f'no value in the field "{table.fields["group"]}"', "They form a group of their own."
        )
    table.log_columns()
    return Zones(
        table=table,
        ids=ids,
        population=population,
        values=values,
        start_names=start_names,
        start=start,
        is_locked=is_locked,
        group=group,
    )


def _read_population(table: Table) -> FloatArray | None:
    if "population" not in table.fields:
        return None
    column = table.require("population")
    population = table.numbers(column)
    table.reject(np.isnan(population), f'no value in the field "{column}"', "Fill it; 0 is fine for no inhabitants.")
    if not population.any():
        table.fail(f'the field "{column}" is zero everywhere. Choose another population field, or none.')
    return population


def _read_values(table: Table, variables: Sequence[str], standardise: bool) -> FloatArray:
    columns = []
    for name in dict.fromkeys(variables):
        column = table.named(name)
        values = table.numbers(column, negative=True)
        table.reject(np.isnan(values), f'no value in the field "{column}"', "Fill it, or leave that variable out.")
        if values.min() == values.max():
            table.fail(f'the variable "{column}" is {shown(float(values[0]))} in every zone. Leave it out.')
        scale = values.std() if standardise else 1
        columns.append((values - values.mean()) / scale)
    if not columns:
        return np.zeros((len(table), 0))
    scaling = "standardised" if standardise else "as they are"
    names = listed(map(shown, variables), limit=30)
    table.monitor.info(f"{table.name}: {count(len(columns), 'variable')}, {scaling}: {names}.")
    return np.column_stack(columns)


def _read_labels(table: Table, role: str) -> Ids | None:
    """The values of a field that the user chose, numbered."""
    return Ids(table.frame[table.require(role)]) if role in table.fields else None


def checked_district_count(requested: int | None, start_names: Ids | None, *, score_only: bool) -> int:
    """The requested number of districts, or else that of the starting plan."""
    if requested is not None and not score_only:
        check_range("number of districts", requested or 0, 1)
        return int(requested)
    if start_names is None:
        remedy = "To score a plan, choose its field as" if score_only else "Give the number of districts, or"
        raise InputError(f"{remedy} a starting plan.")
    if not len(start_names):
        raise InputError(
            "Zones: the starting plan's field is blank everywhere. Fill it, or give the number of districts."
        )
    return len(start_names)


def checked_population_bounds(zones: Zones, lower: float | None, upper: float | None) -> tuple[float, float]:
    """The least and greatest population of a district, with 0 and infinity for those not given."""
    lower = lower or 0
    if (lower or upper is not None) and zones.population is None:
        raise InputError("A least or greatest population needs a population field. Choose one.")
    if upper is None:
        return float(lower), math.inf
    check_range("greatest population", upper, above=True)
    if upper < lower:
        raise InputError(f"The least population, {amount(lower)}, is above the greatest, {amount(upper)}.")
    return float(lower), float(upper)
