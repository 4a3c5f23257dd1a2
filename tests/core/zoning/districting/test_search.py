"""The searches keep the rules, find the best small plans, and report true indices."""

from functools import cache

import numpy as np
import pytest
from support.districts import all_plans, are_connected, borders, centroids, grid, has_enclave, indices
from support.instances import ENGINES, Recorder, needs_numba, warnings_of

from viario import core

FIELDS = {"population": "people", "variables": ["a", "b"]}
METHODS = ["auto", "old-bachelor"]


def true_indices(zones, district):
    return indices(district, zones["people"].to_numpy(), zones[["a", "b"]].to_numpy(), centroids(zones))


def labels(plan):
    return plan.zones["district"].to_numpy()


@cache
def contiguous_plans(count):
    zones = grid(3, 3)
    graph = borders(zones)
    return [(plan, has_enclave(zones, plan)) for plan in all_plans(9, count) if are_connected(graph, plan)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("seed", "count"), [(0, 2), (1, 3), (2, 4)])
@pytest.mark.parametrize("weights", [(0.6, 0.3, 0.1), (1, 0, 0), (0, 0, 1)])
@pytest.mark.parametrize("allow_enclaves", [False, True])
def test_small_cases_match_brute_force(engine, seed, count, weights, allow_enclaves):
    zones = grid(3, 3, seed)
    zones.loc[4, "a"] = 9  # the middle zone is best as an enclave
    arrays = zones["people"].to_numpy(), zones[["a", "b"]].to_numpy(), centroids(zones)
    best = min(
        np.dot(weights, indices(plan, *arrays))
        for plan, enclosed in contiguous_plans(count)
        if allow_enclaves or not enclosed
    )
    plan = core.district(
        zones, count, **FIELDS, weights=weights, allow_enclaves=allow_enclaves, engine=engine, max_iterations=5000
    )
    assert plan.objective == pytest.approx(best)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_plans_are_feasible_and_their_indices_true(engine, method, seed):
    zones = grid(9, 8, seed)
    count = [2, 3, 7, 15, 40, 71][seed]
    zones.loc[::5, "people"] = 0
    plan = core.district(
        zones, count, **FIELDS, method=method, engine=engine, max_iterations=4000, seed=seed, max_inequality=2
    )
    assert set(labels(plan)) == set(range(1, count + 1))
    assert are_connected(borders(zones), labels(plan))
    assert not has_enclave(zones, labels(plan))
    assert (plan.inertia, plan.noncompactness, plan.inequality) == pytest.approx(true_indices(zones, labels(plan)))
    assert plan.history["objective"].iloc[-1] == pytest.approx(plan.objective)  # so the running sums were right
    assert plan.objective <= np.dot(plan.weights, plan.before) + 1e-12
    colour = plan.zones["colour"].to_numpy()
    assert all(colour[a] != colour[b] or labels(plan)[a] == labels(plan)[b] for a, b in borders(zones).edges)
    assert plan.districts["population"].tolist() == zones["people"].groupby(labels(plan)).sum().tolist()
    assert plan.districts.area.tolist() == pytest.approx((1e6 * plan.districts["zones"]).tolist())


@needs_numba
def test_a_seed_and_an_iteration_limit_fix_the_plan_on_any_engine_and_threads():
    def run(**options):
        return labels(core.district(grid(8, 8), 6, **FIELDS, max_iterations=2000, restarts=3, **options)).tolist()

    assert run(engine="stock") == run(engine="compiled", threads=1) == run(engine="compiled", threads=2)
    assert run(engine="stock", seed=2) != run(engine="stock")


def test_many_districts_beat_their_random_start_in_every_index():
    plan = core.district(grid(12, 12), 12, **FIELDS, weights=(0.68, 0.3, 0.02), max_iterations=10_000)
    assert plan.inertia < plan.before[0]
    assert plan.noncompactness < plan.before[1]
    assert plan.inequality < 0.91 * plan.before[2]
    bare = core.district(grid(12, 12), 12, **FIELDS, weights=(0.68, 0.3, 0.02), max_iterations=10_000, max_inequality=2)
    assert bare.inequality > plan.inequality


def test_missing_criteria_are_left_out():
    plan = core.district(grid(4, 4), 2, max_iterations=500, engine="stock")
    assert plan.weights == (0, 1, 0)
    assert np.isnan([plan.inertia, plan.inequality]).all()
    with_population = core.district(grid(4, 4), 2, population="people", max_iterations=50)
    assert with_population.weights == pytest.approx((0, 0.75, 0.25))


@pytest.mark.parametrize("count", [1, 12])
def test_one_district_or_one_for_each_zone(count):
    plan = core.district(grid(4, 3), count, **FIELDS, engine="stock")
    assert plan.inertia == pytest.approx(1 if count == 1 else 0)


def test_variables_need_not_be_standardised():
    zones = grid(4, 1, a=[0, 1, 1, 1], b=[0, 30, 90, 100])
    found = [
        labels(
            core.district(zones, 2, variables=["a", "b"], weights=(1, 0, 0), standardise=flag, max_iterations=300)
        ).tolist()
        for flag in (True, False)
    ]
    assert found == [[1, 2, 2, 2], [1, 1, 2, 2]]


@pytest.mark.parametrize("engine", ENGINES)
def test_population_bounds_hold(engine):
    zones = grid(8, 8)
    mean = zones["people"].sum() / 6
    bounds = {"min_population": 0.93 * mean, "max_population": 1.07 * mean}
    plan = core.district(zones, 6, **FIELDS, weights=(1, 0, 0), **bounds, max_iterations=8000, engine=engine)
    assert plan.districts["population"].between(*bounds.values()).all()


@pytest.mark.parametrize("method", METHODS)
def test_locked_zones_stay_and_a_partial_start_is_completed(method):
    zones = grid(7, 7, today=None, fixed=0)
    zones.loc[[0, 20], "today"] = "south"
    zones.loc[[48, 42], "today"] = "north"
    zones.loc[[0, 20, 48], "fixed"] = 1
    plan = core.district(zones, 4, **FIELDS, start="today", locked="fixed", method=method, max_iterations=3000)
    assert labels(plan)[[0, 20, 48]].tolist() == ["south", "south", "north"]
    assert set(labels(plan)) == {"south", "north", "new 1", "new 2"}
    assert are_connected(borders(zones), labels(plan))
    assert not has_enclave(zones, labels(plan))


@pytest.mark.parametrize("picture", ["aaB.. .AaA. ..B..", "..B.. .AaA. ..B..", "aaa aCa aab"])
@pytest.mark.parametrize("seed", range(3))
def test_locks_hold_where_districts_are_in_each_others_way(picture, seed):
    """Capitals are locked, small letters only start there, and dots are blank."""
    marks = np.array(list(picture.replace(" ", "")))
    zones = grid(
        len(marks) // 3, 3, today=np.where(marks == ".", "", np.char.lower(marks)), fixed=np.char.isupper(marks)
    )
    district = labels(core.district(zones, start="today", locked="fixed", max_iterations=200, seed=seed))
    assert (district == zones["today"])[zones["fixed"]].all()
    assert are_connected(borders(zones), district)
    assert not has_enclave(zones, district)


def test_parts_get_the_districts_that_bounds_and_enclaves_call_for():
    row = grid(7, 1, people=[60] * 3 + [50] * 4, g=list("aaabbbb"))
    plan = core.district(row, 5, population="people", group="g", max_population=100, max_iterations=300)
    assert plan.districts["population"].max() == 100
    inner = [max(abs(x), abs(y)) < 2 for x in range(-2, 3) for y in range(-2, 3)]
    county = grid(5, 5, people=np.where(inner, 51, 1), g=inner)
    assert not has_enclave(county, labels(core.district(county, 6, population="people", group="g", max_iterations=300)))


def test_a_plan_is_scored_without_change_and_its_faults_named():
    zones = grid(3, 3, district=[7, 7, 7, 7, 9, 7, 7, 7, 7])
    plan = core.district(zones, **FIELDS, start="district", score_only=True)
    assert labels(plan).tolist() == plan.zones["district_in"].tolist() == zones["district"].tolist()
    assert plan.before == pytest.approx(true_indices(zones, labels(plan)))
    assert "enclosed by another (zone_id 4: 9)" in warnings_of(plan)
    split = core.district(zones.assign(district=[1, 2, 1] * 3), start="district", score_only=True)
    assert "not connected" in warnings_of(split)
    assert "scored as given" in split.report()
    repaired = core.district(zones, **FIELDS, start="district", max_iterations=1)
    assert not has_enclave(zones, labels(repaired))


def test_trade_offs_are_the_non_dominated_plans():
    zones = grid(6, 6)
    plan = core.district(zones, 5, **FIELDS, trade_offs=True, max_iterations=600, engine="stock")
    table = plan.plans[["inertia", "noncompact", "inequality"]].to_numpy()
    assert len(table) > 3
    for name, row in zip(plan.plans["plan"], table):
        assert row == pytest.approx(true_indices(zones, plan.zones[name].to_numpy()))
        assert (table <= row).all(axis=1).sum() == 1
    assert plan.objective == pytest.approx((table @ plan.weights).min())
    assert plan.report().count("<svg") == 3


def test_a_search_can_be_cancelled():
    class CancelsEarly(Recorder):
        def is_cancelled(self):
            return max(self.fractions, default=0) > 0.1

    with pytest.raises(core.Cancelled):
        core.district(grid(6, 6), 4, **FIELDS, engine="stock", max_iterations=5000, monitor=CancelsEarly())


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"count": 10}, "10 districts cannot be made of 9 zones"),
        ({}, {"count": None}, "number of districts"),
        ({"g": list("xxxyyyzzz")}, {"count": 2, "group": "g"}, "3 separate parts.*at least 3"),
        ({"people": 10}, {"max_population": 20}, "allow 5 to 9 districts"),
        ({"people": 10}, {"min_population": 40}, "allow 1 to 2 districts"),
        ({"people": 10}, {"min_population": 25, "max_population": 20}, "above the greatest"),
        ({"people": [99] + [1] * 8}, {"max_population": 50}, r"more people than .* \(zone_id 0\)"),
        ({"people": [11] * 8 + [2]}, {"min_population": 29, "max_population": 31}, "No plan was found"),
        ({"people": [None] + [1] * 8}, {}, r'no value in the field "people" \(zone_id 0\)'),
        ({"people": [-4] + [1] * 8}, {}, "negative value.*-4"),
        ({"a": 3}, {}, '"a" is 3 in every zone'),
        ({"zone_id": [1, 1, *range(2, 9)]}, {}, "id of an earlier one"),
        ({}, {"weights": (0, 0, 0)}, "No criterion"),
        ({"fixed": 1}, {"locked": "fixed"}, "no starting district"),
        ({"g": list("xxxxyxxxx")}, {"count": 2, "group": "g"}, r"enclosed by another \(zone_id 4\). Allow enclaves"),
    ],
)
def test_bad_input_is_named(changes, options, words):
    with pytest.raises(core.InputError, match=words):
        core.district(grid(3, 3, **changes), **{"count": 3, **FIELDS, "max_iterations": 200, **options})
