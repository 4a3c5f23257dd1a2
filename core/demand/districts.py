"""The district that each zone belongs to."""

from __future__ import annotations

from ..common.tables.ids import BLANK, Ids
from ..common.tables.table import Table


def read_districts(zones: Table) -> Ids:
    """The distinct districts, whose ``numbers`` give each zone's. Every zone must have one."""
    column = zones.require("district")
    districts = Ids(zones.frame[column])
    zones.reject(districts.numbers == BLANK, f'no value in the field "{column}"', "Fill it.")
    return districts
