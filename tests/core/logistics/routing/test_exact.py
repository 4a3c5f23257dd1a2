import math
import time

import numpy as np
import pytest
from support.routing import brute_force, check, random_case

from viario.core import read_vrp, route_vehicles
from viario.core.common.errors import Cancelled
from viario.core.common.monitor import Silent
from viario.core.logistics.routing import exact
from viario.core.logistics.routing.problem import ANY, NEVER, Kinds, Places, Plan, Problem

NO_PLAN = Plan.of([])


def one_kind_case(seed, size):
    """With enough vehicles, as a rule, and no cost for waiting."""
    stops, depots, fleet, costs, options = random_case(seed, size)
    fleet = fleet[:1].drop(columns="depot_id", errors="ignore").assign(count=2 + seed % 3)
    if "earliest" in stops:
        fleet, options = fleet.drop(columns="cost_per_hour", errors="ignore"), options | {"minimize": "cost"}
    return stops, depots[:1], fleet.assign(capacity=fleet["capacity"] + 2), costs, options


def plain(loads, vehicles):
    """Synthetic, for vehicles that hold 10."""
    size, zeros = len(loads), np.zeros(len(loads) + 2)
    x, y = np.random.default_rng(1).uniform(0, 9, (2, size + 2, 1))
    km = np.hypot(x - x.T, y - y.T).ravel()
    places = Places(np.append(loads, [0.0, 0.0]), zeros, zeros, zeros, zeros + NEVER, np.full(size + 2, ANY))
    kinds = Kinds(*(np.array([value]) for value in (size, size, 0, 10.0, 0.0, 1.0, 0.0, NEVER)))
    return Problem(size, size + 2, km, km, places, kinds, np.array([vehicles]), False, False, False)


@pytest.mark.parametrize("seed", range(20))
def test_small_cases_match_brute_force_without_a_start(seed, monkeypatch):
    solve, proofs = exact.solve_exactly, []

    def from_nothing(problem, start, deadline, monitor):
        proofs.append(solve(problem, NO_PLAN, deadline, monitor))
        return proofs[-1] if proofs[-1].is_optimal else proofs[-1]._replace(plan=start)

    monkeypatch.setattr(exact, "solve_exactly", from_nothing)
    *tables, options = one_kind_case(seed, 4 + seed % 4)
    result = route_vehicles(*tables[:3], costs=tables[3], method="exact", max_iterations=200, engine="stock", **options)
    cost, (unserved, least) = check(result, *tables, **options), brute_force(*tables, **options)
    for proof in proofs:
        if proof.is_optimal:
            assert (len(result.unserved), cost, proof.bound) == pytest.approx((unserved, least, least))
        else:
            assert proof.bound == math.inf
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
    proof = exact.solve_exactly(plain([4, 4, 4, 4, 4], 2), NO_PLAN, math.inf, Silent())
    assert (proof.plan, proof.bound, proof.is_optimal) == (NO_PLAN, math.inf, False)


def test_a_deadline_that_has_passed_still_gives_a_bound():
    problem = plain([3, 4, 2, 5, 1, 3, 4], 7)
    early, proof = (exact.solve_exactly(problem, NO_PLAN, end, Silent()) for end in (time.perf_counter(), math.inf))
    assert (early.is_optimal, proof.is_optimal) == (False, True)
    assert 0 < early.bound <= proof.bound == pytest.approx(proof.plan.score(problem)[2])


def test_a_cancel_is_heard():
    class Cancelling(Silent):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        exact.solve_exactly(plain([3, 4, 5], 3), NO_PLAN, math.inf, Cancelling())


def test_what_the_model_cannot_hold_is_named():
    problem = plain([1, 2], 2)
    late = problem.places._replace(earliest=np.array([5.0, 0, 0, 0]))
    assert exact.unsupported(problem._replace(places=late)) is None
    assert "wait" in exact.unsupported(
        problem._replace(places=late, kinds=problem.kinds._replace(per_minute=np.ones(1)))
    )
    assert "types" in exact.unsupported(problem._replace(kinds=Kinds(*(np.tile(part, 2) for part in problem.kinds))))
    assert "150 stops" in exact.unsupported(plain([1] * 151, 20))
