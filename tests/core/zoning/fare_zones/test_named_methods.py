"""Each method's zones, worked out from its description in Galligari (2017), sections 5.3 and 5.4.

A zoning is a set of zones, and a zone a set of stops. On these stops the three classical methods all differ, and none
finds the best zoning.
"""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.tariffs import all_zonings, borders_of, is_connected

from viario import core
from viario.core.zoning.fare_zones.pricing import Pricer

ZONES = 3
STOPS = pd.DataFrame({"stop_id": range(9)})
# Three rows of three.
ENDS = [(0, 1), (1, 2), (3, 4), (4, 5), (6, 7), (7, 8), (0, 3), (3, 6), (1, 4), (4, 7), (2, 5), (5, 8)]
LINKS = pd.DataFrame(ENDS, columns=["from_stop", "to_stop"])
START = [0, 0, 1, 0, 1, 1, 2, 2, 2]


def synthetic_fares(seed):
    """By two stops, the lower first: their distance over links of random lengths, and a little more."""
    rng = np.random.RandomState(seed)  # whose numbers are the same in every NumPy
    graph = nx.Graph((a, b, {"weight": rng.uniform(0.3, 2)}) for a, b in ENDS)
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    return {(a, b): 1 + distance[a][b] + rng.uniform(0, 0.5) for a, b in itertools.combinations(range(9), 2)}


FARES = synthetic_fares(6)


def zoning_of(labels):
    return frozenset(frozenset(np.flatnonzero(np.array(labels) == label).tolist()) for label in set(labels))


def labels_of(zoning):
    return {stop: number for number, zone in enumerate(zoning) for stop in zone}


def designed(method, **options):
    fares = pd.DataFrame([(*pair, fare) for pair, fare in FARES.items()], columns=["origin", "destination", "fare"])
    options |= {"max_zones": ZONES, "rising_prices": False, "time_limit": 1e6, "engine": "stock"}
    plan = core.tariff_zones(STOPS.assign(start=START), LINKS, fares, method=method, **options)
    return zoning_of(plan.stops["zone"].tolist())


@pytest.fixture
def priced(monkeypatch):
    """The zonings that a search prices, in order. No result shows them."""
    zonings = []
    price = Pricer.price

    def recording(self, zoning, *args, **options):
        zonings.append(zoning_of(zoning.tolist()))
        return price(self, zoning, *args, **options)

    monkeypatch.setattr(Pricer, "price", recording)
    return zonings


def tickets(zoning):
    """For each number of borders crossed, its pairs of stops, from the cheapest to the dearest."""
    borders = borders_of(labels_of(zoning), LINKS)
    pairs = {}
    for a, b in sorted(FARES, key=FARES.get):
        pairs.setdefault(borders[a][b], []).append((a, b))
    return pairs.values()


def half_range(pairs):
    return (FARES[pairs[-1]] - FARES[pairs[0]]) / 2


def largest_change(zoning):
    """Each price lies midway between its cheapest and its dearest fare."""
    return max(map(half_range, tickets(zoning)))


def squared_changes(zoning):
    """Each price is the mean of its fares."""
    return sum(len(pairs) * np.var([FARES[pair] for pair in pairs]) for pairs in tickets(zoning))


def merged(zoning, a, b):
    return zoning - {a, b} | {a | b}


def agglomerated(cost):
    """From a zone for each stop, merge the two neighbours of the least cost; of equals, over the cheapest link."""
    zoning = zoning_of(range(len(STOPS)))
    while len(zoning) > ZONES:
        zone = {stop: members for members in zoning for stop in members}
        merges = [(zoning, zone[a], zone[b]) for a, b in sorted(ENDS, key=FARES.get) if zone[a] != zone[b]]
        zoning = merged(*min(merges, key=lambda merge: cost(*merge)))
    return zoning


def by_greedy(objective=largest_change):
    return agglomerated(lambda *merge: objective(merged(*merge)))


def by_linkage(distance):
    return agglomerated(lambda _, a, b: distance(FARES[min(pair), max(pair)] for pair in itertools.product(a, b)))


def by_clustering(objective=largest_change):
    return min(by_linkage(min), by_linkage(max), key=objective)


def by_spanning_tree():
    tree = nx.maximum_spanning_tree(nx.Graph((*ends, {"weight": FARES[ends]}) for ends in ENDS))
    tree.remove_edges_from(sorted(tree.edges, key=lambda ends: tree.edges[ends]["weight"])[1 - ZONES :])
    return frozenset(map(frozenset, nx.connected_components(tree)))


def greedy_neighbourhood(zoning):
    """GRDY: one of the stops whose fares set the largest change joins a neighbouring zone. Zones stay connected."""
    pairs = max(tickets(zoning), key=half_range)
    zone = labels_of(zoning)
    moved = [zone | {stop: zone[other]} for stop in {*pairs[0], *pairs[-1]} for other in nx.Graph(ENDS)[stop]]
    connected = [labels for labels in moved if is_connected(labels, LINKS)]
    return {zoning_of([labels[stop] for stop in sorted(labels)]) for labels in connected} - {zoning}


def test_spanning_tree_cuts_the_dearest_links_of_the_dearest_tree():
    assert designed("spanning-tree") == by_spanning_tree()


def test_clustering_takes_the_better_of_single_and_complete_linkage():
    assert by_clustering(largest_change) != by_clustering(squared_changes)  # so each linkage wins once
    assert designed("clustering", norm="max") == by_clustering(largest_change)
    assert designed("clustering", norm="squares") == by_clustering(squared_changes)


@pytest.mark.parametrize(("norm", "objective"), [("max", largest_change), ("squares", squared_changes)])
def test_greedy_makes_the_merge_that_leaves_the_least_objective(norm, objective):
    assert designed("greedy", norm=norm) == by_greedy(objective)


def test_zp_ils_prices_the_moves_of_the_critical_stops_and_goes_on_from_the_best(priced):
    """Line 4 of Algorithm 11."""
    designed("zp-ils", start="start", max_iterations=1)
    start = zoning_of(START)
    first = greedy_neighbourhood(start)
    second = greedy_neighbourhood(min(first, key=largest_change)) - first - {start}
    assert min(len(first), len(second)) > 1
    new = iter(dict.fromkeys(priced))
    for expected in ({start}, first, second):
        assert set(itertools.islice(new, len(expected))) == expected


def test_auto_weighs_the_classical_zonings_and_improves_on_them(priced):
    classical = {by_spanning_tree(), by_clustering(), by_greedy()}
    optimum = min(largest_change(zoning_of(list(zone.values()))) for zone in all_zonings(STOPS, LINKS, ZONES))
    assert len(classical) == 3
    assert min(map(largest_change, classical)) > optimum
    assert largest_change(designed("auto", max_iterations=2000)) == pytest.approx(optimum)
    assert classical <= set(priced)
