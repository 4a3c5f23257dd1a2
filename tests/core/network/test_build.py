"""The built network can be edited and used, and its problems are found."""

import pandas as pd
import pytest
from support.instances import at_nodes, line, places, streets, trips, two_roads, warnings_of

from viario import core

MAIN = [line((0, 0), (1000, 0)), line((1000, 0), (1000, 1000)), line((1000, 1000), (0, 1000), (0, 0))]
CROSS = [line((0, 0), (900, 0)), line((300, -200), (300, 200)), line((600, -200), (600, 200))]


def problems(roads, *more, **options):
    found = core.build_network(roads, *more, **options).problems
    return [
        (row.problem, None if pd.isna(row.link_id) else row.link_id, round(row.metres))
        for row in found.fillna({"metres": 0}).itertuples()
    ]


@pytest.mark.parametrize(
    ("shapes", "oneway", "expected"),
    [
        ([], [], []),
        ([line((400, 400), (500, 400)), line((500, 400), (500, 500))], [0, 0], [("island", 4, 200)]),
        ([line((1000, 0), (1200, 0)), line((1200, 0), (1300, 0))], [1, 0], [("one-way trap", 4, 300)]),
        ([line((0, 1000), (500, 3))], [0], [("near miss", 4, 3)]),
        ([line((0, 0), (0, -100)), line((1000, 0), (0, -104))], [0, 0], [("near miss", 4, 4)]),
        ([line((0, 0), (0, -3))], [0], []),  # a stub is no near miss
        ([line((1000, 0), (0, 0))], [0], [("duplicate", 4, 1000)]),
        ([line((0, 0), (0, -1000), (1000, -1000), (1000, 0)), line((0, 0), (500, 300), (1000, 0))], [0, 0], []),
    ],
)
def test_each_category_of_problem_is_found_once(shapes, oneway, expected):
    assert problems(streets(*MAIN, *shapes, oneway=[0, 0, 0, *oneway])) == expected


def test_a_trap_says_which_way_it_fails():
    roads = streets(*MAIN, line((1000, 0), (1200, 0)), line((-200, 0), (0, 0)), oneway=[0, 0, 0, 1, 1])
    details = core.build_network(roads).problems["detail"].tolist()
    assert details == ["1 stretch: can be entered, but not left.", "1 stretch: can be left, but not entered."]


def test_a_turn_ban_can_make_a_trap():
    turns = pd.DataFrame({"from_link": 4, "to_link": [1, 2], "banned": 1})
    assert problems(streets(*MAIN, line((1000, 0), (1200, 0))), turns=turns) == [("one-way trap", 4, 200)]


def test_zones_and_capacities_are_checked():
    assert problems(streets(*MAIN, capacity=[9, 0, 9]), places((0, 0), (2500, 0))) == [
        ("no capacity", 2, 1000),
        ("far zone", None, 1501),
    ]
    roads = pd.DataFrame(
        {"from_node": [1, 2, 3], "to_node": [2, 3, 4], "oneway": [0, 0, 1], "time_min": 1, "capacity": 9}
    )
    assert core.build_network(roads, at_nodes(1, 4)).problems[["problem", "zone_id"]].to_numpy().tolist() == [
        ["cut-off zone", 4]
    ]
    assert problems(two_roads(time_min=10, direction="both")[0]) == [("duplicate", 212, 0)]


@pytest.mark.parametrize(
    ("columns", "islands"), [({}, 0), ({"bridge": [None, "no", "yes"]}, 1), ({"layer": [0, 1, -1]}, 2)]
)
def test_crossings_are_joined_on_request_unless_on_different_levels(columns, islands):
    roads = streets(*CROSS, **columns).to_crs(4326)
    assert len(problems(roads)) == 2
    built = core.build_network(roads, network=core.NetworkSettings(node_crossings=True))
    assert len(built.problems) == islands
    assert (built.nodes["links"] == 8).sum() == 2 - islands


def test_the_built_town_gives_the_same_flows_and_takes_edits():
    town = core.sample_town()
    built = core.build_network(town.roads, town.zones)
    direct = core.assign(town.roads, town.zones, town.demand, gap=1e-10)
    again = core.assign(built.links, built.zones, town.demand, gap=1e-10)
    assert again.objective == pytest.approx(direct.objective, rel=1e-9)
    assert built.zones["population"].tolist() == town.zones["population"].tolist()
    assert not len(built.problems)
    slower = core.assign(built.links.assign(speed_kmh=built.links["speed_kmh"] / 2), built.zones, town.demand)
    assert slower.total_time > 1.5 * direct.total_time
    assert "does not fit" in warnings_of(core.assign(direct.links.assign(speed_kmh=5), town.zones, town.demand))


def test_aequilibrae_columns_give_each_direction_its_values():
    roads = pd.DataFrame(
        {
            "a_node": [1, 2, 3, 1],
            "b_node": [2, 3, 1, 3],
            "direction": [0, 1, -1, 0],
            "modes": ["ct", "c", "cw", "w"],
            "travel_time_ab": [1, 2, None, 1],
            "travel_time_ba": [3, None, 9, 1],
            "capacity_ab": [10, 20, None, None],
            "capacity_ba": [30, None, 90, None],
        }
    )
    for table in (roads, roads.rename(columns={"capacity_ab": "capacity_a", "capacity_ba": "capacity_b"})):
        links = core.assign(table, at_nodes(1, 3), trips((1, 3, 1))).links.query("direction == 'forward'")
        assert links[["from_node", "to_node", "time_min", "capacity"]].to_numpy().tolist() == [
            [1, 2, 1, 10],
            [2, 1, 3, 30],
            [2, 3, 2, 20],
            [1, 3, 9, 90],
        ]


def test_connectors_avoid_roads_where_no_trip_may_start():
    roads = streets(*MAIN, line((0, 0), (500, -400)), line((500, -400), (1000, 0)), stopping=[1, 1, 1, 0, 0])
    links = core.build_network(roads, places((500, -390))).links
    assert links.query("connector == 1")["length_m"].min() > 600
