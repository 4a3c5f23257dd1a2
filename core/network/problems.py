"""Finding where a network is broken."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.arrays import BoolArray, IntArray, run_starts
from ..common.connectivity import adjacency_matrix, connected_components, reachable_from, sole_neighbours
from ..common.geometry.cutting import substrings
from ..common.geometry.segment_index import SegmentIndex
from ..common.geometry.shapes import Lines
from ..common.tables.ids import id_key
from ..common.wording import count
from .graph import routing_graph
from .network import Network
from .settings import NetworkSettings
from .zones import Zones


class Problem(NamedTuple):
    kind: str  # one of PROBLEMS
    link: int  # the first that is concerned
    node: int  # or -1
    zone: int  # a row of the zones, or -1
    metres: float  # the length of what is concerned, or the distance
    detail: str
    lines: Lines


def find_problems(
    network: Network,
    zones: Zones | None,
    barred: IntArray,
    main: BoolArray,
    settings: NetworkSettings,
    near_miss: float,
) -> list[Problem]:
    found: list[Problem] = []
    for problems in (
        _outside(network, barred, main),
        _near_misses(network, near_miss),
        _duplicates(network, max(settings.tolerance, 1.0)),
        _without_capacity(network),
        _zone_problems(network, zones, main, settings.far) if zones else (),
    ):
        for problem in problems:
            network.roads.monitor.check()
            found.append(problem)
    return found


def _one_each(network: Network, links: IntArray) -> IntArray:
    """One of the links of each stretch."""
    return links[np.unique(network.column("stretch")[links], return_index=True)[1]]


def _grouped(links: IntArray, label: IntArray) -> list[IntArray]:
    order = np.argsort(label, kind="stable")
    return np.split(links[order], np.flatnonzero(run_starts(label[order]))[1:]) if len(links) else []


def _about(network: Network, kind: str, links: IntArray, detail: str) -> Problem:
    links = _one_each(network, links)
    metres = float(network.column("length_m")[links].sum())
    text = f"{count(len(links), 'stretch', 'stretches')}: {detail}"
    return Problem(kind, links[0], -1, -1, metres, text, network.lines.take(links))


def _outside(network: Network, barred: IntArray, main: BoolArray) -> Iterator[Problem]:
    """Islands do not touch the main part. Traps do, but cannot be both reached and left."""
    tail, head, size, is_open = network.column("tail"), network.column("head"), len(network.nodes.ids), network.is_open
    road = is_open & ~np.isin(tail, barred) & ~np.isin(head, barred)
    part, links = connected_components(tail[road], head[road], size), np.flatnonzero(road & ~main)
    if not len(links):
        return
    mainland = part[tail[main.argmax()]] if main.any() else np.bincount(part[tail[road]]).argmax()
    islands = links[part[tail[links]] != mainland]
    for island in _grouped(islands, part[tail[islands]]):
        yield _about(network, "island", island, "not joined to the main network.")

    graph, traps = routing_graph(network, barred, barred[:0]), links[part[tail[links]] == mainland]
    edges, seed = (
        adjacency_matrix(graph.tail, graph.head, graph.size),
        graph.tail[np.searchsorted(graph.links, main.argmax())],
    )
    entered, leaves = np.zeros((2, graph.size), bool)
    if main.any():
        entered, leaves = reachable_from(edges, seed), reachable_from(edges.T, seed)
    at = np.searchsorted(graph.links, traps)
    for which, detail in (
        (entered[graph.tail[at]], "can be entered, but not left."),
        (leaves[graph.head[at]], "can be left, but not entered."),
        (~entered[graph.tail[at]] & ~leaves[graph.head[at]], "can be neither entered nor left."),
    ):
        links = traps[which]
        for trap in _grouped(links, connected_components(tail[links], head[links], size)[tail[links]]):
            yield _about(network, "one-way trap", trap, detail)


def _near_misses(network: Network, reach: float) -> Iterator[Problem]:
    """Dead ends that stop just short of another road, or just beyond it."""
    links = _one_each(network, np.flatnonzero(~network.column("connector") & (network.lines.sizes > 0)))
    if network.ruler is None or not reach or not len(links):
        return
    ends, size = np.column_stack([network.column("tail")[links], network.column("head")[links]]), len(network.nodes.ids)
    neighbour = sole_neighbours(ends[:, 0], ends[:, 1], size)
    nodes, firsts = np.unique(ends.ravel(), return_index=True)
    dead = neighbour[nodes] >= 0
    nodes, own, lines = nodes[dead], firsts[dead] // 2, network.lines.take(links)
    hits = SegmentIndex(lines, network.ruler).within(network.ruler.geocentric(network.nodes.xy[nodes]), reach)
    other, node = ends[lines.line_of_vertex()[hits.segment]], nodes[hits.point, None]
    # A short stub is always near the roads that it hangs from.
    is_stub = network.ruler.lengths(lines)[own[hits.point]] <= 3 * reach
    hits = hits.where(~(other == node).any(axis=1) & ~(is_stub & (other == neighbour[node]).any(axis=1))).nearest()
    there = lines.points(hits.segment, hits.share)
    others, seen = lines.line_of_vertex()[hits.segment], set()
    for point, xy, metres, line, name in zip(hits.point, there, hits.distance, others, network.link_ids(links[others])):
        here = network.nodes.xy[nodes[point]]
        if (gap := frozenset([own[point], line])) not in seen:  # two ends may see one gap
            seen.add(gap)
            detail = f"A dead end {metres:.2g} m from link {id_key(name)}."
            yield Problem(
                "near miss", links[own[point]], nodes[point], -1, metres, detail, Lines.straight(here[None], xy[None])
            )


def _duplicates(network: Network, tolerance: float) -> Iterator[Problem]:
    """Links that repeat an earlier one: between the same nodes, and along the same way."""
    links = np.flatnonzero(network.is_open)
    code = network.column("tail")[links] * len(network.nodes.ids) + network.column("head")[links]
    frame = pd.DataFrame({"link": links, "code": code})
    frame = frame[frame["code"].duplicated(keep=False)].sort_values("code", kind="stable")
    frame = frame.assign(rank=frame.groupby("code").cumcount())
    pairs = frame[frame["rank"] < 8].merge(frame, on="code")  # bounded, however many are parallel
    pairs = pairs[pairs["rank_x"] < pairs["rank_y"]]
    a, b = pairs["link_x"].to_numpy(), pairs["link_y"].to_numpy()
    length, stretch = np.nan_to_num(network.column("length_m")), network.column("stretch")
    same = (np.abs(length[a] - length[b]) <= 0.01 * length[a] + tolerance) & (stretch[a] != stretch[b])
    drawn = (network.lines.sizes[a] > 0) & (network.lines.sizes[b] > 0)
    same &= drawn | np.isclose(network.column("time_min")[a], network.column("time_min")[b])
    if network.ruler is not None and drawn.any():
        half = np.full(drawn.sum(), 0.5)
        middles = [substrings(network.lines.take(side[drawn]), half, half, network.ruler) for side in (a, b)]
        same[drawn] &= network.ruler.distances(*(middle.xy[middle.first[:-1]] for middle in middles)) <= tolerance
    b, firsts = np.unique(b[same], return_index=True)
    a, row = a[same][firsts], network.column("row")
    for at in _grouped(np.arange(len(b)), row[b] * (len(network.roads) + 1) + row[a]):
        yield _about(network, "duplicate", b[at], f"also there as link {id_key(network.link_ids(a[at[:1]])[0])}.")


def _without_capacity(network: Network) -> Iterator[Problem]:
    congestible = network.is_open & (network.links[["time_min", "alpha", "beta"]] > 0).all(axis=1).to_numpy()
    links = np.flatnonzero(congestible & ~(network.column("capacity") > 0))
    for road in _grouped(links, network.column("row")[links]):
        yield _about(network, "no capacity", road, "the capacity is blank or zero.")


def _zone_problems(network: Network, zones: Zones, main: BoolArray, far: float) -> Iterator[Problem]:
    tail, head, size, is_open = network.column("tail"), network.column("head"), len(network.nodes.ids), network.is_open
    links = np.flatnonzero(network.column("connector"))
    links = links[np.lexsort((network.column("length_m")[links], tail[links]))]
    links, shortest = links[run_starts(tail[links])], np.full(size, -1)
    shortest[tail[links]] = links
    on_main, leaves, entered = np.zeros((3, size), bool)
    on_main[tail[main]] = True
    leaves[tail[is_open & on_main[head]]] = entered[head[is_open & on_main[tail]]] = True
    for zone, node in enumerate(zones.node):
        link = shortest[node]
        if link >= 0 and node in zones.barred and (metres := network.column("length_m")[link]) > far:
            detail = f"The zone's centre is {metres:,.0f} m from the main network."
            yield Problem("far zone", link, node, zone, metres, detail, network.lines.take(np.array([link])))
        elif main.any() and not (leaves[node] and entered[node]):
            own = np.flatnonzero((tail == node) | (head == node))
            detail = "No link joins the zone to the main network in both directions."
            yield Problem("cut-off zone", own[0], node, zone, np.nan, detail, network.lines.take(own))
