"""Today's fares and riders for each pair of stops: from a table, or from the distance over the links."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from ...common import roles
from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.errors import InputError
from ...common.options import MOST_FARE_PAIRS, check_range
from ...common.tables.demand import Demand, read_demand
from ...common.tables.ids import id_key
from ...common.tables.od_columns import end_columns, find_trips_column
from ...common.tables.table import Fields, Table, plain_name
from ...common.wording import amount, count, listed, shown
from .stops import StopLinks, Stops, find_stops

Bands = Union[str, Sequence[tuple[float, float]]]

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_BAND = re.compile(rf"\s*{_NUMBER}\s*(?:km)?\s*[:=]\s*{_NUMBER}\s*(?:[;,]|\s|$)", re.ASCII | re.IGNORECASE)


class Pairs(NamedTuple):
    """The ordered pairs of different stops that have a fare and a way between them."""

    origin: IntArray
    destination: IntArray
    fare: FloatArray
    trips: FloatArray | None


class DistanceFares(NamedTuple):
    base: float | None
    per_km: float | None
    bands: Bands | None

    @property
    def is_given(self) -> bool:
        return self.base is not None or self.per_km is not None or bool(self.bands)


def read_pairs(
    stops: Stops,
    links: StopLinks,
    fares: pd.DataFrame | None,
    rule: DistanceFares,
    demand: pd.DataFrame | None,
    fields: Fields,
) -> Pairs:
    monitor, size = stops.table.monitor, len(stops.ids)
    if (fares is not None) + bool(rule.bands) + (rule.base is not None or rule.per_km is not None) != 1:
        raise InputError(
            "Give today's fares in exactly one way: as a table, as distance bands, or as a base fare and a rate."
        )
    table = None if fares is None else Table(fares, "Fares", "row", fields, monitor)
    pair, fare = _by_distance(stops, links, rule) if table is None else _listed(table, stops)
    if demand is None and table is not None and (column := _riders_column(table)):
        monitor.info("There is no demand table, so the riders are taken from the fares table.")
        demand = fares
        fields = {**fields, "trips": column}
    trips = None
    if demand is not None:
        riders = read_demand(Table(demand, "Demand", "row", fields, monitor), stops.ids, "stop")
        pair, fare, trips = _with_riders(stops, pair, fare, riders)
    origin, destination = (end.astype(np.int32) for end in np.divmod(pair, size))
    is_joined = links.part[origin] == links.part[destination]
    _warn(stops, pair[~is_joined], None if trips is None else trips[~is_joined], "no way over the links")
    if not is_joined.any():
        raise InputError("Fares: no pair of different stops has both a fare and a way over the links. Check both.")
    sizes = np.bincount(links.part)
    if missing := int(sizes @ (sizes - 1) - is_joined.sum()):
        monitor.info(
            f"Of all ordered pairs of stops, {count(missing, 'has', 'have')} no reference fare. They are left out."
        )
    kept = slice(None) if is_joined.all() else is_joined
    return Pairs(origin[kept], destination[kept], fare[kept], None if trips is None else trips[kept])


def _riders_column(fares: Table) -> str | None:
    """The column of the fares table that holds riders, unless it is blank and the user did not choose it."""
    column = find_trips_column(fares, roles.RIDERS)
    return column if fares.fields.get("trips") or not np.isnan(fares.numbers(column)).all() else None


def _check_size(pairs: int, remedy: str) -> None:
    if pairs > MOST_FARE_PAIRS:
        raise InputError(f"Fares: there are {pairs:,} pairs of stops, and the limit is {MOST_FARE_PAIRS:,}. {remedy}")


def _listed(table: Table, stops: Stops) -> tuple[IntArray, FloatArray]:
    """Sorted pair codes, and their fares."""
    _check_size(len(table), "Keep the pairs that have riders.")
    ends = end_columns(table)
    like = [
        plain_name(column)
        for column in table.columns
        if re.fullmatch("(fare|price)_(?!id)[a-z]{3}", plain_name(column))
    ]
    column = table.require(roles.FARE, *like[: len(like) == 1], "value")  # fare_usd
    table.log_columns()
    fare = table.numbers(column)
    is_given = ~np.isnan(fare)
    table.warn(~is_given, f'no value in the field "{column}"', "They are left out.")
    origin, destination = (find_stops(table, end, stops.ids, is_given) for end in ends)
    table.inform(
        is_given & (origin == destination), "the same stop at both ends", "They are no journeys, and are ignored."
    )
    pair, rows = origin * len(stops.ids) + destination, np.flatnonzero(is_given & (origin != destination))
    rows = rows[np.argsort(pair[rows], kind="stable")]
    is_first, differs = run_starts(pair[rows]), np.zeros(len(table), bool)
    differs[rows] = ~is_first & run_starts(fare[rows])
    table.reject(differs, "the pair of an earlier row, but another fare", "Keep one fare for each pair.", column)
    return pair[rows[is_first]], fare[rows[is_first]]


def _by_distance(stops: Stops, links: StopLinks, rule: DistanceFares) -> tuple[IntArray, FloatArray]:
    size, monitor, sizes = len(stops.ids), stops.table.monitor, np.bincount(links.part)
    _check_size(int(sizes @ (sizes - 1)), "Merge nearby stops, or give a table of the fares that matter.")
    check_range("base fare", rule.base or 0)
    check_range("fare per km", rule.per_km or 0)
    limits, prices = _bands(rule.bands).T if rule.bands else np.zeros((2, 0))
    graph = sparse.csr_matrix((links.length_m / 1000, tuple(links.pairs.T)), shape=(size, size))
    km: FloatArray = np.empty((size, size))
    for first in range(0, size, 256):
        monitor.check()
        km[first : first + 256] = csgraph.dijkstra(graph, False, np.arange(first, min(first + 256, size)))
    np.fill_diagonal(km, np.inf)
    pair = np.flatnonzero(np.isfinite(km))
    km = np.round(np.minimum(km, km.T).ravel()[pair], 6)  # to the millimetre, and the same both ways
    if not len(limits):
        return pair, np.round((rule.base or 0) + (rule.per_km or 0) * km, 9)
    band = np.searchsorted(limits, km)
    if beyond := int((band == len(limits)).sum()):
        monitor.warn(
            f"{count(beyond, 'pair is', 'pairs are')} over {amount(limits[-1])} km apart. They pay the last fare."
        )
    return pair, prices[np.minimum(band, len(limits) - 1)]


def _bands(bands: Bands) -> FloatArray:
    """By band: how many kilometres it reaches, and its fare."""
    rows = [] if isinstance(bands, str) else bands
    if isinstance(bands, str):
        rows = [(float(a.replace(",", ".")), float(b.replace(",", "."))) for a, b in _BAND.findall(bands)]
        if not rows or _BAND.sub("", bands).strip():
            raise InputError(f'The fare bands {shown(bands)} cannot be read. Write them as "3:1.50; 10:2.20; 25:3.00".')
    for reach, fare in rows:
        check_range("reach of a fare band", reach, above=True)
        check_range("fare of a band", fare)
    table = np.array(sorted(rows), float)
    if not run_starts(table[:, 0]).all():
        raise InputError("Two fare bands reach equally far. Give each distance once.")
    return table


def _with_riders(
    stops: Stops, pair: IntArray, fare: FloatArray, riders: Demand
) -> tuple[IntArray, FloatArray, FloatArray]:
    size, monitor, is_journey = len(stops.ids), stops.table.monitor, riders.origin != riders.destination
    if ignored := float(riders.trips[~is_journey].sum()):
        monitor.info(f"Demand: {amount(ignored)} trips end at the stop where they start, and are ignored.")
    wanted, trips = (riders.origin * size + riders.destination)[is_journey], riders.trips[is_journey]
    back = pair % size * size + pair // size
    if len(pair) <= size * (size - 1) / 2 and not np.isin(back, pair).any() and (used := np.isin(back, wanted)).any():
        monitor.info(f"Fares: no pair is listed both ways, so {used.sum():,} of them serve the way back too.")
        pair, fare = np.append(pair, back[used]), np.append(fare, fare[used])
        pair, fare = np.sort(pair), fare[np.argsort(pair)]
    at = np.searchsorted(pair, wanted)
    has_fare, by_pair = np.append(pair, -1)[at] == wanted, np.zeros(len(pair))
    _warn(stops, wanted[~has_fare], trips[~has_fare], "riders but no reference fare")
    by_pair[at[has_fare]] = trips[has_fare]
    return pair, fare, by_pair


def named_pairs(stops: Stops, origin: IntArray, destination: IntArray) -> str:
    names = stops.ids.values()
    return listed(f"{id_key(names[a])} to {id_key(names[b])}" for a, b in zip(origin, destination))


def _warn(stops: Stops, pair: IntArray, trips: FloatArray | None, problem: str) -> None:
    if len(pair):
        riders = "" if trips is None else f", with their {amount(float(trips.sum()))} trips"
        names = named_pairs(stops, *np.divmod(pair, len(stops.ids)))
        stops.table.monitor.warn(
            f"{count(len(pair), 'pair has', 'pairs have')} {problem} ({names}). They are left out{riders}."
        )
