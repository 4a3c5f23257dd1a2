"""The methods, against brute force and against each other."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.ops import unary_union
from support.instances import ENGINES, Recorder, warnings_of
from support.tariffs import all_zonings, best_priced, checked, objective_of, small_case

from viario.core import Cancelled, import_gtfs, tariff_zones
from viario.core.zoning.contiguity.flips import NONE
from viario.core.zoning.fare_zones.moves import Move, Mover

METHODS = ["zp-ils", "greedy", "clustering", "spanning-tree"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("norm", ["max", "sum", "squares"])
@pytest.mark.parametrize("tariff", ["counting", "pairs"])
def test_auto_finds_the_best_of_all_zonings(tariff, norm, engine):
    seed = len(tariff + norm)
    stops, links, fares = small_case(seed, 6)
    options = {"tariff": tariff, "norm": norm, "weights": ["unit", "demand", "relative"][seed % 3]}
    options |= {"rising_prices": bool(seed % 2), "revenue_floor": 110 if seed % 4 == 0 else None}
    plan = tariff_zones(stops, links, fares, max_zones=3, engine=engine, max_iterations=1500, **options)
    best = min(
        (round(a, 6), b) for a, b in (best_priced(z, links, fares, **options) for z in all_zonings(stops, links, 3))
    )
    assert checked(plan.stops, plan.prices, links, fares, norm, options["weights"]) == pytest.approx(best[0], rel=1e-5)
    if norm == "max":
        summed = objective_of(plan.changes["price"], plan.changes, "sum", options["weights"])
        assert summed == pytest.approx(best[1], rel=1e-5)


@pytest.mark.parametrize(("tariff", "norm"), [("counting", "max"), ("pairs", "max"), ("counting", "sum")])
def test_greedy_takes_the_best_merge_at_each_step(tariff, norm):
    stops, links, fares = small_case(4, 8)
    options = {"tariff": tariff, "norm": norm, "weights": "relative"}
    zone = {stop: stop for stop in stops["stop_id"]}
    for max_zones in range(7, 3, -1):
        merges = {(zone[a], zone[b]) for a, b in links.to_numpy() if zone[a] != zone[b]}
        candidates = ({stop: a if name == b else name for stop, name in zone.items()} for a, b in merges)
        plan = tariff_zones(stops, links, fares, max_zones=max_zones, method="greedy", **options)
        assert plan.objective == pytest.approx(min(best_priced(z, links, fares, **options)[0] for z in candidates))
        zone = dict(zip(plan.stops["stop_id"], plan.stops["zone"]))


def test_the_other_two_heuristics_cut_a_line_at_its_dearest_links():
    place = np.array([0, 1, 2, 9, 10, 11, 20, 21])
    origin, destination = np.triu_indices(len(place), 1)
    fares = pd.DataFrame({"origin": origin, "destination": destination, "fare": place[destination] - place[origin]})
    stops = pd.DataFrame({"stop_id": range(8)})
    links = pd.DataFrame({"from_stop": range(7), "to_stop": range(1, 8)})
    for method in ("clustering", "spanning-tree"):
        plan = tariff_zones(stops, links, fares, max_zones=3, method=method)
        assert list(plan.stops["zone"]) == [1, 1, 1, 2, 2, 2, 3, 3]


@pytest.mark.parametrize("seed", range(3))
def test_every_method_keeps_the_locks_and_auto_beats_the_classics(seed):
    stops, links, fares = small_case(seed, 14)
    links = pd.concat([links, pd.DataFrame({"from_stop": [14], "to_stop": [15]})])  # a separate part
    stops = pd.DataFrame({"stop_id": range(16), "given": ["A", "A", *[None] * 11, "B", None, None]})
    stops["fixed"] = stops["given"].notna()
    norm = ["max", "sum", "squares"][seed]
    scores = {}
    for method in ["auto", *METHODS]:
        limit = 2 if method == "zp-ils" else 2000
        plan = tariff_zones(
            stops,
            links,
            fares,
            max_zones=5,
            norm=norm,
            method=method,
            start="given",
            locked="fixed",
            max_iterations=limit,
        )
        scores[method] = checked(plan.stops, plan.prices, links, fares, norm)
        assert scores[method] == pytest.approx(plan.objective)
        assert list(plan.stops["zone"][stops["fixed"]]) == ["A", "A", "B"]
        assert plan.stops["zone"].nunique() <= 5
        assert "2 stops have no way to the largest part" in warnings_of(plan)
    assert scores["auto"] <= min(scores[method] for method in METHODS[1:]) + 1e-9


@pytest.mark.parametrize("engine", ENGINES)
def test_the_town_gets_a_repeatable_fare_map(town, engine):
    options = {"max_zones": 4, "max_iterations": 3000, "engine": engine, "weights": "demand", "restarts": 2}
    plan, again = (tariff_zones(town.stops, town.lines, town.fares, town.riders, threads=n, **options) for n in (1, 2))
    assert list(plan.stops["zone"]) == list(again.stops["zone"])
    areas = gpd.GeoSeries(plan.zones.geometry.values, index=plan.zones["zone"])
    assert areas.is_valid.all()
    assert all(areas[zone].contains(place) for zone, place in zip(plan.stops["zone"], plan.stops.geometry))
    whole = unary_union(list(areas))
    assert whole.area == pytest.approx(areas.area.sum())
    assert whole.geom_type == "Polygon"
    assert not whole.interiors


def test_a_stop_joins_only_a_zone_that_it_touches_or_a_new_one():
    line = SimpleNamespace(links=np.array([[0, 1], [1, 2], [2, 3]]), lock=np.full(4, NONE))
    mover = Mover(line)
    zoning = np.array([0, 1, 1, 2])
    assert mover.moved(zoning, Move(stop=1, zone=2)) is None
    assert mover.moved(zoning, Move(stop=2, zone=2)).tolist() == [0, 1, 2, 2]
    assert mover.moved(zoning, Move(stop=1, zone=3)).tolist() == [0, 3, 1, 2]


def test_the_curve_never_rises_and_is_in_the_report():
    plan = tariff_zones(*small_case(1, 8), max_zones=4, curve=True, max_iterations=500)
    assert list(plan.curve["zones"]) == [1, 2, 3, 4]
    assert plan.curve["objective"].is_monotonic_decreasing
    assert plan.curve["objective"].iloc[-1] == plan.objective
    assert "by the number of zones" in plan.report()


@pytest.mark.parametrize("method", ["auto", "zp-ils", "greedy"])
def test_a_cancel_ends_the_search(town, method):
    with pytest.raises(Cancelled):
        tariff_zones(town.stops, town.lines, town.fares, method=method, time_limit=1e4, monitor=Recorder(cancel_at=150))


def test_caltrains_six_zones_are_recovered(data):
    feed = import_gtfs(data / "transit/gtfs/caltrain_2017.zip", route_types=[2])
    plan = tariff_zones(feed.stops, feed.links, feed.fares, max_zones=6, skip_express=True, max_iterations=20_000)
    assert plan.objective == 0
    assert len(plan.stops[["zone", "zone_id"]].drop_duplicates()) == 6
    assert list(plan.prices["price"]) == [3.75 + 2.25 * borders for borders in range(6)]
