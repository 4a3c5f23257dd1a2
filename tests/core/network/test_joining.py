"""Which lines meet, how long they are, and where zones join them."""

import pandas as pd
import pyproj
import pytest
from shapely.geometry import MultiLineString, box
from support.instances import EAST, NORTH, at_nodes, layer, line, log_of, places, point, streets, trips, warnings_of

from viario import core

WEST_EAST = line((0, 0), (500, 0), (1000, 0))


def links(roads, **settings):
    """The road links of a run with no trips between zones."""
    result = core.assign(
        roads, places((0, 0)).to_crs(roads.crs), trips((1, 1, 1)), network=core.NetworkSettings(**settings)
    )
    return result.links[result.links["connector"] == 0]


def meet(first, second, **settings):
    rows = links(streets(first, second), **settings)
    return bool(set(rows["from_node"][rows["link_id"] == 1]) & set(rows["from_node"][rows["link_id"] == 2]))


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (line((500, -300), (500, 0), (500, 300)), True),  # a shared vertex
        (line((300, -300), (300, 300)), False),  # a bridge
        (line((500.5, -300), (500.5, 0.3), (500.5, 300)), False),  # a bridge with a vertex close by
        (line((1000.6, 0), (1500, 0)), True),  # a small gap
        (line((1002, 0), (1500, 0)), False),
        (line((730, 0.7), (730, 300)), True),  # stops short of the middle of a segment
        (line((730, -0.7), (730, 300)), True),  # overshoots it
        (line((730, 1.5), (730, 300)), False),
        (line((500, 0, 12), (500, 300, 15)), True),
    ],
)
def test_which_lines_meet(other, expected):
    assert meet(WEST_EAST, other) == expected


def test_the_tolerance_is_the_users():
    assert meet(WEST_EAST, line((1002, 0), (1500, 0)), tolerance=3)
    assert not meet(WEST_EAST, line((1000.6, 0), (1500, 0)), tolerance=0)


def test_a_bridge_made_of_two_lines_is_not_joined_to_the_road_under_their_joint():
    rows = links(streets(WEST_EAST, line((300, -300), (300, 0.2)), line((300, 0.2), (300, 300))))
    assert len(rows) == 6


def test_a_link_shorter_than_the_tolerance_keeps_its_two_nodes():
    rows = links(streets(WEST_EAST, line((1000, 0), (1000.5, 0)), line((1000.5, 0), (1500, 0))))
    assert rows["from_node"].nunique() == 4


def test_a_cut_road_prorates_its_stated_length_time_and_toll():
    roads = streets(WEST_EAST, line((250, 0), (250, 99)), line((900, 0), (900, 99)), length_m=1200, time_min=4, toll=2)
    along = links(roads).query("link_id == 1 and reversed == 0", engine="python")
    for column, whole in (("length_m", 1200), ("time_min", 4), ("toll", 2)):
        assert along[column].tolist() == pytest.approx([0.25 * whole, 0.65 * whole, 0.1 * whole])


def test_the_parts_of_a_multi_line_are_not_joined_across_their_gap():
    rows = links(streets(MultiLineString([line((0, 0), (400, 0)), line((600, 0), (1000, 0))])))
    assert rows["length_m"].tolist() == pytest.approx([400] * 4, rel=1e-3)


def test_lines_without_length_are_counted():
    roads = streets(WEST_EAST, None, line((5, 5), (5, 5)))
    assert "2 links have no geometry, or no length (row 2, 3)" in warnings_of(
        core.assign(roads, places((0, 0)), trips((1, 1, 1)))
    )


@pytest.mark.parametrize("crs", [32631, 4326, 3857, "+proj=utm +zone=31 +units=us-ft +datum=WGS84", 4807])
def test_lengths_are_metres_on_the_ellipsoid_in_any_crs(crs):
    roads = streets(WEST_EAST)
    expected = pyproj.Geod(ellps="WGS84").geometry_length(roads.to_crs(4326).geometry[0])
    assert links(roads.to_crs(crs))["length_m"].tolist() == pytest.approx([expected] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("codes", "sides"),
    [
        (["both", "Forward", "backward", None], [[0, 1], [0], [1], [0, 1]]),
        (["no", "yes", "-1", ""], [[0, 1], [0], [1], [0, 1]]),
        ([0, 1, -1, None], [[0, 1], [0], [1], [0, 1]]),
        ([False, True, False, True], [[0, 1], [0], [0, 1], [0]]),
        (["B", "FT", "TF", "N"], [[0, 1], [0], [1], []]),
        (["B", "F", "T", "B"], [[0, 1], [0], [1], [0, 1]]),
        (["N", "Y", "N", "N"], [[0, 1], [0], [0, 1], [0, 1]]),
    ],
)
def test_one_way_codes(codes, sides):
    rows = links(streets(*(line((100 * i, 0), (100 * i + 100, 0)) for i in range(4)), oneway=codes))
    rows = rows[rows["direction"] == "forward"]
    assert [rows["reversed"][rows["link_id"] == i + 1].tolist() for i in range(4)] == sides
    assert [int(shape.coords[0][0] > shape.coords[-1][0]) for shape in rows.geometry] == rows["reversed"].tolist()


@pytest.mark.parametrize("codes", [["T", "F"], ["F", "B"]])
def test_letters_that_could_mean_two_things_are_not_guessed(codes):
    with pytest.raises(core.InputError, match='field "dir"'):
        links(streets(WEST_EAST, line((0, 0), (0, 99)), dir=codes))


def test_with_node_ids_a_line_is_drawn_in_its_direction_of_travel():
    shapes = line((0, 0), (100, 0)), line((200, 0), (100, 0)), line((200, 0), (300, 0))
    roads = streets(*shapes, from_node=[1, 2, 3], to_node=[2, 3, 4])
    rows = core.assign(roads, at_nodes(1, 4), trips((1, 4, 9))).links
    assert [shape.coords[0][0] - EAST for shape in rows.geometry] == [0, 100, 200]


def test_a_two_way_road_listed_in_both_directions_gets_a_warning():
    roads = pd.DataFrame({"from_node": [1, 2], "to_node": [2, 1], "oneway": False, "time_min": 1, "capacity": 9})
    assert "doubles the capacity" in warnings_of(core.assign(roads, at_nodes(1, 2), trips((1, 2, 1))))


def test_connectors_skip_islands_and_one_way_traps():
    shapes = WEST_EAST, line((1000, 0), (1000, 200)), line((1000, 0), (1200, 0)), line((1300, 0), (1400, 0))
    result = core.assign(streets(*shapes, oneway=[0, 0, 1, 0]), places((0, 0), (1290, 0)), trips((1, 2, 5), (2, 1, 7)))
    ends = [shape.coords[0][0] - EAST for shape in result.links.query("connector == 1").geometry]
    assert set(ends) == {0, 1000, 1290}
    assert result.unassigned_trips == 0
    assert "2 links have a stretch outside the main connected part (row 3, 4)" in log_of(result)


def test_a_zone_on_a_junction_neither_blocks_it_nor_offers_a_short_cut():
    roads = streets(line((0, 0), (500, 0)), line((500, 0), (1000, 0)), capacity=1)
    result = core.assign(roads, places((0, 0), (500, 0), (1000, 0)), trips((1, 3, 100)))
    assert result.links.query("connector == 0")["flow"].tolist() == [100, 0, 100, 0]


def test_a_polygon_connects_to_junctions_inside_it():
    roads = streets(line((0, 0), (0, 900), (60, 900)), line((60, 900), (60, 500)))
    zones = layer([box(EAST - 20, NORTH - 10, EAST + 20, NORTH + 990), point(60, 900)], zone_id=["west", "east"])
    result = core.assign(roads, zones.to_crs(4326), trips(("west", "east", 4)))
    assert result.total_distance == pytest.approx(4 * (0.49 + 0.96), rel=1e-3)


def test_a_wrong_crs_is_named():
    roads = streets(WEST_EAST)
    zones = places((0, 0))
    cases = [
        (roads.set_crs(4326, allow_override=True), zones, "Roads: the coordinates.*cannot be in"),
        (roads.to_crs(4326).set_crs(3857, allow_override=True), zones, "Roads: the coordinates.*look like degrees"),
        (roads, zones.set_crs(32632, allow_override=True), "Zones: .* km from the roads"),
        (zones, zones, "Roads: .*no line"),
    ]
    for wrong_roads, wrong_zones, message in cases:
        with pytest.raises(core.InputError, match=message):
            core.assign(wrong_roads, wrong_zones, trips((1, 1, 1)))


@pytest.fixture(scope="module")
def town():
    town = core.sample_town()
    return town, core.assign(town.roads, town.zones, town.demand, gap=1e-12, engine="stock")


def test_the_town_gives_the_same_flows_with_each_layer_in_another_crs(town):
    town, first = town
    again = core.assign(town.roads.to_crs(4326), town.zones.to_crs(3857), town.demand, gap=1e-12, engine="stock")
    assert again.links.crs == "EPSG:4326"
    assert again.links["flow"].tolist() == pytest.approx(first.links["flow"].tolist(), abs=0.5)


def test_zones_are_not_put_on_junctions_that_only_share_their_number(town):
    town, first = town
    with pytest.raises(core.InputError, match="Zones: 60 zones have no node"):
        core.assign(pd.DataFrame(first.links).drop(columns="geometry"), town.zones, town.demand)


def test_a_stated_length_of_zero_does_not_make_a_road_free():
    assert links(streets(WEST_EAST, length_m=0))["time_min"].tolist() == pytest.approx([1, 1], rel=1e-3)


def test_an_output_is_a_valid_road_layer(town):
    town, first = town
    again = core.assign(first.links, town.zones, town.demand, gap=1e-12, engine="stock")
    assert len(again.links) == len(first.links)
    assert again.objective == pytest.approx(first.objective, rel=1e-12)
    assert again.links["flow_in"].tolist() == first.links["flow"].tolist()
