"""The stochastic principle against a logit over listed paths, which shares no code with it."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.instances import ENGINES, Recorder, at_nodes, awkward_network, trips, two_roads, warnings_of

from viario import core
from viario.core.traffic.assignment import logit


def stochastic(*tables, **options):
    return core.assign(*tables, **{"principle": "stochastic", "gap": 1e-11, **options})


def grid(seed):
    """Three by four with a parallel link, and zones in the corners, of which two let traffic through."""
    rng = np.random.default_rng(seed)
    ends = list(nx.grid_2d_graph(3, 4).to_directed().edges)
    roads = pd.DataFrame(
        [(4 * a + b, 4 * c + d) for (a, b), (c, d) in [*ends, ends[7]]], columns=["from_node", "to_node"]
    )
    values = {"time_min": (1, 4), "capacity": (200, 600), "length_m": (500, 2000), "toll": (0, 2)}
    roads = roads.assign(**{name: rng.uniform(*span, len(roads)) for name, span in values.items()})
    corners = [0, 3, 8, 11]
    demand = trips(*[(a, b, rng.uniform(50, 300)) for a in corners for b in corners if a != b])
    return roads.assign(link_id=roads.index), at_nodes(*corners, through=[1, 0, 0, 1]), demand


def efficient_paths(roads, zones, origin, penalty):
    """By destination, the lists of links on which each junction is farther than the last, but for a centroid."""
    closed = set(zones["node_id"][zones["through"] == 0])
    links = list(roads.itertuples())
    paths = [[a] for a in links if a.from_node == origin]
    found = []
    far = {origin: 0}
    while paths:
        found.append(path := paths.pop())
        end = path[-1].to_node
        seen = {a.from_node for a in path}
        cost = sum(a.time_min for a in path) + sum(penalty.get(turn, 0) for turn in turns_of(path))
        far[end] = min(far.get(end, math.inf), cost)
        paths += [[*path, a] for a in links if a.from_node == end and a.to_node not in seen and end not in closed]
    by_end = {}
    for path in found:
        if all(far[a.from_node] < far[a.to_node] or a.to_node in closed for a in path):
            by_end.setdefault(path[-1].to_node, []).append(path)
    return by_end


def turns_of(path):
    return [(a.link_id, b.link_id) for a, b in zip(path, path[1:])]


def listed_loading(roads, zones, demand, minutes, dispersion, penalty=None, elasticity=0):
    """A row for each path, with its flow at the given minutes by link_id."""
    penalty = penalty or {}
    rows = []
    for origin, pairs in demand.groupby("origin"):
        by_end = efficient_paths(roads, zones, origin, penalty)
        for end, max_trips in zip(pairs["destination"], pairs["trips"]):
            paths = by_end[end]
            times = [sum(minutes[a.link_id] for a in p) + sum(penalty.get(t, 0) for t in turns_of(p)) for p in paths]
            logsum = -math.log(sum(math.exp(-dispersion * time) for time in times)) / dispersion
            for path, time in zip(paths, times):
                flow = max_trips * math.exp(-elasticity * logsum + dispersion * (logsum - time))
                rows.append((origin, end, [a.link_id for a in path], flow, logsum, time, sum(a.toll for a in path)))
    return pd.DataFrame(rows, columns=["origin", "destination", "links", "flow", "cost", "time_min", "toll"])


def link_flows(paths, size):
    flows = Counter()
    for links, flow in zip(paths["links"], paths["flow"]):
        flows.update(dict.fromkeys(links, flow))
    return np.array([flows[link] for link in range(size)])


def by_id(result, column="flow"):
    return result.links.sort_values("link_id")[column].to_numpy()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("seed", "dispersion", "options"),
    [(0, 0.5, {}), (1, 5, {}), (2, 0.2, {"elasticity": 0.05}), (3, 1, {"delay_function": "conical"})],
)
def test_flows_skims_and_select_link_match_listed_paths(engine, seed, dispersion, options):
    roads, zones, demand = grid(seed)
    selected = {5, 12, 20}
    result = stochastic(
        roads.assign(preload=40),
        zones,
        demand,
        dispersion=dispersion,
        engine=engine,
        select_links="5, 12, 20",
        **options,
    )
    paths = listed_loading(roads, zones, demand, by_id(result, "cost"), dispersion, None, options.get("elasticity", 0))
    assert result.converged
    assert by_id(result) == pytest.approx(link_flows(paths, len(roads)), abs=1e-6)
    pairs = [paths["origin"], paths["destination"]]
    skims = result.skims.set_index(["origin", "destination"])
    made = paths["flow"].groupby(pairs).sum()
    assert skims["trips"].tolist() == pytest.approx(made.tolist())
    for name in ("cost", "time_min", "toll"):
        assert skims[name].tolist() == pytest.approx(
            ((paths[name] * paths["flow"]).groupby(pairs).sum() / made).tolist()
        )
    users = paths[[bool(selected & set(links)) for links in paths["links"]]]
    assert by_id(result, "sel_flow") == pytest.approx(link_flows(users, len(roads)), abs=1e-6)
    assert result.selected_trips["trips"].sum() == pytest.approx(users["flow"].sum())
    assert result.selected_trips["crossings"].sum() == pytest.approx(by_id(result)[list(selected)].sum())


def test_turn_penalties_match_listed_paths():
    roads, zones, demand = grid(4)
    turns = roads.merge(roads, left_on="to_node", right_on="from_node").sample(30, random_state=1)
    turns = pd.DataFrame({"from_link": turns["link_id_x"], "to_link": turns["link_id_y"], "penalty_min": 0.4})
    result = stochastic(roads, zones, demand, turns=turns)
    penalty = dict.fromkeys(zip(turns["from_link"], turns["to_link"]), 0.4)
    paths = listed_loading(roads, zones, demand, by_id(result, "cost"), 0.5, penalty)
    assert by_id(result) == pytest.approx(link_flows(paths, len(roads)), abs=1e-6)


def test_a_ban_that_forces_a_loop_leaves_a_route():
    ends = [(1, 2), (2, 3), (2, 4), (4, 5), (5, 2), (5, 2)]
    roads = pd.DataFrame(ends, columns=["from_node", "to_node"]).assign(link_id=range(6), time_min=1.0, alpha=0)
    ban = pd.DataFrame({"from_link": [0], "to_link": [1], "banned": [1]})
    flows = by_id(stochastic(roads, at_nodes(1, 3), trips((1, 3, 100)), turns=ban))
    assert flows[:4].tolist() == pytest.approx([100] * 4)
    assert flows[4:].sum() == pytest.approx(100)


def test_classes_have_their_own_links_and_share_the_congestion():
    roads, zones, demand = grid(5)
    classes = pd.DataFrame({"class": ["car", "lorry"], "pce": [1, 2.5], "banned_links": ["", "9, 14"]})
    result = stochastic(roads, zones, demand.assign(car=demand["trips"], lorry=demand["trips"] / 5), classes=classes)
    for name, allowed, share in (("car", roads, 1), ("lorry", roads.drop([9, 14]), 0.2)):
        paths = listed_loading(allowed, zones, demand, by_id(result, "cost"), 0.5)
        assert by_id(result, f"flow_{name}") == pytest.approx(share * link_flows(paths, len(roads)), abs=1e-6)


@pytest.mark.parametrize("iterations", [1, 3])
def test_the_gap_is_that_of_the_flows_returned(iterations):
    roads, zones, demand = grid(6)
    result = stochastic(roads, zones, demand, max_iterations=iterations)
    loading = link_flows(listed_loading(roads, zones, demand, by_id(result, "cost"), 0.5), len(roads))
    assert result.relative_gap == pytest.approx(abs(by_id(result) - loading).sum() / by_id(result).sum())
    assert "Not converged" in warnings_of(result)


@pytest.mark.parametrize("seed", range(8))
def test_awkward_networks_keep_their_trips_and_opening_junctions_changes_nothing(seed):
    roads, zones, demand = awkward_network(seed)
    plain, opened = (stochastic(roads, zones, demand, gap=1e-9, all_turns=turns) for turns in (False, True))
    assert plain.converged
    assert by_id(opened) == pytest.approx(by_id(plain), abs=1e-4)
    assert plain.unassigned_trips == pytest.approx(core.assign(roads, zones, demand, gap=0.1).unassigned_trips)
    links = plain.links
    skims = plain.skims
    node = zones["node_id"].to_numpy()
    nodes = np.concatenate([links["to_node"], links["from_node"], node[skims["origin"]], node[skims["destination"]]])
    gains = np.concatenate([links["flow"], -links["flow"], skims["trips"], -skims["trips"]])
    assert np.bincount(nodes, gains) == pytest.approx(0, abs=1e-9)


def test_a_huge_dispersion_gives_the_user_equilibrium():
    assert by_id(stochastic(*two_roads(time_min=[10.0, 15.0]), dispersion=1e4, gap=1e-6)) == pytest.approx(1000, 1e-5)


def test_demand_with_no_route_at_all_is_unassigned():
    roads, zones, _ = two_roads()
    assert stochastic(roads, zones, trips((2, 1, 5)), select_links="17").unassigned_trips == 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"paths": True}, "lists no paths"),
        ({"save_paths": True}, "lists no paths"),
        ({"warm_start": "base.paths"}, "lists no paths"),
        ({"method": "ismo-acg"}, 'Choose "auto"'),
        ({"dispersion": 0}, "dispersion is 0"),
        ({"elasticity": 0.6}, "above the dispersion"),
    ],
)
def test_what_is_not_offered_is_refused(options, words):
    with pytest.raises(core.InputError, match=words):
        stochastic(*two_roads(), **options)


def test_a_network_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(logit, "MAX_LOGIT_SIZE", 100)
    with pytest.raises(core.InputError, match="4 origins"):
        stochastic(*grid(0))


def test_it_can_be_cancelled():
    with pytest.raises(core.Cancelled):
        stochastic(*grid(0), monitor=Recorder(cancel_at=20))
