import numpy as np
import pytest
from support.routing import brute_force, check, random_case
from support.routing_problems import capacitated_problem

from viario.core import read_vrp, route_vehicles
from viario.core.logistics.routing.problem import route_cost
from viario.core.logistics.routing.tabu import geni


def solve(case, **settings):
    stops, depots, fleet, costs, options = case
    result = route_vehicles(stops, depots, fleet, costs=costs, method="tabu", engine="stock", **options, **settings)
    return result, check(result, stops, depots, fleet, costs, **options)


def one_way_tour(size, seed):
    """Synthetic and asymmetric, with nothing but distance."""
    km = np.random.default_rng(seed).uniform(1, 9, (size + 2, size + 2))
    return capacitated_problem(km, np.zeros(size), capacity=1, vehicles=1).for_kernels()


@pytest.mark.parametrize("stop", [0, 4, 10, 11])
def test_every_candidate_is_a_tour_whose_bound_is_its_length(stop):
    problem = one_way_tour(12, stop)
    workspace = geni.Workspace.allocate(12)
    workspace.stops[:11] = range(11)
    count = geni.insert_or_remove(problem, workspace, profile=0, count=11, stop=stop, p=5)
    if stop == 11:
        reconnections = geni._list_insertions(problem, workspace, size=12, p=5)
    else:
        reconnections = geni._list_removals(problem, workspace, size=12, p=5, i=stop + 1)
    lengths = []
    for candidate in range(2 * reconnections):
        geni._write_candidate(workspace, candidate, 12, count)
        assert sorted(workspace.candidate_stops[:count]) == sorted(set(range(11)) ^ {stop})
        lengths.append(route_cost(problem, 0, workspace.candidate_stops, count))
        assert geni._candidate_bound(problem, workspace, 0, candidate) == pytest.approx(lengths[-1])
    assert reconnections > 12
    assert route_cost(problem, 0, workspace.stops, count) == pytest.approx(min(lengths))


@pytest.mark.parametrize("seed", range(16))
def test_small_cases_match_brute_force(seed):
    case = random_case(seed, 3 + seed % 4)
    result, cost = solve(case, max_iterations=300)
    assert (len(result.unserved), cost) == pytest.approx(brute_force(*case[:4], **case.options))


def test_an_iteration_limit_makes_it_repeatable():
    first, second = (solve(random_case(3, 25), max_iterations=80, seed=5)[0] for _ in range(2))
    assert first.visits.equals(second.visits)


def test_it_comes_close_to_a_published_optimum(data):
    i = read_vrp(data / "vrp" / "vrpb_tv" / "eil22.50.vrpb")
    assert solve((i.stops, i.depots, i.fleet, i.costs, i.options), max_iterations=500)[1] <= 371 * 1.03
