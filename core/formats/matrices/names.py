"""What the names of a matrix's values say: their kind, and which of several is wanted."""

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


def are_trips(names: Sequence[str], kind: str, file: str = "") -> dict[str, bool]:
    """By name, whether values add up and a missing pair is zero. The file's name decides where theirs do not."""
    if kind != "auto":
        return dict.fromkeys(names, kind == "trips")
    return {name: not says_costs(name) and (says_trips(name) or not says_costs(file)) for name in names}


def main_values(is_trips: Mapping[str, bool], labels: Collection[str]) -> list[str]:
    """The names of the values that could stand for a matrix, best first. Without trips, that is its first cost."""
    named_trips = [name for name in is_trips if plain_name(name) == roles.TRIPS.name]
    quantities = [name for name in is_trips if name not in labels] or list(is_trips)
    trips = [name for name in quantities if is_trips[name] and not says_costs(name)]
    return main_candidates(named_trips or trips or quantities[:1])


def chosen(source: str, names: Sequence[str], wanted: str | Sequence[str]) -> list[str]:
    """The wanted names in the order asked for, in any letter case, where ``*`` stands for any letters."""
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in names else re.split("[,;]", wanted)
    found: list[str] = []
    for pattern in filter(None, map(str.strip, wanted)):
        like = [pattern] if pattern in names else [n for n in names if fnmatchcase(n.casefold(), pattern.casefold())]
        if not like:
            raise InputError(
                f"{source} has no matrix or column {shown(pattern)}. "
                f"Choose among its {count(len(names), 'name')}: {listed(map(shown, names), limit=20)}."
            )
        found += like
    return list(dict.fromkeys(found or names))
