"""Cost matrices between places that lie anywhere along the roads."""

import numpy as np
import pandas as pd
import pytest
from shapely.geometry import box
from support.instances import EAST, NORTH, layer, line, places, point, streets, two_roads, warnings_of

from viario import core

RING = streets(line((0, 0), (1000, 0)), line((1000, 0), (1000, 1000), (0, 1000), (0, 0)), oneway=["yes", "no"])


def metres(*arguments, **options):
    return (core.cost_matrix(*arguments, **options).matrix["length_m"] * 0.9996).round().tolist()  # UTM's scale


def test_places_snap_along_a_link_and_obey_its_direction():
    assert metres(RING, places((200, -30), (700, 10))) == [0, 500, 3500, 0]
    assert metres(RING, places((990, 600), (990, 100))) == [0, 500, 500, 0]


def test_paths_run_from_snapped_place_to_snapped_place():
    paths = core.cost_matrix(RING, places((700, 10)), places((200, -30), (-5, 400)).to_crs(4326), paths=True).paths
    assert paths.geometry[0].equals_exact(line((700, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0), (200, 0)), 0.01)
    assert paths.length.tolist() == pytest.approx([3500, 2900], abs=0.01)


def test_the_way_to_the_road_counts_only_on_request():
    costs = core.cost_matrix(RING, places((200, -30), (700, 20)), access_speed=6).matrix
    assert costs["time_min"][:2].tolist() == pytest.approx([0, 0.5 + 0.5], rel=1e-3)
    assert costs["length_m"][1] == pytest.approx(550, rel=1e-3)


def test_time_and_distance_choose_different_routes():
    roads, zones, _ = two_roads(length_m=[9000, 4000])
    for minimize, expected in (("time", [10, 9000]), ("distance", [15, 4000])):
        assert core.cost_matrix(roads, zones, minimize=minimize).matrix.iloc[1, 2:].tolist() == expected


def test_loaded_times_come_from_an_assignment():
    roads, zones, demand = two_roads()
    loaded = core.assign(roads, zones, demand, gap=1e-12).links
    times = [core.cost_matrix(loaded, zones, times=which).matrix["time_min"][1] for which in ("auto", "loaded", "free")]
    assert times == pytest.approx([20, 20, 10])
    with pytest.raises(core.InputError, match="loaded_min"):
        core.cost_matrix(roads, zones, times="loaded")


def test_an_unreachable_pair_is_null_and_counted_unless_snapped_to_the_main_part():
    roads = streets(line((0, 0), (500, 0)), line((500, 0), (1000, 0)), line((0, 300), (100, 300)))
    where = places((900, 0), (50, 290))
    costs = core.cost_matrix(roads, where, paths=True)
    assert (
        costs.matrix["time_min"].isna().tolist()
        == costs.matrix["length_m"].isna().tolist()
        == [False, True, True, False]
    )
    assert (costs.unreachable_pairs, len(costs.paths)) == (2, 2)
    assert "2 pairs have no route" in warnings_of(costs)
    assert metres(roads, where, snap="main") == [0, 850, 850, 0]


def test_polygons_text_ids_and_missing_places():
    origins = layer([box(EAST, NORTH - 90, EAST + 200, NORTH - 10), None], name=["a", "b"])
    costs = core.cost_matrix(RING, origins, layer([point(600, -2000)]), fields={"origin_id": "name"})
    assert costs.matrix[["origin", "destination"]].to_numpy().tolist() == [["a", 1], ["b", 1]]
    assert costs.matrix["time_min"].tolist() == pytest.approx([0.5, np.nan], rel=1e-3, nan_ok=True)
    assert "neither a node nor a geometry (name b)" in warnings_of(costs)
    assert "no road within 1,000 m" in warnings_of(costs)


def test_a_dead_end_that_is_drawn_against_its_node_ids_is_measured_the_right_way():
    roads = streets(
        line((100, 0), (0, 0)), line((100, 0), (200, 0)), from_node=["a", "b"], to_node=["b", "c"], direction="both"
    )
    assert metres(roads, places((10, 0)), places((200, 0))) == [190]


def test_routes_pass_through_plain_nodes_but_not_through_zones():
    roads = pd.DataFrame({"from_node": [1, 2], "to_node": [2, 3], "time_min": 1})
    nodes = pd.DataFrame({"node_id": [1, 2, 3]})
    assert core.cost_matrix(roads, nodes).matrix["time_min"][2] == 2
    assert "passes through a zone" in warnings_of(core.cost_matrix(roads, nodes.assign(zone_id=[7, 8, 9])))


def test_going_round_a_roundabout_is_no_u_turn():
    halves = line((0, 0), (50, 50), (100, 0)), line((100, 0), (50, -50), (0, 0))
    roads = streets(*halves, line((-100, 0), (0, 0)), line((100, 0), (200, 0)), oneway=[1, 1, 0, 0])
    assert metres(roads, places((25, 25), (25, -25)), network=core.NetworkSettings(u_turns=False)) == [0, 212, 71, 0]


def test_too_many_pairs_are_refused_at_once():
    many = pd.DataFrame({"node_id": np.arange(30_000)})
    with pytest.raises(core.InputError, match="900,000,000 pairs"):
        core.cost_matrix(RING, many)


def test_the_towns_loaded_costs_equal_the_assignments_skims():
    town = core.sample_town()
    built = core.build_network(town.roads, town.zones)
    result = core.assign(built.links, built.zones, town.demand)
    costs = result.skims.merge(core.cost_matrix(result.links, built.zones).matrix)
    assert costs["time_min"].tolist() == pytest.approx(costs["cost"].tolist())
