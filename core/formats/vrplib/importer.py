"""The literature's routing instances, as the tables that ``route_vehicles`` takes."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.options import check_choice
from ...common.tables.numbers import is_plain_number
from ...common.wording import count, shown
from .fixed_order import read_cordeau, read_fleet_mix, read_solomon
from .keywords import KEY, read_vrplib
from .text import Draft, Source

_NOISE = 1e-9  # so that 0.3, stored as 0.29999..., is not cut to 0.2
_ROUNDINGS: dict[str, tuple[str, Callable[[FloatArray], FloatArray]]] = {
    "none": ("not rounded", lambda lengths: lengths),
    "nearest": ("rounded to whole numbers", lambda lengths: np.floor(lengths + 0.5)),
    "up": ("rounded up", lambda lengths: np.ceil(lengths - _NOISE)),
    "down": ("rounded down", lambda lengths: np.floor(lengths + _NOISE)),
    "tenths": ("cut to one decimal", lambda lengths: np.floor(lengths * 10 + _NOISE) / 10),
}
_SOLOMON = re.compile(r"VEHICLES?( +NUMBER\b.*)?", re.I)
_STOP_COLUMNS = ["x", "y", "delivery", "pickup", "service_min", "earliest", "latest"]
_DEPOT_COLUMNS = ["x", "y", "earliest", "latest"]


@dataclass(frozen=True, eq=False)
class RoutingInstance:
    """Solve it with ``route_vehicles(i.stops, i.depots, i.fleet, costs=i.costs, **i.options)``.

    Ids are the file's node numbers. One unit of the file's distance is 1 km and takes 1 minute.
    """

    stops: pd.DataFrame
    depots: pd.DataFrame
    fleet: pd.DataFrame
    costs: pd.DataFrame
    options: Mapping[str, Any]


def read_vrp(path: FilePath, *, rounding: str | None = None, monitor: Monitor | None = None) -> RoutingInstance:
    """Read a file in the layout of VRPLIB, Solomon, Golden, Duhamel or Cordeau, of up to 5,100 nodes and 200 MiB.

    ``rounding`` applies to distances: ``"none"``, ``"nearest"``, ``"up"``, ``"down"``, or ``"tenths"``, which cuts
    after one decimal. The default is the rule of the family's published results: tenths for time windows with one
    depot, none for matrices, mixed fleets and several depots, and otherwise what ``EDGE_WEIGHT_TYPE`` says.
    """
    if rounding is not None:
        check_choice("rounding", rounding, _ROUNDINGS)
    source = Source(path, monitor or Monitor())
    draft = _reader(source)(source)
    is_depot = np.isin(np.arange(len(draft.ids)), draft.depots)
    for name, is_missing in (("depot", not is_depot.any()), ("stop", is_depot.all()), ("vehicle", not draft.fleet)):
        if is_missing:
            raise InputError(f"{source.name} has no {name}. Add one, or copy the file again if it is cut short.")
    words, rounded = _ROUNDINGS[rounding or draft.rounding]
    stops, depots = _nodes(draft, "stop_id", _STOP_COLUMNS), _nodes(draft, "depot_id", _DEPOT_COLUMNS)
    source.monitor.info(
        f"{source.name} has {count(int((~is_depot).sum()), 'stop')} and {count(len(draft.depots), 'depot')}. "
        f"Distances are {words}."
    )
    return RoutingInstance(
        stops[~is_depot].reset_index(drop=True),
        depots[is_depot].reset_index(drop=True),
        _fleet(draft),
        _costs(draft, rounded),
        MappingProxyType(draft.options),
    )


def _reader(source: Source) -> Callable[[Source], Draft]:
    first = source.lines[0]
    if any(_SOLOMON.fullmatch(line.text) for line in source.lines[:3]):
        return read_solomon
    if KEY.fullmatch(first.text):
        return read_vrplib
    words = first.text.split()
    if len(words) in (4, 6) and is_plain_number(words[0]):
        return read_cordeau if len(words) == 4 else read_fleet_mix
    raise source.error(
        first,
        f"{shown(first.text)} does not start a routing instance. "
        "Choose a file in the layout of VRPLIB, Solomon, Golden, Duhamel or Cordeau.",
    )


def _nodes(draft: Draft, key: str, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({key: draft.ids, **{name: draft.columns[name] for name in names if name in draft.columns}})


def _fleet(draft: Draft) -> pd.DataFrame:
    fleet = pd.DataFrame(draft.fleet, dtype=np.float64).rename(columns={"available": "count"})
    kinds = fleet.drop(columns=["count", "depot_id"]).fillna(-1)
    numbers = kinds.groupby(list(kinds), sort=False).ngroup() + 1
    fleet.insert(0, "vehicle_type", [f"type {number}" for number in numbers])
    # A column is filled in every row or in none.
    fleet = fleet.dropna(axis="columns")
    return fleet.astype({name: np.int64 for name in ("count", "depot_id") if name in fleet})


def _costs(draft: Draft, rounded: Callable[[FloatArray], FloatArray]) -> pd.DataFrame:
    lengths = draft.matrix
    if lengths is None:
        x, y = draft.columns["x"], draft.columns["y"]
        lengths = np.hypot(x[:, None] - x, y[:, None] - y)
    lengths = rounded(lengths)
    np.fill_diagonal(lengths, 0.0)  # where some files put a large number
    ids, size = draft.ids, len(draft.ids)
    pairs = {"origin": np.repeat(ids, size), "destination": np.tile(ids, size)}
    return pd.DataFrame({**pairs, "time_min": lengths.ravel(), "length_m": lengths.ravel() * 1000}, copy=False)
