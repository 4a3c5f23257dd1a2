"""Trip ends: the productions and attractions of each zone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common import roles
from ...common.arrays import FloatArray
from ...common.options import check_choice
from ...common.tables.table import Table, plain_name
from ...common.wording import amount
from .options import RULES

Names = tuple[str, ...]

_ROUNDING = 1e-9  # of the total: a difference that only the arithmetic makes


class TripEnds(NamedTuple):
    productions: FloatArray  # by row of the table
    attractions: FloatArray


def read_trip_ends(table: Table, group: str | None = None) -> TripEnds:
    """``productions`` and ``attractions``, or for the class ``car`` ``productions_car`` or ``car_productions``.

    The caller reads ``zone_id`` first (``match_zones`` or ``Table.unique_ids``), so that messages name zones by it.
    """
    sides = []
    for names in (roles.PRODUCTIONS.names, roles.ATTRACTIONS.names):
        if group is not None:  # only the full names: cut to ten letters, those of all classes are the same
            wanted, present = class_names(names, group), set(map(plain_name, table.columns))
            if not (names := tuple(name for name in wanted if name in present)):
                table.fail(f'no field is named "{wanted[0]}". Add one, with the totals of that class.')
        column = table.require(*names)
        values = table.numbers(column)
        table.reject(np.isnan(values), f'no value in the field "{column}"', "Fill it, with 0 for none.")
        sides.append(values)
    return TripEnds(*sides)


def has_trip_ends(table: Table, group: str | None = None) -> bool:
    """Whether there is a field for either side."""
    names = [*roles.PRODUCTIONS.names, *roles.ATTRACTIONS.names]
    if group is None:
        return any(role in table.fields for role in ("productions", "attractions")) or any(map(table.peek, names))
    return not set(map(plain_name, table.columns)).isdisjoint(class_names(tuple(names), group))


def class_names(names: Names, group: str) -> list[str]:
    group = plain_name(group)
    return [joined for name in names for joined in (f"{name}_{group}", f"{group}_{name}")]


def reconciled(table: Table, ends: TripEnds, rule: str, group: str | None = None) -> TripEnds:
    """Both sides scaled to one sum: that of the side that rules, or their mean. ``neither`` refuses a difference."""
    check_choice("ruling side", rule, RULES)
    produced, attracted = (float(side.sum()) for side in ends)
    of = "" if group is None else f' of "{group}"'
    sums = f"the productions{of} add up to {amount(produced)} and the attractions to {amount(attracted)}"
    if not (0 < produced < np.inf and 0 < attracted < np.inf):
        table.fail(f"{sums}. Both sums must be finite and above zero.")
    total = {"attractions": attracted, "mean": (produced + attracted) / 2}.get(rule, produced)
    if abs(produced - attracted) > _ROUNDING * total:
        if rule == "neither":
            table.fail(f"{sums}. Make them agree, or choose the side that rules.")
        scaled = {"productions": "The attractions", "attractions": "The productions", "mean": "Both"}[rule]
        table.monitor.warn(f"{table.name}: {sums}. {scaled} are scaled to {amount(total)}.")
    return TripEnds(ends.productions * (total / produced), ends.attractions * (total / attracted))
