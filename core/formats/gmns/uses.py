"""Which links and movements are open to an ordinary car."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray
from ...common.tables.ids import id_key
from ...common.tables.table import Table
from .folder import Folder, cells, needed

# GMNS leaves the names to each data set. These are those of its examples and of the usual exporters.
_CARS = frozenset(["all", "auto", "autos", "automobile", "car", "cars", "sov", "drive", "motor_vehicle", "a", "c"])
_OTHERS = re.compile(
    r"walk|foot|ped(estrian)?s?|bike|bicycle|bus|transit|tram|rail(way)?|ferry|aeroway|taxi|trucks?|hov ?\d?\+?"
    r"|shoulder|parking|none|w|b|t"
)


def _names(text: object) -> set[str]:
    return {name.strip() for name in re.split(r"[,;|]", id_key(text).lower())} - {""}


class Uses:
    """``car_uses`` replaces the usual names for cars. A group that holds one, at any depth, counts too."""

    def __init__(self, folder: Folder, car_uses: str | None) -> None:
        chosen, groups = _names(car_uses), {}
        if (table := folder.optional("use_group")) is not None:
            members = cells(table, needed(table, "uses"))
            groups = dict(zip(table.words(needed(table, "use_group")), map(_names, members)))
        self._cars = chosen | {"all"} if chosen else set(_CARS)
        while more := {group for group, uses in groups.items() if uses & self._cars} - self._cars:
            self._cars |= more
        self._known = set(groups).union(_CARS, *groups.values())

    def exclude_cars(self, table: Table) -> BoolArray:
        """By row. A blank allows every use."""
        column = table.peek("allowed_uses", "allowed_use")
        codes, texts = pd.factorize(cells(table, column))
        lists = [*map(_names, texts.tolist()), set()]
        closed = np.array([bool(uses) and not uses & self._cars for uses in lists])[codes]
        strange = np.array([not all(map(_OTHERS.fullmatch, uses - self._known)) for uses in lists])[codes]
        table.warn(
            closed & strange,
            "a use that is not known",
            "It is taken not to mean cars. If it does, name it as a car use for the import.",
            column,
        )
        return closed
