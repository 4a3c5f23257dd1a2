"""All methods solve the same problem, whatever it holds."""

import functools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from support.equilibrium import true_gap
from support.instances import ENGINES, at_nodes, awkward_network, needs_numba, trips, two_roads
from support.published import OBJECTIVES, tntp_files

from viario import core
from viario.core.traffic.assignment import flow_shifts
from viario.core.traffic.assignment.settings import THESIS_METHODS
from viario.core.traffic.assignment.volume_delay import CostFunctions

METHODS = [*THESIS_METHODS, "frank-wolfe"]
FIRST_ORDER = ("ismo", "frank-wolfe")  # slow to reach small gaps
CLASSES = pd.DataFrame(
    {"class": ["car", "lorry"], "pce": [1, 2.5], "value_of_time": [12, 60], "banned_links": ["", "5"]}
)
CASES = {
    "classes": {"classes": CLASSES},
    "conical": {"delay_function": "conical"},
    "marginal akcelik": {"delay_function": "akcelik", "principle": "system"},
    "elastic": {"elasticity": 0.03, "classes": CLASSES},
    "turns": {"turns": pd.DataFrame({"from_link": [1, 9], "to_link": [4, 13], "penalty_min": 3.0})},
}


def grid():
    """Three by three, with tolls and preloads."""
    rng = np.random.default_rng(1)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    roads = pd.DataFrame(list(graph.to_directed().edges), columns=["from_node", "to_node"])
    ranges = {"time_min": (2, 4), "capacity": (200, 400), "toll": (0, 0.5), "preload": (20, 80)}
    roads = roads.assign(link_id=roads.index, **{name: rng.uniform(*ends, len(roads)) for name, ends in ranges.items()})
    demand = trips((0, 8, 500.0), (2, 6, 400.0), (6, 2, 300.0), (0, 2, 200.0))
    return roads, at_nodes(0, 2, 6, 8), demand.assign(car=demand["trips"] * 0.7, lorry=demand["trips"] * 0.15)


@functools.cache
def by_auto(case):
    return core.assign(*grid(), gap=1e-12, engine="stock", **CASES[case])


@functools.cache
def published(data, network):
    model = core.read_tntp(*tntp_files(data, network))
    return model.roads, model.zones, model.demand


@needs_numba
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("network", "weights", "objective"), OBJECTIVES)
def test_published_objectives(data, method, network, weights, objective):
    gap = 1e-4 if method in FIRST_ORDER or network == "Chicago-Sketch" else 1e-7  # that one is large
    result = core.assign(*published(data, network), gap=gap, method=method, engine="compiled", **weights)
    assert result.converged
    assert result.objective == pytest.approx(objective, rel=2 * gap)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("method", "case"), [(one, case) for one in METHODS for case in CASES if (one, case) != ("frank-wolfe", "elastic")]
)
def test_methods_agree_with_auto(engine, method, case):
    gap = 1e-5 if method in FIRST_ORDER else 1e-9
    result = core.assign(*grid(), gap=gap, method=method, engine=engine, **CASES[case])
    expected = by_auto(case)
    assert result.converged
    assert result.objective == pytest.approx(expected.objective, rel=5 * gap)
    assert result.links["pce"].tolist() == pytest.approx(expected.links["pce"].tolist(), abs=1000 * gap**0.5)
    for column in ("trips", "cost"):
        assert result.skims[column].tolist() == pytest.approx(expected.skims[column].tolist(), rel=gap**0.5)


@pytest.mark.parametrize("method", [*METHODS, "all-or-nothing"])
@pytest.mark.parametrize(
    ("engine", "seed"), [("stock", 3), *(pytest.param("compiled", seed, marks=needs_numba) for seed in range(3))]
)
def test_an_independent_checker_finds_the_same_gap(engine, method, seed):
    tables = awkward_network(seed)
    result = core.assign(*tables, gap=1e-4, method=method, engine=engine)
    gap, lost = true_gap(*tables, result.links["flow"])
    assert result.converged or method == "all-or-nothing"
    assert gap == pytest.approx(result.relative_gap, abs=1e-13)
    assert result.unassigned_trips == pytest.approx(lost)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", THESIS_METHODS)
def test_a_warm_start_goes_on_from_the_saved_paths(engine, method):
    roads, zones, demand = grid()
    saved = core.assign(roads, zones, demand[:3], save_paths=True, engine="stock").saved_paths
    cold, warm = (
        core.assign(roads, zones, demand, method=method, engine=engine, warm_start=start) for start in (None, saved)
    )
    assert warm.history["relative_gap"][0] < cold.history["relative_gap"][0]
    assert warm.objective == pytest.approx(cold.objective, rel=1e-5)


@pytest.mark.parametrize("engine", ENGINES)
def test_all_or_nothing_loads_the_road_that_is_quickest_when_empty(engine):
    result = core.assign(*two_roads(), method="all-or-nothing", engine=engine, select_links=[17])
    assert result.links["flow"].tolist() == result.links["sel_flow"].tolist() == [2000, 0]
    assert result.history["relative_gap"].tolist() == pytest.approx([1 - 15 / 30])
    assert result.skims["time_min"].tolist() == pytest.approx([30])


def test_frank_wolfe_is_conjugate():
    """On a quadratic objective, where plain steps would zigzag."""
    roads = pd.DataFrame({"from_node": 1, "to_node": 2, "time_min": [10, 11, 12, 13], "capacity": [9, 50, 200, 700]})
    tables = roads.assign(alpha=1, beta=1), at_nodes(1, 2), trips((1, 2, 1000))
    assert len(core.assign(*tables, method="frank-wolfe", gap=1e-10, engine="stock").history) < 15


def test_frank_wolfe_refuses_elastic_demand():
    with pytest.raises(core.InputError, match="frank-wolfe"):
        core.assign(*two_roads(), method="frank-wolfe", elasticity=0.05, engine="stock")


@pytest.mark.parametrize("is_marginal", [False, True])
@pytest.mark.parametrize("flow", [0, 70, 130])
@pytest.mark.parametrize("end", [0, 69.9, 95, 130.1, 400])
def test_the_line_search_sees_the_area_under_the_cost_curve(is_marginal, flow, end):
    functions = CostFunctions(*np.array([[1, 2, 100, 2.5, 3, 0.9, 0.01, 0.2, 80.0]]).T, is_marginal)

    def cost(at):
        return functions.at(np.array([at], float)).cost[0]

    area = quad(lambda at: cost(at) - cost(flow), flow, end, points=[80])[0]
    assert flow_shifts.above_tangent(functions, 0, flow, end - flow) == pytest.approx(area, rel=1e-7)
