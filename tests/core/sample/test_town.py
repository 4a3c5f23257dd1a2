import hashlib

import networkx as nx
import numpy as np
import pytest
from shapely.ops import unary_union

from viario.core.errors import InputError
from viario.core.sample import sample_town


@pytest.fixture(scope="module", params=[1, 2])
def town(request):
    return sample_town(request.param)


def street_graph(roads):
    graph = nx.DiGraph()
    for line, direction in zip(roads.geometry, roads["direction"]):
        start, end = line.coords[0], line.coords[-1]
        if direction != "backward":
            graph.add_edge(start, end)
        if direction != "forward":
            graph.add_edge(end, start)
    return graph


def fingerprint(town):
    digest = hashlib.sha256()
    for layer in town.layers().values():
        for name, column in layer.items():
            if name == "geometry":
                values = [list(getattr(shape, "exterior", shape).coords) for shape in column]
            else:
                values = column.tolist()
            digest.update(repr(values).encode())
    return digest.hexdigest()[:16]


def test_layers_have_the_standard_columns_in_a_metric_crs(town):
    columns = {name: " ".join(layer.columns) for name, layer in town.layers().items()}
    assert columns == {
        "roads": "link_id name road_class direction speed_kmh capacity lanes width_m geometry",
        "zones": "zone_id name population jobs district geometry",
        "districts": "district colour zones population geometry",
        "demand": "origin destination trips",
        "river": "name geometry",
    }
    assert town.roads.crs == town.zones.crs == town.river.crs
    assert town.roads.crs.utm_zone
    assert 1200 <= len(town.roads) <= 2500
    assert town.roads["link_id"].is_unique
    assert set(town.roads["road_class"]) == {"ring", "arterial", "collector", "local"}
    assert (town.roads[["speed_kmh", "capacity", "lanes", "width_m"]] > 0).all(axis=None)


def test_every_street_reaches_every_other_despite_one_ways_and_dead_ends(town):
    graph = street_graph(town.roads)
    assert nx.is_strongly_connected(graph)
    assert set(town.roads["direction"]) == {"both", "forward", "backward"}
    assert sum(degree == 1 for _, degree in graph.to_undirected().degree) > 30


def test_roads_meet_only_at_their_ends(town):
    assert len(unary_union(list(town.roads.geometry)).geoms) == len(town.roads)
    assert town.roads.length.min() > 10


def test_four_main_roads_bridge_the_river(town):
    bridges = town.roads[town.roads.intersects(town.river.geometry[0])]
    assert sorted(bridges["road_class"]) == ["arterial", "arterial", "ring", "ring"]


def test_zones_tile_both_banks(town):
    zones = town.zones
    assert len(zones) == 60
    assert zones["name"].is_unique
    assert zones.is_valid.all()
    banks = unary_union(list(zones.buffer(0.05)))
    assert [len(bank.interiors) for bank in banks.geoms] == [0, 0]
    assert zones.area.sum() == pytest.approx(banks.area, rel=1e-3)
    assert not zones.intersects(town.river.geometry[0].buffer(-0.1)).any()


def test_morning_trips_run_from_homes_to_jobs(town):
    zones, demand = town.zones.set_index("zone_id"), town.demand
    assert (demand["trips"] > 0).all()
    assert not demand.duplicated(["origin", "destination"]).any()
    assert 0 < demand["trips"][demand["origin"] == demand["destination"]].sum() < 0.1 * demand["trips"].sum()
    for end, cause in (("origin", "population"), ("destination", "jobs")):
        totals = demand.groupby(end)["trips"].sum()
        assert list(totals.index) == list(zones.index)
        assert np.corrcoef(totals, zones[cause])[0, 1] > 0.9


def test_the_default_town_is_the_same_with_all_library_versions():
    # A deliberate change to the town changes this value, and the pictures in the docs.
    assert fingerprint(sample_town()) == "734676a91bdb9d3c"


def test_another_seed_gives_another_town():
    assert fingerprint(sample_town(3)) != fingerprint(sample_town(4))


@pytest.mark.parametrize("seed", [-1, 2**32, 1.5, None])
def test_an_unusable_seed_is_named(seed):
    with pytest.raises(InputError, match="The seed is"):
        sample_town(seed)
