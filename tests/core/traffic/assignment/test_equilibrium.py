"""The solvers find equilibria, and tell the truth about how near they came."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.equilibrium import true_gap
from support.instances import ENGINES, Recorder, at_nodes, awkward_network, needs_numba, trips, two_roads, warnings_of
from support.published import OBJECTIVES, tntp_files

from viario import core
from viario.core.network import contraction_hierarchy

METHODS = ["auto", "ismo-acg"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", METHODS)
def test_parallel_links_end_at_equal_cost(engine, method):
    result = core.assign(*two_roads(), gap=1e-12, engine=engine, method=method)
    assert result.links["flow"].tolist() == pytest.approx([1000, 1000])
    assert result.links["loaded_min"].tolist() == pytest.approx([20, 20])
    assert result.links["vc"].tolist() == pytest.approx([1, 1 / 3])
    assert result.skims.iloc[:, :5].to_numpy().tolist() == [pytest.approx([1, 2, 2000, 20, 20])]
    assert (result.total_time, result.objective) == pytest.approx((40_000, 32_500))
    assert (result.engine, result.converged) == (engine, True)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_new_road_slows_everyone_in_braess_network(engine):
    roads = pd.DataFrame(
        [(1, 3, 1e-9, 1e10), (1, 4, 50, 0.02), (3, 2, 50, 0.02), (4, 2, 1e-9, 1e10), (3, 4, 10, 0.1)],
        columns=["from_node", "to_node", "time_min", "alpha"],
    ).assign(capacity=1, beta=1)
    costs = [
        core.assign(part, at_nodes(1, 2), trips((1, 2, 6)), gap=1e-12, engine=engine).skims["cost"][0]
        for part in (roads[:4], roads)
    ]
    assert costs == pytest.approx([83, 92])


def test_weights_turn_length_and_toll_into_minutes():
    result = core.assign(
        *two_roads(length_m=[3000, 1000], toll=[4, 0]), distance_weight=0.5, toll_weight=0.5, gap=1e-12
    )
    assert result.links["flow"].tolist() == pytest.approx([800, 1200])
    assert result.links["cost"].tolist() == pytest.approx([21.5, 21.5])
    assert (result.total_time, result.total_distance) == pytest.approx((800 * 18 + 1200 * 21, 3600))


@pytest.mark.parametrize(
    ("engine", "method"),
    [("stock", "auto"), *(pytest.param("compiled", method, marks=needs_numba) for method in METHODS)],
)
@pytest.mark.parametrize("seed", range(12))
def test_awkward_networks_satisfy_an_independent_checker(engine, method, seed):
    roads, zones, demand = awkward_network(seed)
    target = 1e-10 if method == "auto" else 1e-6  # one step a pair is slow where steep and flat links mix
    result = core.assign(roads, zones, demand, gap=target, engine=engine, method=method)
    gap, lost = true_gap(roads, zones, demand, result.links["flow"])
    assert result.converged
    assert gap == pytest.approx(result.relative_gap, abs=1e-13)
    assert result.unassigned_trips == pytest.approx(lost)
    assert result.assigned_trips + result.intrazonal_trips + lost == pytest.approx(demand["trips"].sum())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(8))
def test_no_trip_goes_round_a_free_cycle(engine, seed):
    rng = np.random.default_rng(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    roads = pd.DataFrame(list(grid.edges), columns=["from_node", "to_node"])
    roads = roads.assign(time_min=rng.choice([0, 0, 0.1, 0.7], len(roads)), direction="both", alpha=0)
    links = core.assign(roads, at_nodes(0, 143), trips((0, 143, 1)), engine=engine).links
    used = links[links["flow"] > 0]
    assert set(used["flow"]) == {1}
    assert used["from_node"].is_unique


@pytest.mark.parametrize("method", METHODS)
def test_a_graph_too_dense_to_contract_is_still_solved(monkeypatch, method):
    monkeypatch.setattr(contraction_hierarchy, "MAX_TRIANGLES", 10)
    roads, zones, demand = awkward_network(3)
    result = core.assign(roads, zones, demand, gap=1e-5, engine="stock", method=method)
    assert true_gap(roads, zones, demand, result.links["flow"])[0] <= 1e-5


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"max_iterations": 2}, {"time_limit": 1e-9}])
def test_a_limit_gives_a_warning_and_the_gap_of_the_flows_returned(engine, limit):
    roads, zones, demand = awkward_network(0)
    result = core.assign(roads, zones, demand, gap=1e-12, engine=engine, **limit)
    assert not result.converged
    assert "Not converged" in warnings_of(result)
    assert true_gap(roads, zones, demand, result.links["flow"])[0] == pytest.approx(result.relative_gap)


@needs_numba
def test_the_result_does_not_depend_on_the_threads():
    town = core.sample_town()
    flows = [
        core.assign(town.roads, town.zones, town.demand, engine="compiled", threads=n).links["flow"] for n in (1, 3, 3)
    ]
    assert flows[0].tolist() == flows[1].tolist() == flows[2].tolist()


def test_progress_rises_and_a_cancel_raises():
    monitor = Recorder()
    core.assign(*awkward_network(0), monitor=monitor)
    assert len(monitor.fractions) > 2
    assert monitor.fractions == sorted(monitor.fractions)
    with pytest.raises(core.Cancelled):
        core.assign(*awkward_network(0), monitor=Recorder(cancel_at=monitor.checks // 2))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("network", "weights", "objective"), OBJECTIVES)
def test_published_objectives(data, engine, network, weights, objective):
    model = core.read_tntp(*tntp_files(data, network))
    result = core.assign(model.roads, model.zones, model.demand, gap=1e-10, engine=engine, **weights)
    assert result.converged
    assert result.objective == pytest.approx(objective, rel=1e-9)


@needs_numba
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("network", ["SiouxFalls", "Winnipeg"])
def test_the_compiled_methods_reach_the_limit_of_precision(data, method, network):
    model = core.read_tntp(*tntp_files(data, network))
    result = core.assign(model.roads, model.zones, model.demand, gap=1e-14, engine="compiled", method=method)
    assert result.converged
    assert abs(true_gap(model.roads, model.zones, model.demand, result.links["flow"])[0]) < 1.1e-14


def test_the_sample_town_is_congested_at_its_bridges_only():
    town = core.sample_town()
    result = core.assign(town.roads, town.zones, town.demand)
    bridges = result.links[result.links.intersects(town.river.geometry[0])]
    assert not warnings_of(result)
    assert 1 < bridges["vc"].max() < 1.6
    assert result.links["vc"].median() < 0.3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("count", [8, 20, 40])
def test_one_pair_on_many_parallel_roads_reaches_the_equilibrium(engine, count):
    """A new path may take only a small part of the pair's trips in one step, which must not pass for convergence."""
    rng = np.random.default_rng(count)
    roads = pd.DataFrame({"time_min": rng.uniform(10, 30, count), "capacity": rng.uniform(50, 700, count)})
    roads = roads.assign(from_node=1, to_node=2, alpha=0.15, beta=4)
    tables = roads, at_nodes(1, 2, through=False), trips((1, 2, 1.7 * roads["capacity"].sum()))
    result = core.assign(*tables, gap=1e-10, engine=engine)
    assert result.converged
    assert true_gap(*tables, result.links["flow"])[0] <= 1e-10
