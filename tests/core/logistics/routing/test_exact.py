import math
import time

import numpy as np
import pytest
from support.routing import brute_force, check, random_case
from support.routing_problems import capacitated_problem

from viario.core import read_vrp, route_vehicles
from viario.core.common.errors import Cancelled
from viario.core.common.monitor import Silent
from viario.core.logistics.routing.exact import branch_and_cut as exact
from viario.core.logistics.routing.problem import Plan, Profiles

NO_PLAN = Plan.from_routes([])


def one_profile_case(seed, size):
    """With enough vehicles, as a rule, and no cost for waiting."""
    stops, depots, fleet, costs, options = random_case(seed, size)
    fleet = fleet[:1].drop(columns="depot_id", errors="ignore").assign(count=2 + seed % 3)
    if "earliest" in stops:
        fleet = fleet.drop(columns="cost_per_hour", errors="ignore")
        options = options | {"minimize": "cost"}
    return stops, depots[:1], fleet.assign(capacity=fleet["capacity"] + 2), costs, options


def plain_problem(loads, vehicles):
    """Synthetic, for vehicles that hold 10."""
    x, y = np.random.default_rng(1).uniform(0, 9, (2, len(loads) + 2, 1))
    return capacitated_problem(np.hypot(x - x.T, y - y.T), loads, capacity=10, vehicles=vehicles)


@pytest.mark.parametrize("seed", range(20))
def test_small_cases_match_brute_force_without_a_start(seed, monkeypatch):
    solve = exact.branch_and_cut
    proofs = []

    def from_nothing(problem, start, deadline, monitor):
        proofs.append(solve(problem, NO_PLAN, deadline, monitor))
        return proofs[-1] if proofs[-1].is_optimal else proofs[-1]._replace(plan=start)

    monkeypatch.setattr(exact, "branch_and_cut", from_nothing)
    *tables, options = one_profile_case(seed, 4 + seed % 4)
    result = route_vehicles(*tables[:3], costs=tables[3], method="exact", max_iterations=200, engine="stock", **options)
    cost = check(result, *tables, **options)
    unserved, optimum = brute_force(*tables, **options)
    for proof in proofs:
        if proof.is_optimal:
            assert (len(result.unserved), cost, proof.lower_bound) == pytest.approx((unserved, optimum, optimum))
        else:
            assert proof.lower_bound == math.inf
            assert unserved or options["use_all_vehicles"]


@pytest.mark.parametrize(("name", "optimum"), [("vrpb_tv/eil22.50", 371), ("vrpb_gj/A2", 180119.21)])
def test_published_optima_are_proved(data, name, optimum):
    i = read_vrp(data / "vrp" / f"{name}.vrpb")
    result = route_vehicles(
        i.stops, i.depots, i.fleet, costs=i.costs, method="exact", engine="stock", max_iterations=500, **i.options
    )
    assert check(result, i.stops, i.depots, i.fleet, i.costs, **i.options) == pytest.approx(optimum, abs=0.01)
    assert result.bound == pytest.approx(optimum, abs=0.01)


def test_loads_that_cannot_be_packed_give_an_infinite_bound():
    proof = exact.branch_and_cut(plain_problem([4, 4, 4, 4, 4], 2), NO_PLAN, math.inf, Silent())
    assert (proof.plan, proof.lower_bound, proof.is_optimal) == (NO_PLAN, math.inf, False)


def test_a_deadline_that_has_passed_still_gives_a_bound():
    problem = plain_problem([3, 4, 2, 5, 1, 3, 4], 7)
    early = exact.branch_and_cut(problem, NO_PLAN, time.perf_counter(), Silent())
    proof = exact.branch_and_cut(problem, NO_PLAN, math.inf, Silent())
    assert (early.is_optimal, proof.is_optimal) == (False, True)
    assert 0 < early.lower_bound <= proof.lower_bound == pytest.approx(proof.plan.score(problem).cost)


def test_a_cancel_is_heard():
    class Cancelling(Silent):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        exact.branch_and_cut(plain_problem([3, 4, 5], 3), NO_PLAN, math.inf, Cancelling())


def test_what_the_model_cannot_hold_is_named():
    problem = plain_problem([1, 2], 2)
    late = problem.places._replace(earliest=np.array([5.0, 0, 0, 0]))
    assert exact.unsupported_feature(problem._replace(places=late)) is None
    hourly = problem.profiles._replace(per_minute=np.ones(1))
    assert "wait" in exact.unsupported_feature(problem._replace(places=late, profiles=hourly))
    two_profiles = Profiles(*(np.tile(column, 2) for column in problem.profiles))
    assert "types" in exact.unsupported_feature(problem._replace(profiles=two_profiles))
    assert "150 stops" in exact.unsupported_feature(plain_problem([1] * 151, 20))
