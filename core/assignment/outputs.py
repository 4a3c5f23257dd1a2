"""From the solver's flows on edges to the tables of links, turns and unassigned pairs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import BoolArray, FloatArray
from ..geometry.shapes import Lines
from ..monitor import Monitor
from ..network.connectivity import have_routes
from ..network.graph import Graph, routing_graph
from ..network.network import Network
from ..network.turns import turn_layer
from ..network.zones import Zones
from ..tables.demand import Demand
from ..wording import amount, count
from .delay import Curves

_REASONS = {
    "only through other zones": 'the field "through" of the zones',
    "only by a banned turn": "lifting a turn ban",
}


def link_results(
    net: Network, graph: Graph, curves: Curves, extra: FloatArray, edge_flow: FloatArray
) -> dict[str, FloatArray]:
    flow, delay = np.zeros((2, len(net.links)))
    flow[graph.links], delay[graph.links] = (v[: len(graph.links)] for v in (edge_flow, curves.delay(edge_flow)))
    loaded = net.column("time_min") * np.where(net.column("beta") == 0, 1 + net.column("alpha"), 1) + delay
    loaded[~net.is_open] = np.nan
    capacity = net.column("capacity")
    vc = np.divide(flow, capacity, out=np.full(len(flow), np.nan), where=capacity > 0)
    return {"flow": flow, "loaded_min": loaded, "cost": loaded + extra, "vc": vc}


def turn_results(net: Network, graph: Graph, edge_flow: FloatArray, monitor: Monitor) -> pd.DataFrame:
    allowed = np.isfinite(graph.turns.penalty)
    flow = np.zeros(len(allowed))
    flow[allowed] = edge_flow[len(graph.links) :][: allowed.sum()]
    return turn_layer(net, graph.turns, {"flow": flow}, monitor)


def unassigned_pairs(
    net: Network, zones: Zones, trips: Demand, pairs: pd.DataFrame, lost: BoolArray, monitor: Monitor
) -> pd.DataFrame:
    """The pairs without a route, drawn as straight lines, each with the least change that would give it one."""
    start, end = zones.node[trips.origin[lost]], zones.node[trips.destination[lost]]
    frame = pairs[lost].reset_index(drop=True)
    reason = np.full(len(frame), "no route", object)
    if len(frame):
        tail, head = (net.column(name)[net.is_open] for name in ("tail", "head"))
        reason[have_routes(tail, head, len(net.nodes.ids), start, end, monitor)] = "only by a banned turn"
        opened = routing_graph(net, zones.barred[:0], zones.node)
        ends = opened.start[start], opened.end[end]
        reason[have_routes(opened.tail, opened.head, opened.size, *ends, monitor)] = "only through other zones"
        hints = [f" For {n:,}, {cure} would help." for why, cure in _REASONS.items() if (n := (reason == why).sum())]
        monitor.warn(
            f"Demand: {amount(frame['trips'].sum())} trips of {count(len(frame), 'pair')} have no route and are not "
            f"assigned, such as from zone {frame['origin'][0]} to zone {frame['destination'][0]}.{''.join(hints)}"
        )
    lines = Lines.straight(net.nodes.xy[start], net.nodes.xy[end])
    return net.with_lines(frame.assign(reason=reason), lines, monitor)
