"""Timetables: loading and retiming BART's 2016 weekday, and the journey search against networkx."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent
from viario.core.common.tables.table import Table
from viario.core.engines import compiled_import
from viario.core.transit import options
from viario.core.transit.assignment import search
from viario.core.transit.assignment.model import Groups
from viario.core.transit.assignment.walks import Places, find_access, find_changes
from viario.core.transit.timetable import read_timetable

from ..common import DATA, peak_gigabytes, print_table, print_versions

PEAK_SHARE, SEATS = 0.3, 700  # assumptions: the published ridership has no times, and trains differ in length
GOALS = 3


def imported(name: str) -> Any:
    return core.import_gtfs(DATA / "transit" / name, with_fares=False, monitor=Silent())


def loadings(feed: Any) -> Iterator[list[str]]:
    day = pd.read_csv(DATA / "transit" / "bart" / "od_fares_2016-10_weekday.csv")
    whole = {"demand": day, "period_start": "5:00", "period_end": "23:00"}
    peak = {"demand": day.assign(trips=PEAK_SHARE * day["trips"]), "period_start": "7:00", "period_end": "10:00"}
    peak["capacity"] = SEATS
    for method in ("tolerance", "equilibrium"):  # compiles the kernels
        few = {**peak, "demand": day[1:3].assign(trips=9), "capacity": 0.9}
        core.assign_transit(feed.timetable, feed.stops, **few, method=method, engine="compiled", monitor=Silent())
    for name, case, method, engine in (
        ("Day", whole, "shortest", "compiled"),
        ("Day", whole, "shortest", "stock"),
        ("Peak", peak, "shortest", "compiled"),
        ("Peak", peak, "equilibrium", "compiled"),
        ("Peak", peak, "tolerance", "compiled"),
    ):
        start = time.perf_counter()
        result = core.assign_transit(feed.timetable, feed.stops, **case, method=method, engine=engine, monitor=Silent())
        seconds, groups = time.perf_counter() - start, result.journeys["group_id"].nunique()
        counts = (f"{value:,.0f}" for value in (groups, result.assigned_trips, result.legs["load"].max()))
        yield [name, method, engine, *counts, f"{result.tolerance:.3f}", f"{seconds:.1f}", f"{peak_gigabytes():.2f}"]


def side_of(module: Any, timetable: pd.DataFrame, stops: pd.DataFrame) -> Any:
    """The whole day's graph."""
    places = Places.read(Table(stops, "Stops", "stop", {}, Silent()), "stop_id")
    calls = read_timetable(timetable, places.ids, Silent()).calls
    changes = find_changes(places, calls, None, options.TRANSFER_MIN, options.TRANSFER_M, options.WALK_KMH)
    group = Groups(*(np.array([value]) for value in (0, 1, 0, False, 1.0)))
    return module.Side(calls, changes, find_access(None, places, 0, 1), group, options.WEIGHTS, False)


def searches(name: str, feed: Any) -> list[str]:
    """Least costs from every node to each of the busiest stops, which all three must agree on."""
    goals = feed.stops["departures"].nlargest(GOALS).index
    sides = [
        side_of(module, feed.timetable, feed.stops)
        for module in (compiled_import.module("transit.assignment.search"), search)
    ]
    graph, size, seconds = sides[0].graph, sides[0].size, np.zeros(3)
    plain, tail = nx.DiGraph(), np.repeat(np.arange(size), np.diff(graph.first))
    plain.add_weighted_edges_from(zip(graph.head.tolist(), tail.tolist(), graph.cost.tolist()))
    for side in sides:
        side.tree(0, graph.cost)
    for goal in goals:
        exits = np.flatnonzero(sides[0].ending(goal) == 0).tolist()
        start = time.perf_counter()
        lengths = nx.multi_source_dijkstra_path_length(plain, [node for node in exits if node in plain])
        seconds[2] += time.perf_counter() - start
        expected = np.full(size, np.inf)
        expected[list(lengths)], expected[exits] = list(lengths.values()), 0
        for at, side in enumerate(sides):
            start = time.perf_counter()
            found = side.tree(goal, graph.cost)[0]
            seconds[at] += time.perf_counter() - start
            np.testing.assert_allclose(found, expected)
    times = (f"{1000 * total / GOALS:,.1f}" for total in seconds)
    return [name, f"{size:,}", f"{len(tail):,}", *times, f"{seconds[2] / seconds[0]:.0f}"]


def sizes(feed: Any) -> Iterator[list[str]]:
    """Every fourth trip, every second, and all: pairs of trips would grow fourfold each time."""
    trip = pd.factorize(feed.timetable["trip_id"])[0]
    for every in (4, 2, 1):
        calls = feed.timetable[trip % every == 0]
        tracemalloc.start()
        arcs = len(side_of(search, calls, feed.stops).graph.head)
        yield [f"{len(calls):,}", f"{arcs:,}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}"]
        tracemalloc.stop()


def retiming(feed: Any) -> list[str]:
    day = pd.read_csv(DATA / "transit" / "bart" / "od_fares_2016-10_weekday.csv")
    loads = core.assign_transit(feed.timetable, feed.stops, day, interval=60, monitor=Silent())
    start = time.perf_counter()
    result = core.retime(feed.timetable, loads.rides, monitor=Silent())
    counts = len(loads.rides), len(result.transfers), result.shifted_trips, result.cost_before, result.cost
    return [*(f"{value:,.0f}" for value in counts), f"{time.perf_counter() - start:.1f}"]


def main() -> None:
    print_versions("numpy", "scipy", "numba", "networkx")
    bart = imported("bart/bart_gtfs_2016.zip")
    header = ["BART", "Method", "Engine", "Groups", "Passengers", "Largest load", "Tolerance", "Seconds", "GB so far"]
    print_table(header, list(loadings(bart)))
    print_table(["Rides", "Transfers", "Trips shifted", "Cost before", "Cost after", "Seconds"], [retiming(bart)])
    porto_alegre = imported("gtfs/poa_eptc.zip")
    print_table(["Calls in Porto Alegre", "Arcs", "Peak MB"], list(sizes(porto_alegre)))
    header = ["Feed", "Nodes", "Arcs", "Compiled (ms)", "Stock (ms)", "networkx (ms)", "networkx / compiled"]
    print_table(header, [searches("BART", bart), searches("Porto Alegre", porto_alegre)])


if __name__ == "__main__":
    main()
