"""What each method makes of the same first plan, Clarke and Wright's, on seven stops whose plans can all be listed.

A plan is a set of routes, and a route a set of stops that is driven in its best order.
"""

import itertools
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

from viario import core

SIZE = 7
DEPOT = SIZE
CAPACITY = 10


def synthetic_stops(seed):
    """The kilometres between all places, and the deliveries."""
    rng = np.random.RandomState(seed)  # whose numbers are the same in every NumPy
    xy = np.vstack([rng.uniform(-10, 10, (SIZE, 2)), [0, 0]])
    return np.linalg.norm(xy[:, None] - xy, axis=2), rng.randint(2, 6, SIZE)


KM, DELIVERY = synthetic_stops(89)


def routed(method, iterations, restarts=1):
    origin, destination = np.indices(KM.shape).reshape(2, -1)
    costs = pd.DataFrame({"origin": origin, "destination": destination, "length_m": 1000 * KM.ravel()})
    return core.route_vehicles(
        pd.DataFrame({"stop_id": range(SIZE), "delivery": DELIVERY}),
        pd.DataFrame({"depot_id": [DEPOT]}),
        costs=costs.assign(time_min=KM.ravel()),
        capacity=CAPACITY,
        minimize="distance",
        method=method,
        max_iterations=iterations,
        restarts=restarts,
        threads=1,
        time_limit=1e6,
        engine="stock",
    )


def plan_of(result):
    return {frozenset(stops) for _, stops in result.visits.groupby("route")["stop_id"]}


@cache
def route_km(route):
    if DELIVERY[list(route)].sum() > CAPACITY:
        return math.inf
    return min(KM[[DEPOT, *order], [*order, DEPOT]].sum() for order in itertools.permutations(route))


def plan_km(plan):
    return sum(map(route_km, plan))


def savings_plan():
    """Join the ends of two routes, in the order of what that saves, whenever the load fits."""
    routes = [[stop] for stop in range(SIZE)]
    savings = {(a, b): KM[a, DEPOT] + KM[DEPOT, b] - KM[a, b] for a, b in itertools.combinations(range(SIZE), 2)}
    for a, b in sorted(savings, key=savings.get, reverse=True):
        first, second = (next(route for route in routes if stop in route) for stop in (a, b))
        joined = (first if first[-1] == a else first[::-1]) + (second if second[0] == b else second[::-1])
        are_ends = joined[len(first) - 1 : len(first) + 1] == [a, b]
        if first != second and are_ends and DELIVERY[joined].sum() <= CAPACITY:
            routes = [route for route in routes if route not in (first, second)] + [joined]
    return set(map(frozenset, routes))


def with_stop(plan, stop):
    """Every plan that has one more stop, in one of the routes or in a new one."""
    return [plan - {route} | {route | {stop}} for route in (*plan, frozenset())]


def best_single_move(plan):
    moved = [with_stop({route - {stop} for route in plan} - {frozenset()}, stop) for stop in range(SIZE)]
    return min(itertools.chain(*moved), key=plan_km)


def best_plan():
    plans = [set()]
    for stop in range(SIZE):
        plans = [larger for plan in plans for larger in with_stop(plan, stop)]
    return min(plans, key=plan_km)


def test_one_move_improves_the_first_plan_but_does_not_give_the_best():
    assert plan_km(savings_plan()) > plan_km(best_single_move(savings_plan())) > plan_km(best_plan())


def test_tabu_moves_the_one_stop_that_gains_most_in_an_iteration():
    """Gendreau, Hertz and Laporte (1994). The first iterations are US, which puts each stop back in its own route."""
    assert plan_of(routed("tabu", SIZE, restarts=20)) == savings_plan()
    assert plan_of(routed("tabu", SIZE + 1, restarts=20)) == best_single_move(savings_plan())


def test_auto_moves_several_stops_in_one_ruin_and_recreation_and_proves_nothing():
    result = routed("auto", 1, restarts=200)
    assert result.total_cost < plan_km(best_single_move(savings_plan())) - 1e-6
    assert math.isnan(result.bound)


def test_exact_finds_and_proves_the_best_plan_from_a_poor_start():
    result = routed("exact", 1)
    assert plan_of(result) == best_plan()
    assert result.bound == pytest.approx(plan_km(best_plan()))
