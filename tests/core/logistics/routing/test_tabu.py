import numpy as np
import pytest
from support.routing import brute_force, check, random_case

from viario.core import read_vrp, route_vehicles
from viario.core.logistics.routing import geni
from viario.core.logistics.routing.problem import ANY, NEVER, Kinds, Places, Problem, route_cost


def solve(case, **settings):
    stops, depots, fleet, costs, options = case
    result = route_vehicles(stops, depots, fleet, costs=costs, method="tabu", engine="stock", **options, **settings)
    return result, check(result, stops, depots, fleet, costs, **options)


def one_way_tour(size, seed):
    """Synthetic and asymmetric, with nothing but distance."""
    km, zeros = np.random.default_rng(seed).uniform(1, 9, (size + 2) ** 2), np.zeros(size + 2)
    places = Places(zeros, zeros, zeros, zeros, zeros + NEVER, np.full(size + 2, ANY))
    kinds = Kinds(*(np.array([value]) for value in (size, size, 0, 1.0, 0.0, 1.0, 0.0, NEVER)))
    return Problem(size, size + 2, km, km, places, kinds, np.array([1]), False, False, False).for_kernels()


@pytest.mark.parametrize("stop", [0, 4, 10, 11])
def test_every_shape_is_a_tour_whose_bound_is_its_length(stop):
    problem, bench = one_way_tour(12, stop), geni.Bench.of(12)
    bench.stops[:11] = range(11)
    count = geni.reshape(problem, bench, 0, 11, stop, 5)
    shapes = geni._insertions(problem, bench, 12, 5) if stop == 11 else geni._removals(problem, bench, 12, 5, stop + 1)
    lengths = []
    for option in range(2 * shapes):
        geni._spell(bench, option // 2, option % 2, 12, count)
        assert sorted(bench.trial[:count]) == sorted(set(range(11)) ^ {stop})
        lengths.append(route_cost(problem, 0, bench.trial, count))
        assert geni._bound(problem, bench, 0, option) == pytest.approx(lengths[-1])
    assert shapes > 12
    assert route_cost(problem, 0, bench.stops, count) == pytest.approx(min(lengths))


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
