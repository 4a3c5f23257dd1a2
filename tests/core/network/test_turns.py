"""Turn penalties and bans hold in every search."""

import numpy as np
import pandas as pd
import pytest
from support.instances import ENGINES, at_nodes, awkward_network, line, places, streets, trips, two_roads, warnings_of
from support.routes import link_graph, random_turns, shortest_costs

from viario import core
from viario.core.network.graph import routing_graph
from viario.core.network.roads import read_network

# A crossroads of two long streets, and a way round the block to its north-east. A kilometre takes a minute.
BLOCK = streets(
    line((-1000, 0), (0, 0), (1000, 0)),
    line((0, -1000), (0, 0), (0, 1000)),
    line((1000, 0), (1000, 1000), (0, 1000)),
    link_id=["east", "north", "round"],
)
WEST_NORTH = places((-1000, 0), (0, 1000))


def minutes(turns, **settings):
    turns = pd.DataFrame(turns)
    return (
        core.cost_matrix(BLOCK, WEST_NORTH, turns=turns, network=core.NetworkSettings(**settings))
        .matrix["time_min"][1:3]
        .round(2)
        .tolist()
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(8))
def test_assignment_with_turns_is_an_equilibrium_over_legal_routes(engine, seed):
    roads, zones, demand = awkward_network(seed)
    roads["link_id"] = range(len(roads))
    turns = random_turns(roads, seed)
    result = core.assign(roads, zones, demand, turns=turns, all_turns=seed % 2 == 0, gap=1e-9, engine=engine)
    graph = link_graph(roads, turns, result.links["cost"], barred=set(zones["node_id"][~zones["through"]]))
    shortest = shortest_costs(graph, zones["node_id"], zones["node_id"]).ravel()
    assert result.unassigned_trips == pytest.approx(demand["trips"][np.isnan(shortest)].sum())
    assert result.total_time == pytest.approx(np.nansum(shortest * demand["trips"]), rel=2e-9)
    assert not result.turns["flow"][result.turns["banned"] == 1].any()
    if seed % 2 == 0:  # what turns into a link is what flows on it, unless trips start there
        passing = roads["link_id"][~roads["from_node"].isin(zones["node_id"])]
        turned = result.turns.groupby("to_link")["flow"].sum().reindex(passing, fill_value=0)
        assert turned.tolist() == pytest.approx(result.links["flow"][passing].tolist())


@pytest.mark.parametrize("seed", range(8))
def test_cost_matrices_with_turns_match_networkx(seed):
    roads, zones, _ = awkward_network(seed)
    roads = roads.assign(link_id=range(len(roads)), length_m=700 * roads["time_min"])
    turns = random_turns(roads, seed)
    graph = link_graph(roads, turns, roads["time_min"], barred=set(zones["node_id"][~zones["through"]]))
    expected = shortest_costs(graph, zones["node_id"], zones["node_id"]).ravel()
    costs = core.cost_matrix(roads, zones, turns=turns)
    assert costs.matrix["time_min"].tolist() == pytest.approx(expected, nan_ok=True)
    assert costs.unreachable_pairs == np.isnan(expected).sum()
    free = core.cost_matrix(roads, zones, turns=turns.assign(penalty_min=0)).matrix
    assert free["length_m"].tolist() == pytest.approx((700 * free["time_min"]).tolist(), nan_ok=True)


def test_penalties_and_bans_apply_one_way():
    turn = {"from_link": ["east"], "to_link": ["north"]}
    assert minutes({}) == [2, 2]
    assert minutes({**turn, "penalty_min": 0.5}) == minutes({**turn, "penalty_s": "30"}) == [2.5, 2]
    assert minutes({**turn, "banned": "yes"}) == minutes(turn) == [4, 2]


def test_from_a_road_into_itself_means_turning_back():
    turns = {"from_link": ["east", "east"], "to_link": ["east", "north"], "banned": 1}
    assert minutes(turns) == [4, 2]


def test_a_ban_on_u_turns_stops_a_route_from_dodging_a_banned_turn():
    roads = streets(line((-1000, 0), (0, 0)), line((0, 0), (0, 1000)), line((0, 0), (100, 0)), line((100, 0), (600, 0)))
    turns = pd.DataFrame({"from_link": [1], "to_link": [2], "banned": [1]})
    lengths = [
        core.cost_matrix(roads, WEST_NORTH, turns=turns, network=core.NetworkSettings(u_turns=allowed)).matrix[
            "length_m"
        ][1]
        for allowed in (True, False)
    ]
    assert lengths == pytest.approx([2200, 3200], rel=1e-3)


def test_turn_flows_are_drawn_and_are_a_turn_table():
    turns = pd.DataFrame({"from_link": ["east"], "to_link": ["north"], "penalty_min": [0.5]})
    first = core.assign(BLOCK, WEST_NORTH, trips((1, 2, 10)), turns=turns)
    used = first.turns[first.turns["flow"] > 0]
    assert used[["from_link", "to_link", "flow"]].to_numpy().tolist() == [["east", "north", 10]]
    assert used.geometry.iloc[0].equals_exact(line((-15, 0), (0, 0), (0, 15)), 0.02)
    again = core.assign(first.links, WEST_NORTH, trips((1, 2, 10)), turns=first.turns)
    assert again.total_time == pytest.approx(first.total_time) == pytest.approx(25, rel=1e-3)
    assert not warnings_of(again)


def test_demand_that_a_ban_cuts_off_says_so():
    roads = pd.DataFrame({"from_node": [1, 2], "to_node": [2, 3], "time_min": 1, "capacity": 100})
    turns = pd.DataFrame({"from_link": [1], "to_link": [2], "banned": [True]})
    result = core.assign(roads, at_nodes(1, 3), trips((1, 3, 5)), turns=turns)
    assert result.unassigned["reason"].tolist() == ["only by a banned turn"]


def test_rows_that_fit_no_movement_are_named():
    turns = pd.DataFrame(
        {"from_link": ["east", "west", "east"], "to_link": "north", "via_node": [None, None, 1], "banned": 1}
    )
    text = warnings_of(core.cost_matrix(BLOCK, WEST_NORTH, turns=turns))
    assert 'that no road has (row 2: "west")' in text
    assert "do not meet there in that direction (row 3)" in text
    assert "meet in more than one way (row 1)" in text
    for bad, words in (
        (turns[1:], "no matching movement"),
        (turns.assign(penalty=3), "states no unit"),
        (turns.assign(penalty_min=-1), "negative"),
    ):
        with pytest.raises(core.InputError, match=f"Turns: .*{words}"):
            core.cost_matrix(BLOCK, WEST_NORTH, turns=bad)


def test_a_network_without_turns_gains_no_vertex_or_edge():
    network = read_network(two_roads()[0], None, core.NetworkSettings(), {}, core.Monitor())
    graph = routing_graph(network, np.zeros(0, int), np.arange(2))
    assert (graph.vertex_count, len(graph.tail)) == (2, 2)
