"""Untidy tables give the clean result, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest
from support.instances import at_nodes, line, log_of, places, streets, trips, two_roads, warnings_of

from viario import core

ROADS, ZONES, DEMAND = two_roads()


def flows(roads=ROADS, zones=ZONES, demand=DEMAND, **options):
    return core.assign(roads, zones, demand, **{"gap": 1e-12, **options}).links["flow"].round(6).tolist()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"demand": trips((1, 99, 5))}, ["Demand", "matches no zone", "row 1: 99"]),
        ({"demand": trips((1, 2, -5))}, ["Demand", "negative", "-5"]),
        ({"demand": trips((1, 2, "many"))}, ["Demand", "not a number", '"many"']),
        ({"demand": trips((1, 2, np.inf))}, ["Demand", "infinite"]),
        ({"demand": trips((1, 2, "1,234"))}, ["Demand", "thousands separator", '"1,234"']),
        ({"demand": trips((None, 2, 5))}, ["Demand", "no zone", "origin"]),
        ({"demand": DEMAND[:0]}, ["Demand", "no rows"]),
        ({"demand": DEMAND.rename(columns={"trips": "am"}).assign(pm=1)}, ["Demand", '"trips"', '"am"']),
        ({"roads": ROADS[:0]}, ["Roads", "no links"]),
        ({"roads": ROADS.assign(capacity=[np.nan, 0])}, ["Roads: 2 links", "link_id 17, 212", "default capacity"]),
        ({"roads": ROADS.assign(time_min=[1, -1])}, ["Roads", "negative", "link_id 212: -1"]),
        ({"roads": ROADS.assign(to_node=[2, None])}, ["Roads", "no node id", "212"]),
        ({"roads": ROADS.assign(direction=["both", "sideways"])}, ["one-way code", '212: "sideways"']),
        ({"roads": ROADS.drop(columns="time_min")}, ["no time and no length", "no geometry"]),
        ({"roads": ROADS.drop(columns="from_node")}, ["no geometry", "from_node"]),
        ({"roads": ROADS.assign(capacity=1e-200, beta=4)}, ["too large"]),
        ({"zones": at_nodes(1, 2, 2)}, ["Zones", "id of an earlier one", "zone_id 2"]),
        ({"zones": ZONES.assign(node_id=[1, 7])}, ["Zones", "no road starts or ends", "zone_id 2: 7"]),
        ({"zones": ZONES.assign(through=["no", "maybe"])}, ["Zones", '"maybe"']),
        ({"distance_weight": 1}, ["no length", "distance weight"]),
        ({"fields": {"trips": "pm"}}, ['no field "pm"', '"trips"']),
        ({"fields": {"trps": "pm"}}, ['"trps"']),
        ({"method": "magic"}, ['"magic"', "ismo-acg"]),
        ({"roads": ROADS.rename(columns={"time_min": "free_flow_"})}, ["could be a time or a speed"]),
        ({"gap": 5}, ["relative gap is 5"]),
        ({"toll_weight": -1}, ["toll weight"]),
    ],
)
def test_bad_input_is_named(tables, words):
    with pytest.raises(core.InputError) as error:
        flows(**tables)
    assert all(word in str(error.value) for word in words), error.value


def test_a_layer_without_crs_is_refused_only_where_lengths_are_needed():
    roads = streets(line((0, 0), (1000, 0)))
    roads.geometry.array.crs = None
    roads = type(roads)(pd.DataFrame(roads))
    with pytest.raises(core.InputError, match="Roads: the layer has no CRS"):
        flows(roads, places((0, 0), (1000, 0)))
    assert flows(roads.assign(from_node=1, to_node=2, time_min=1)) == [2000]


@pytest.mark.parametrize(
    "tables",
    [
        {"demand": trips((" 1", 2.0, "2 000,0"))},
        {"demand": trips(("001", "02", 2000))},
        {"demand": trips((1, 2, 500), (1, 2, 1500), (2, 1, 0), (7, 1, 0), (2, 1, None))},
        {"demand": DEMAND.set_axis([" From Zone", "TO_ZONE", "AM peak"], axis=1)},
        {"demand": DEMAND.rename(columns={"destination": "destinatio"})},
        {"demand": DEMAND.assign(trips=1, pm=2000), "fields": {"trips": "PM"}},
        {"zones": pd.DataFrame({"TAZ": ["b", "a"], "node_id": ["2", "1.0"]}), "demand": trips(("a", "b ", 2000))},
        {"zones": pd.DataFrame({"zone_id": ["7", "07"], "node_id": [2, 1]}), "demand": trips(("07", "7", 2000))},
        {"zones": pd.DataFrame({"zone_id": [2, 1]})},
        {"roads": ROADS.set_axis(["id", "init_node", "term_node", "free_flow_", "CAPACITY", "b", "power"], axis=1)},
        {"roads": ROADS.drop(columns="time_min").assign(length_km=[10, 30], speed_kmh=[60, 120])},
        {"roads": ROADS.drop(columns="time_min").assign(length_mi=[5, 15], speed_mph=[30, 60])},
        {"roads": ROADS.drop(columns="time_min").assign(time_s=[600, 900])},
        {
            "roads": ROADS.drop(columns="time_min").assign(fftt=[600, 900]),
            "network": core.NetworkSettings(time_unit="s"),
        },
        {"roads": ROADS.assign(speed=0).set_axis([5, 5], axis=0)},
        {
            "roads": ROADS.assign(capacity=[0, None], lanes=[1, 3]),
            "network": core.NetworkSettings(default_capacity=1000),
        },
    ],
)
def test_other_spellings_give_the_same_flows(tables):
    assert flows(**tables) == [1000, 1000]


@pytest.mark.parametrize("closure", [{"time_min": [np.inf, 15]}, {"speed_kmh": [0, 50]}])
def test_an_infinite_time_or_zero_speed_closes_the_link(closure):
    result = core.assign(*two_roads(**closure))
    assert result.links["flow"].tolist() == [0, 2000]
    assert result.links["direction"].tolist() == ["closed", "forward"]
    assert "1 link has an infinite time or zero speed (link_id 17)" in warnings_of(result)
    assert flows(result.links) == [0, 2000]


def test_a_days_trips_on_an_hours_capacity_get_a_warning():
    assert "same period" in warnings_of(core.assign(ROADS, ZONES, trips((1, 2, 48_000))))


def test_a_link_that_cannot_be_congested_needs_no_capacity():
    assert flows(ROADS.assign(capacity=[1000, None], alpha=[1, 0])) == [500, 1500]


def test_defaults_and_ignored_values_are_counted():
    roads = streets(line((0, 0), (500, 0)), line((500, 0), (900, 0)), speed_kmh=[30, None], toll=2).drop(
        columns="capacity"
    )
    text = warnings_of(core.assign(roads, places((0, 0), (900, 0)), DEMAND))
    assert "1 link has neither a speed nor a time (row 2). They get the default, 50 km/h" in text
    assert "2 links have no capacity" in text
    assert "2 links have a toll" in text


def test_trips_without_a_route_are_listed_and_the_rest_assigned():
    roads = pd.DataFrame({"from_node": [1, 2], "to_node": [2, 3], "time_min": 1, "capacity": 100})
    demand = trips((1, 2, 10), (1, 3, 20), (3, 1, 40), (2, 2, 80))
    result = core.assign(roads, at_nodes(1, 2, 3), demand)
    assert result.links["flow"].tolist() == [10, 0]
    assert result.unassigned.to_numpy().tolist() == [[1, 3, 20, "only through other zones"], [3, 1, 40, "no route"]]
    assert (result.assigned_trips, result.unassigned_trips, result.intrazonal_trips) == (10, 60, 80)
    assert "60 trips of 2 pairs have no route" in warnings_of(result)
    assert "80 intrazonal trips" in log_of(result)
    assert flows(roads, at_nodes(1, 2, 3, through=["no", "yes", None]), demand) == [30, 20]


@pytest.mark.parametrize("demand", [trips((1, 1, 5)), trips((2, 1, 5)), trips((1, 2, 0))])
def test_nothing_to_assign_gives_zero_flows_and_a_warning(demand):
    result = core.assign(ROADS, ZONES, demand)
    assert result.links["flow"].tolist() == [0, 0]
    assert warnings_of(result)
    assert "Trips assigned" in result.report()


def test_inputs_are_unchanged_and_their_attributes_kept():
    roads = ROADS.assign(name=["A", "B"], Cost=[7, 8], year=[1990, 2001])
    before = roads.copy()
    links = core.assign(roads, ZONES, DEMAND).links
    pd.testing.assert_frame_equal(roads, before)
    assert links[["link_id", "name", "Cost_in", "year"]].to_numpy().tolist() == [
        [17, "A", 7, 1990],
        [212, "B", 8, 2001],
    ]


def test_the_report_stands_alone_and_keeps_text_as_text():
    report = core.assign(ROADS.assign(name="<script>&"), ZONES, DEMAND).report()
    assert "&lt;script&gt;&amp;" in report
    assert all(part in report for part in ("<svg", "Busiest links", "2,000"))
    assert not any(part in report for part in ("<script", "http", "src="))
