"""What the names of a matrix's value columns say: whether they are trips or costs, and which of several is wanted."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase

from ...common import roles
from ...common.errors import InputError
from ...common.tables.names import says_costs, says_trips
from ...common.tables.od_columns import main_candidates
from ...common.tables.table import plain_name
from ...common.wording import count, listed, shown


def are_trips(names: Sequence[str], kind: str, file_name: str = "") -> dict[str, bool]:
    """By name, whether the values are trips. Under ``auto``, the file's name decides where theirs do not."""
    if kind != "auto":
        return dict.fromkeys(names, kind == "trips")
    return {name: not says_costs(name) and (says_trips(name) or not says_costs(file_name)) for name in names}


def main_values(is_trips: Mapping[str, bool], label_columns: Collection[str]) -> list[str]:
    """The names of the values that could stand for a matrix, best first. Without trips, that is its first cost."""
    named_trips = [name for name in is_trips if plain_name(name) == roles.TRIPS.name]
    quantities = [name for name in is_trips if name not in label_columns] or list(is_trips)
    trips = [name for name in quantities if is_trips[name] and not says_costs(name)]
    return main_candidates(named_trips or trips or quantities[:1])


def select_names(source: str, names: Sequence[str], patterns: str | Sequence[str]) -> list[str]:
    """The names that match, in the order of the patterns; all of them if there is no pattern.

    Letter case is ignored, and ``*`` stands for any letters. One text may list several patterns.
    """
    if isinstance(patterns, str):
        patterns = [patterns] if patterns in names else re.split("[,;]", patterns)
    selected: list[str] = []
    for pattern in filter(None, map(str.strip, patterns)):
        if pattern in names:
            matches = [pattern]
        else:
            matches = [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]
        if not matches:
            raise InputError(
                f"{source} has no matrix or column {shown(pattern)}. "
                f"Choose among its {count(len(names), 'name')}: {listed(map(shown, names), limit=20)}."
            )
        selected += matches
    return list(dict.fromkeys(selected or names))
