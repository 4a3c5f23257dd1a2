"""The default search, against brute force and published values."""

import numpy as np
import pandas as pd
import pytest
from support.instances import ENGINES, Recorder, layer, needs_numba, point
from support.routing import brute_force, check, random_case

from viario.core import Cancelled, read_vrp, route_vehicles


def solved(case, **settings):
    stops, depots, fleet, costs, options = case
    plan = route_vehicles(stops, depots, fleet, costs=costs, **options, **settings)
    check(plan, stops, depots, fleet, costs, **options)
    return plan


def published(data, name):
    instance = read_vrp(data / "vrp" / name)
    return instance.stops, instance.depots, instance.fleet, instance.costs, instance.options


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(24))
def test_small_cases_match_brute_force(seed, engine):
    case = random_case(seed, 6)
    *tables, options = case
    plan = solved(case, engine=engine, max_iterations=1500)
    unserved, cost = brute_force(*tables, **options)
    assert (len(plan.unserved), plan.total_cost) == (unserved, pytest.approx(cost))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(6))
def test_larger_cases_are_feasible_and_repeatable(seed, engine):
    case = random_case(seed, 30)
    settings = {"engine": engine, "max_iterations": 150, "restarts": 2}
    assert solved(case, threads=1, **settings).visits.equals(solved(case, threads=2, **settings).visits)


@needs_numba
@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("cvrp_x/X-n101-k25.vrp", 27591),
        ("vrptw_solomon/R101.txt", 1637.7),
        ("vrpb_gj/A1.vrpb", 229885.64),
        ("vrpb_tv/ftv33.50.vrpb", 1841),
        ("hfvrp_golden/vfmpf03.txt", 961.03),
        ("mdvrp_cordeau/pr01.txt", 861.32),
    ],
)
def test_each_family_comes_near_its_best_known_value(data, name, best):
    plan = solved(published(data, name), engine="compiled", max_iterations=40_000)
    assert plan.unserved.empty
    assert best * 0.99999 <= plan.total_cost <= best * 1.015


def test_one_vehicle_tours_a_circle():
    angles = np.random.default_rng(1).permutation(100) * 2 * np.pi / 100
    places = layer([point(1000 * np.cos(angle), 1000 * np.sin(angle)) for angle in angles])
    plan = route_vehicles(places[1:], places[:1], vehicles=1, max_iterations=300, engine="stock")
    assert plan.total_cost == pytest.approx(2 * np.pi, rel=1e-3)


def test_a_full_fleet_serves_as_many_stops_as_it_can():
    stops = layer([point(100 * at, 0) for at in range(1, 7)], delivery=[0.3, 0.1, 0.1, 0.25, 0.1, 0.2])
    plan = route_vehicles(stops, layer([point(0, 0)]), capacity=0.3, vehicles=1, max_iterations=500, engine="stock")
    assert sorted(plan.visits["stop_id"]) == [2, 3, 5]  # although 0.1 + 0.1 + 0.1 > 0.3 in floating point
    assert plan.unserved["reason"].equals(pd.Series(["fleet full"] * 3, dtype=plan.unserved["reason"].dtype))


def test_a_cancel_ends_the_search(town):
    with pytest.raises(Cancelled):
        route_vehicles(town.customers, town.depots, town.fleet, time_limit=1e4, engine="stock", monitor=Recorder(130))
