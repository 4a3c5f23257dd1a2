import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString

from viario.core import InputError, assign, compare_flows, sample_town


def flows(*links, **columns):
    """Each link is its vertices in metres and its flow; a minute a kilometre. No id means anything."""
    lines = [LineString([(500_000 + x, 5_000_000 + y) for x, y in points]) for points, _ in links]
    ids = np.arange(len(links))
    metres = np.array([line.length for line in lines])
    frame = {"link_id": ids, "from_node": 2 * ids, "to_node": 2 * ids + 1, "flow": [flow for _, flow in links]}
    frame |= {"reversed": 0, "connector": 0, "length_m": metres, "loaded_min": metres / 1000}
    return gpd.GeoDataFrame(frame | columns, geometry=lines, crs=32632)


def pieces(result):
    links = result.links
    return sorted(zip(links["status"], links["base_flow"], links["flow"], links.length.round()))


def warnings(result):
    return " ".join(note.text for note in result.notes if note.is_warning)


def test_links_that_are_split_in_other_places_are_cut_to_fit():
    base = flows(([(0, 0), (300, 0)], 10), ([(300, 0), (1000, 0), (1000, 500)], 20))
    scenario = flows(([(700, 0), (1000, 0), (1000, 200)], 2), ([(0, 0), (700, 0)], 1), ([(700, 0), (700, 90)], 3))
    result = compare_flows(scenario, base.to_crs(4326))
    assert pieces(result) == [
        ("added", 0, 3, 90),
        ("both", 10, 1, 300),
        ("both", 20, 1, 400),
        ("both", 20, 2, 500),
        ("removed", 20, 0, 300),
    ]
    assert result.change_vehicle_km == pytest.approx(1 + 0.7 + 0.27 - 3 - 24)
    assert result.links["change_km"].sum() == pytest.approx(result.change_vehicle_km)


def test_a_street_turned_round_and_a_bypass_between_the_same_ends_match_nothing():
    kept = ([(0, 0), (0, 100)], 5)
    street = [(0, 0), (400, 0)]
    scenario = flows((street[::-1], 7), ([(0, 0), (200, 150), (400, 0)], 8), kept)
    assert pieces(compare_flows(scenario, flows(kept, (street, 9)))) == [
        ("added", 0, 7, 400),
        ("added", 0, 8, 500),
        ("both", 5, 5, 100),
        ("removed", 9, 0, 400),
    ]


def test_the_two_directions_of_a_loop_stay_apart():
    loop = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]
    result = compare_flows(flows((loop[::-1], 2), (loop, 1)), flows((loop, 10), (loop[::-1], 20)))
    assert pieces(result) == [("both", 10, 1, 400), ("both", 20, 2, 400)]


def test_links_on_each_other_go_by_their_attributes_and_a_guess_is_reported():
    line = [(0, 0), (100, 0)]
    base = flows((line, 10), (line, 20), capacity=[500, 900])
    result = compare_flows(flows((line, 2), capacity=900), base)
    assert pieces(result) == [("both", 20, 2, 100), ("removed", 10, 0, 100)]
    assert not warnings(result)
    assert "only their sum" in warnings(compare_flows(flows((line, 2), from_node=7, capacity=700), base))


def test_a_split_link_over_two_old_ones_is_not_matched():
    kept = ([(0, 0), (0, 100)], 5)
    line = [(0, 0), (100, 0)]
    result = compare_flows(flows(kept, ([(0, 0), (50, 0)], 1)), flows(kept, (line, 10), (line, 20)))
    assert (result.added_links, result.removed_links) == (1, 2)
    assert "lie on each other" in warnings(result)


def test_another_place_or_layer_is_refused():
    here = flows(([(0, 0), (100, 0)], 1))
    with pytest.raises(InputError, match="no road is also in the base"):
        compare_flows(here, flows(([(0, 50), (100, 50)], 1)))
    with pytest.raises(InputError, match="Base flows: no field"):
        compare_flows(here, here.drop(columns="reversed"))
    with pytest.raises(InputError, match="either base flows or counts"):
        compare_flows(here)


@pytest.fixture(scope="module")
def runs():
    """The town, and the town without a road, shuffled and drawn backwards. Only ``road`` names a road in both."""
    town = sample_town()
    roads = town.roads.drop(columns="link_id").assign(road=np.arange(len(town.roads)))
    edited = roads.drop(index=40).sample(frac=1, random_state=1)
    edited["direction"] = edited["direction"].replace({"forward": "backward", "backward": "forward"})
    edited["geometry"] = [LineString(line.coords[::-1]) for line in edited.geometry]
    return [assign(layer, town.zones, town.demand, gap=1e-2, engine="stock") for layer in (edited, roads)]


def test_the_town_matches_although_every_id_differs(runs):
    scenario, base = runs
    result = compare_flows(scenario.links, base.links)
    both = result.links[(result.links["status"] == "both") & (result.links["connector"] == 0)]
    assert (both["road"] == both["base_link"] - 1).all()
    assert (result.added_links, result.removed_links) == (0, (base.links["road"] == 40).sum())
    same_links = both.merge(pd.DataFrame(base.links), on="road", suffixes=("", "_old"))
    same_links = same_links[
        (same_links["base_flow"] == same_links["flow_old"]) & (same_links["reversed"] != same_links["reversed_old"])
    ]
    alike = [a.equals_exact(b, 0.1) for a, b in zip(same_links["geometry"], same_links["geometry_old"])]
    assert sum(alike) == len(both)
    assert result.links["change_h"].sum() == pytest.approx((scenario.total_time - base.total_time) / 60)
    assert result.change_vehicle_km == pytest.approx(scenario.total_distance - base.total_distance)


def test_without_lines_node_ids_decide_unless_they_mean_other_nodes(runs):
    scenario, base = (pd.DataFrame(run.links.drop(columns="geometry")) for run in runs)
    result = compare_flows(base.iloc[:0:-1].astype({"from_node": str}), runs[1].links)
    assert result.links["change"].abs().sum() == base["flow"][0]
    assert result.links.geometry.notna().all()
    with pytest.raises(InputError, match=r"seem to mean other nodes|no road is also"):
        compare_flows(scenario, base)


def test_a_class_is_compared_by_its_field_and_names_stay_text():
    link = ([(0, 0), (1000, 0)], 100)
    result = compare_flows(flows(link, lorry=9, name="<b>"), flows(link, lorry=6, name="a"), fields={"flow": "lorry"})
    assert result.links[["change", "change_pct", "change_km"]].values.tolist() == [[3, 50, 3]]
    assert "&lt;b&gt;" in result.report()
