"""What names and labels say about a matrix: its kind, its totals, and which of several is wanted."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ...common.errors import InputError
from ...common.tables.table import plain_name
from ...common.wording import count, listed, shown

_TRIPS = re.compile(
    r"trips?|demand|flows?|volumes?|counts?|journeys|riders(hip)?|passengers|commut\w+|persons|workers|jobs"
)
_COSTS = re.compile(
    r"(travel|gen)?(times?|costs?)|dist(ances?|bike|walk)?|lengths?|fares?|prices?|\w?tolls?|skims?|\w?wait|\w*ivt"
    r"|durations?|impedance|min(utes)?|seconds|km|miles|met(re|er)s|speed|logsum|diff(erence)?|change|delta|ratio"
)
_TOTAL = re.compile(
    r"((grand|row|col|column|sub)_?)?(totals?|totale|totaal|totalt|summe|gesamt|insgesamt|gesamtergebnis)"
    r"(_(trips|from|to|in|out|origins?|destinations?|entries|exits|productions|attractions|general|geral|result))?"
)
_PERHAPS_TOTAL = re.compile(
    r"((row|col|column)_?)?(sums?|tot)|all|alle|suma|somme|soma|entries|exits|productions|attractions"
    r"|origins|destinations|boardings|alightings|departures|arrivals|total_\w+|\w+_total"
)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())


def says_trips(name: str) -> bool:
    return any(map(_TRIPS.fullmatch, words(name)))


def says_costs(name: str) -> bool:
    """The last telling word decides: ``trip_time`` is a cost, and ``toll_trips`` is not."""
    for word in reversed(words(name)):
        if _TRIPS.fullmatch(word) or _COSTS.fullmatch(word):
            return not _TRIPS.fullmatch(word)
    return False


def are_trips(names: Sequence[str], kind: str, file: str = "") -> dict[str, bool]:
    """By name, whether values add up and a missing pair is zero. The file's name decides where theirs do not."""
    if kind != "auto":
        return dict.fromkeys(names, kind == "trips")
    return {name: not says_costs(name) and (says_trips(name) or not says_costs(file)) for name in names}


def main_column(names: Sequence[str]) -> str:
    return next((name for name in names if plain_name(name) == "trips"), names[0])


def is_total(label: str) -> bool:
    return label == "\u03a3" or bool(_TOTAL.fullmatch(plain_name(label)))


def may_be_total(label: str) -> bool:
    """Words that head totals, but that a zone could also be called."""
    return bool(_PERHAPS_TOTAL.fullmatch(plain_name(label)))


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
                f"Choose among its {count(len(names), 'name')}: {listed(map(shown, names), 20)}."
            )
        found += like
    return list(dict.fromkeys(found or names))
