"""The cheapest fare between each two stations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from ...common.wording import count, listed, shown
from .fare_rules import NoFares, Offer, Tariff
from .links import Links
from .options import MAX_FARE_PAIRS
from .records import TextArray, positions
from .stations import Stations


class Served(NamedTuple):
    """Each link and route, once for every such pair that a trip makes."""

    link: IntArray
    route: TextArray


def no_fares() -> pd.DataFrame:
    text = np.zeros(0, object)
    return pd.DataFrame({"origin": text, "destination": text, "fare": np.zeros(0), "currency": text})


def fare_table(tariff: Tariff, stations: Stations, links: Links, served: Served, monitor: Monitor) -> pd.DataFrame:
    size = len(stations.ids)
    if (pairs := size * (size - 1)) > MAX_FARE_PAIRS:
        raise NoFares(
            f"{size:,} stations make {pairs:,} pairs, and the limit is {MAX_FARE_PAIRS:,}. "
            "Choose fewer route types, or a larger merge distance"
        )
    best = np.full((size, size), np.inf)
    needs_ways = any(condition.contains for condition in tariff.offers)
    passed, sets = _zones_passed(stations, links, monitor) if needs_ways else (np.zeros((0, 0), np.int32), {})
    for done, (condition, offers) in enumerate(tariff.offers.items()):
        monitor.progress(done / len(tariff.offers))
        if condition.contains and condition.contains not in sets:
            continue
        members, piece = np.arange(size), np.zeros(size, np.int64)
        if condition.routes is not None:
            ends = links.ends[served.link[pd.Series(served.route, dtype=object).isin(condition.routes).to_numpy()]]
            members = np.unique(ends)
            piece = connected_components(_graph(ends, np.ones(len(ends)), size), directed=False)[1]
        if condition.contains:
            members = members[[zone in condition.contains or not zone for zone in stations.zones[members]]]
        block = np.ix_(members, members)
        applies = piece[members, None] == piece[members]
        if condition.contains:
            applies &= passed[block] == sets[condition.contains]
        best[block] = np.minimum(best[block], np.where(applies, _prices(offers, stations.zones[members]), np.inf))
    np.fill_diagonal(best, np.inf)
    origin, destination = np.nonzero(np.isfinite(best))
    if not len(origin):
        raise NoFares(
            "no rule in fare_rules.txt fits a pair of stations"
            + ("" if any(stations.zones) else ": none has a zone_id")
        )
    if len(origin) < pairs:
        np.fill_diagonal(best, 0)
        examples = (f"{shown(stations.ids[a])} to {shown(stations.ids[b])}" for a, b in np.argwhere(np.isinf(best))[:4])
        have = count(pairs - len(origin), "pair of stations has", "pairs of stations have")
        monitor.warn(f"Fares: {have} no fare, of {pairs:,} ({listed(examples, limit=3)}). They are left out.")
    return pd.DataFrame(
        {
            "origin": stations.ids[origin],
            "destination": stations.ids[destination],
            "fare": best[origin, destination],
            "currency": tariff.currency or None,
        }
    )


def _graph(ends: IntArray, weights: FloatArray, size: int) -> csr_matrix:
    return coo_matrix((weights, tuple(ends.T.astype(np.int32))), (size, size)).tocsr()


def _prices(offers: list[Offer], zones: TextArray) -> FloatArray:
    """The least offer between each two of some stations, given their zones."""
    zone, names = pd.factorize(np.append("", zones))  # so that zone 0 is the blank, which in an offer means any
    origins, destinations, prices = zip(*offers)
    start, end = positions(names, np.array(origins, object)), positions(names, np.array(destinations, object))
    known = (start >= 0) & (end >= 0)
    table = np.full((len(names), len(names)), np.inf)
    np.minimum.at(table, (start[known], end[known]), np.array(prices)[known])
    table = np.minimum(table, table[:1])
    return np.minimum(table, table[:, :1])[np.ix_(zone[1:], zone[1:])]


def _zones_passed(stations: Stations, links: Links, monitor: Monitor) -> tuple[IntArray, dict[frozenset[str], int]]:
    """By pair, a number for the set of zones on the shortest way between them; and those numbers by set.

    The way avoids express links, because a train also passes the zones in which it does not stop.
    """
    size, local = len(stations.ids), ~links.is_express
    graph = _graph(links.ends[local], links.length_m[local] + 1e-3, size)  # positive, so parents sort first
    sets: list[frozenset[str]] = [frozenset()]
    numbers, zones = {sets[0]: 0}, stations.zones.tolist()
    passed = np.full((size, size), -1, np.int32)
    for origin in range(size):
        monitor.check()
        distance, parents = dijkstra(graph, directed=False, indices=origin, return_predecessors=True)
        order, row = np.argsort(distance)[: np.isfinite(distance).sum()], [-1] * size
        for station, parent in zip(order.tolist(), parents[order].tolist()):
            number = row[parent] if parent >= 0 else 0
            if zones[station] and zones[station] not in sets[number]:
                grown = sets[number] | {zones[station]}
                if (number := numbers.setdefault(grown, len(sets))) == len(sets):
                    sets.append(grown)
            row[station] = number
        passed[origin] = row
    return passed, numbers
