import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shapely.geometry import LineString, Point

from viario.core import InputError, Monitor, NetworkSettings, compare_flows
from viario.core.appraisal.comparison.counts import read_counts
from viario.core.common.tables.table import Table
from viario.core.network.link_references import link_frame
from viario.core.network.roads import read_network

X = 500_000
Y = 5_000_000
NODES = {1: (0, 0), 2: (500, 0), 3: (1000, 0), 4: (0, 200), 5: (0, 900), 6: (20, 900), 7: (20, 200), 8: (250, 30)}
# Road 7 runs east in two stretches, 8 and 9 are a dual carriageway, and the last link is a connector.
FLOWS = gpd.GeoDataFrame(
    [
        (road, a, b, back, int(road is None), flow, LineString([np.add(NODES[node], (X, Y)) for node in (a, b)]))
        for road, a, b, back, flow in [
            (7, 1, 2, 0, 100),
            (7, 2, 1, 1, 10),
            (7, 2, 3, 0, 300),
            (7, 3, 2, 1, 30),
            (8, 4, 5, 0, 800),
            (9, 6, 7, 0, 900),
            (None, 8, 1, 0, 5),
        ]
    ],
    columns=["link_id", "from_node", "to_node", "reversed", "connector", "flow", "geometry"],
    crs=32632,
)


def points(*places, **columns):
    shapes = [Point(X + x, Y + y) for x, y in places]
    return gpd.GeoDataFrame({"count": [100] * len(places), **columns}, geometry=shapes, crs=32632).to_crs(4326)


def log(result):
    return " ".join(note.text for note in result.notes)


@pytest.mark.parametrize(
    ("row", "flow"),
    [
        ({"link_id": 7}, 220),
        ({"link_id": 7, "direction": "backward"}, 20),
        ({"link_id": 7, "direction": "EB"}, 200),
        ({"from_node": 2, "to_node": 3, "direction": "E"}, 300),
        ({"from_node": 2, "to_node": 3, "direction": "both"}, 330),
    ],
)
def test_directions_add_up_and_stretches_are_averaged(row, flow):
    result = compare_flows(FLOWS, counts=pd.DataFrame([row | {"count": 1}]))
    assert result.counts["modelled"].tolist() == [flow]
    assert ("mean of the stretches" in log(result)) == ("link_id" in row)


def test_directions_add_up_on_a_built_network_too():
    result = compare_flows(FLOWS.assign(reversed=0), counts=pd.DataFrame({"link_id": [7], "count": 1}))
    assert result.counts["modelled"].tolist() == [220]


def test_the_halves_of_a_one_way_ring_are_stretches():
    halves = [[(X, Y), (X + 90, Y), (X + 90, Y + 90)], [(X + 90, Y + 90), (X, Y + 90), (X, Y)]]
    ring = FLOWS[:2].assign(reversed=0, geometry=gpd.GeoSeries(map(LineString, halves), crs=32632))
    assert compare_flows(ring, counts=pd.DataFrame({"link_id": [7], "count": 1})).counts["modelled"][0] == 55


@pytest.mark.parametrize("crs", [32632, 4326, 3413])  # north is not up in the last
def test_points_snap_to_a_road_and_a_direction(crs):
    cases = [
        ((240, 28), None, 110),
        ((700, -5), "backward", 30),
        ((700, -5), "West-bound", 30),
        ((700, -5), "80", 300),
        ((2, 500), "S", 900),
        ((18, 500), "NE", 800),
        ((700, -5), "N", np.nan),
        ((700, 90), None, np.nan),
    ]
    places, directions, flows = zip(*cases)
    result = compare_flows(FLOWS.to_crs(crs), counts=points(*places, direction=directions))
    np.testing.assert_array_equal(result.counts["modelled"], flows)
    assert result.counts["snap_m"][0] == pytest.approx(28, abs=0.1)
    assert "no road within 50 m (row 8)" in log(result)
    assert 'runs that way (row 7: "N")' in log(result)


def test_a_two_way_count_on_one_carriageway_is_reported():
    assert "dual carriageway" in log(compare_flows(FLOWS, counts=points((2, 500))))


def test_the_figures_of_fit():
    counts = pd.DataFrame({"from_node": [1, 2, 4, 6, 3], "to_node": [2, 3, 5, 7, 2], "count": [150, 200, 800, 0, None]})
    result = compare_flows(FLOWS, counts=counts)
    x = [150, 200, 800, 0]
    y = [100, 300, 800, 900]
    assert result.counts["geh"][:4].tolist() == pytest.approx([20**0.5, 40**0.5, 0, 1800**0.5])
    assert (result.used, result.geh_under_5) == (4, 0.5)
    assert (result.rmse, result.rmse_pct) == pytest.approx((205_625**0.5, 205_625**0.5 / 2.875))
    assert result.r_squared == pytest.approx(stats.linregress(x, y).rvalue ** 2)
    assert result.slope == pytest.approx(np.linalg.lstsq(np.c_[x], y, rcond=None)[0][0])
    assert 'no value in the field "count" (row 5)' in log(result)
    assert result.report().count("<circle") == 2


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (pd.DataFrame({"link_id": [7], "count": [-4]}), r"negative value .*row 1: -4"),
        (pd.DataFrame({"link_id": [7], "count": [None]}), "none has both"),
        (pd.DataFrame({"link_id": [7], "count": 1, "direction": "N"}), "fits no one direction"),
        (pd.DataFrame({"link_id": [7, 7], "count": 1, "direction": [1, 2]}), "looks like a code"),
        (pd.DataFrame({"count_id": ["A"], "link_id": 7, "count": 1, "dir": "in"}), 'count_id A: "in"'),
        (pd.DataFrame({"count": [1]}), "no link is named"),
        (points((700, 90)), "none has both"),
        (points((300_000, 0)), "Check the CRS"),
    ],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(InputError, match=message):
        compare_flows(FLOWS, counts=counts)


def test_counts_are_read_on_a_network_before_any_assignment():
    roads = pd.DataFrame({"from_node": [1, 1, 2], "to_node": [2, 2, 1], "time_min": 1, "capacity": 1})
    net = read_network(roads, None, NetworkSettings(), {}, Monitor())
    frame = pd.DataFrame({"from_node": [1, 2], "to_node": [2, 1], "count": [5, 6], "weight": [2, None]})
    table = Table(frame, "Counts", "count", {}, Monitor())
    counts = read_counts(table, link_frame(net), net.lines, net.ruler, net.column("connector"))
    assert counts.matrix.toarray().tolist() == [[1, 1, 0], [0, 0, 1]]
    assert (counts.observed.tolist(), counts.weight.tolist()) == ([5, 6], [2, 1])
