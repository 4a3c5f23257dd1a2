"""Which links and movements are open to an ordinary car."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray
from ...common.tables.ids import id_key
from ...common.tables.table import Table
from .folder import Folder, column_values, required_column

# GMNS leaves the names to each data set. These are those of its examples and of the usual exporters.
_CAR_USES = frozenset(["all", "auto", "autos", "automobile", "car", "cars", "sov", "drive", "motor_vehicle", "a", "c"])
_OTHER_USES = re.compile(
    r"walk|foot|ped(estrian)?s?|bike|bicycle|bus|transit|tram|rail(way)?|ferry|aeroway|taxi|trucks?|hov ?\d?\+?"
    r"|shoulder|parking|none|w|b|t"
)


def _parse_uses(text: object) -> set[str]:
    return {name.strip() for name in re.split(r"[,;|]", id_key(text).lower())} - {""}


def _read_groups(folder: Folder) -> dict[str, set[str]]:
    """From use_group.csv, each group's members. A member may be another group."""
    table = folder.optional("use_group")
    if table is None:
        return {}
    members = column_values(table, required_column(table, "uses"))
    names = table.words(required_column(table, "use_group"))
    return dict(zip(names, map(_parse_uses, members)))


class Uses:
    """``car_uses`` replaces the usual names for cars. A group that holds one, at any depth, counts too."""

    def __init__(self, folder: Folder, car_uses: str | None) -> None:
        chosen = _parse_uses(car_uses)
        groups = _read_groups(folder)
        self._cars = chosen | {"all"} if chosen else set(_CAR_USES)
        while True:
            car_groups = {group for group, members in groups.items() if members & self._cars}
            if car_groups <= self._cars:
                break
            self._cars |= car_groups
        self._known = set(groups).union(_CAR_USES, *groups.values())

    def excludes_cars(self, table: Table) -> BoolArray:
        """By row. A blank allows every use."""
        column = table.peek("allowed_uses", "allowed_use")
        codes, texts = pd.factorize(column_values(table, column))
        use_sets = [*map(_parse_uses, texts.tolist()), set()]  # blanks have the code -1
        is_closed = np.array([bool(uses) and not uses & self._cars for uses in use_sets])[codes]
        is_known = np.array([all(map(_OTHER_USES.fullmatch, uses - self._known)) for uses in use_sets])[codes]
        table.warn(
            is_closed & ~is_known,
            "a use that is not known",
            "It is taken not to mean cars. If it does, name it as a car use for the import.",
            column,
        )
        return is_closed
