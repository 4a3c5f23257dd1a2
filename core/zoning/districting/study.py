"""From a zone layer to the checked arrays of a districting problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.tables.ids import BLANK, Ids
from ...common.tables.table import Table
from ...common.wording import count, listed, shown
from ...engines.messages import Payload
from .indices import Indices, score

NO_DISTRICT = BLANK


@dataclass(frozen=True)
class Study:
    """Arrays are by zone."""

    table: Table
    values: FloatArray  # also by variable; centred
    people: FloatArray  # one each, if no population is given
    has_people: bool
    xyz: FloatArray  # centroids, between which distances are Euclidean
    usable: IntArray  # pairs of zones
    touching: IntArray  # pairs of zones
    outside: BoolArray
    part: IntArray  # no district spans two parts
    start: IntArray  # a district, or NO_DISTRICT
    locked: BoolArray
    bounds: tuple[float, float]  # on a district's people
    allow_enclaves: bool

    def rated(self, district: IntArray) -> Indices:
        indices = score(district, self.values, self.people, self.xyz, self.table.monitor)
        return indices if self.has_people else indices._replace(inequality=indices.inequality * np.nan)

    def packed(self) -> Payload:
        names = ("values", "people", "xyz", "usable", "touching", "outside", "part", "locked", "bounds")
        return {name: getattr(self, name) for name in names} | {"enclaves": bool(self.allow_enclaves)}


def read_ids(table: Table) -> Ids:
    return table.ids_or_rows(table.find(roles.ZONE_ID))


def read_people(table: Table) -> FloatArray | None:
    if "population" not in table.fields:
        return None
    column = table.require("population")
    people = table.numbers(column)
    table.reject(np.isnan(people), f'no value in the field "{column}"', "Fill it; 0 is fine for no inhabitants.")
    if not people.any():
        table.fail(f'the field "{column}" is zero everywhere. Choose another population field, or none.')
    return people


def read_values(table: Table, variables: Sequence[str], standardise: bool) -> FloatArray:
    columns = []
    for name in dict.fromkeys(variables):
        column = table.named(name)
        values = table.numbers(column, negative=True)
        table.reject(np.isnan(values), f'no value in the field "{column}"', "Fill it, or leave that variable out.")
        if values.min() == values.max():
            table.fail(f'the variable "{column}" is {shown(float(values[0]))} in every zone. Leave it out.')
        columns.append((values - values.mean()) / (values.std() if standardise else 1))
    if columns:
        how = "standardised" if standardise else "as they are"
        table.monitor.info(
            f"{table.name}: {count(len(columns), 'variable')}, {how}: {listed(map(shown, variables), limit=30)}."
        )
    return np.column_stack(columns) if columns else np.zeros((len(table), 0))


def read_labels(table: Table, role: str) -> Ids | None:
    """The values of a field that the user chose, numbered."""
    return Ids(table.frame[table.require(role)]) if role in table.fields else None
