"""From the tables to the assignment problem, with all that is needed to turn a solution back into tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray, offsets
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.options import AKCELIK_J, DELAY_FUNCTIONS, check_choice, check_range
from ...common.tables import demand as demand_columns
from ...common.tables.demand import Demand
from ...common.tables.ids import Ids, id_key
from ...common.tables.od_columns import end_columns
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, count, listed
from ...engines.messages import Payload
from ...network import roads as road_columns
from ...network import zones as zone_columns
from ...network.attributes import Capacities
from ...network.graph import Graph, routing_graph
from ...network.network import Network
from ...network.roads import read_network
from ...network.settings import NetworkSettings
from ...network.zones import Zones, attach_zones, zone_ids
from . import supply
from .classes import Classes, class_bans, class_tolls, read_classes
from .job import Measures
from .problem import Problem

ROLES = (*road_columns.ROLES, *supply.ROLES, *zone_columns.ROLES, *demand_columns.ROLES)
_MOST_EXPONENT = 60  # of the elasticity times a base cost


class Behaviour(NamedTuple):
    """How trips and their costs respond. ``assign`` describes the fields."""

    distance_weight: float = 0.0
    toll_weight: float = 0.0
    elasticity: float = 0.0
    base_costs: pd.DataFrame | None = None
    classes: pd.DataFrame | None = None
    delay_function: str = "bpr"
    akcelik_j: float = AKCELIK_J
    period: float = 1.0


@dataclass(frozen=True)
class TrafficModel:
    net: Network
    ids: Ids
    zones: Zones
    graph: Graph
    classes: Classes
    demand: Demand  # the pairs that need a route, by class and in the zones' order; in vehicles
    pair_class: IntArray
    order: IntArray  # by pair of the problem: its place in ``demand``
    intrazonal: float
    extra: FloatArray  # by class and link of the network: the weighted length and toll
    measures: Measures
    problem: Problem

    def packed(self) -> Payload:
        return self.problem.packed() | self.measures._asdict()

    def by_demand(self, by_pair: FloatArray) -> FloatArray:
        """From the order of the problem's pairs to that of ``demand``."""
        values = np.empty_like(by_pair)
        values[..., self.order] = by_pair
        return values

    def by_link(self, by_edge: FloatArray) -> FloatArray:
        """Zero for a closed link."""
        values = np.zeros((*by_edge.shape[:-1], len(self.net.links)))
        values[..., self.graph.links] = by_edge[..., : len(self.graph.links)]
        return values

    def pairs(self) -> pd.DataFrame:
        """What names each row of ``demand``."""
        names = self.ids.values()
        frame = pd.DataFrame({"origin": names[self.demand.origin], "destination": names[self.demand.destination]})
        if self.classes.table is not None:
            frame["class"] = np.array(self.classes.names, object)[self.pair_class]
        return frame


def build_model(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame,
    turns: pd.DataFrame | None,
    behaviour: Behaviour,
    network: NetworkSettings | None,
    fields: Fields | None,
    monitor: Monitor,
    *,
    all_turns: bool = False,
    sets_tolls: bool = False,
    capacities: Capacities = "required",
    amend: Callable[[Network], Network] = lambda net: net,
) -> TrafficModel:
    """``sets_tolls`` says that tolls are yet to come, so a toll weight is no mistake on roads that have none.

    ``amend`` may add links once the zones are attached.
    """
    settings, fields = network or NetworkSettings(), checked_fields(fields, ROLES)
    _check(behaviour)
    zone_table = Table(zones, "Zones", "zone", fields, monitor)
    ids = zone_ids(zone_table)
    weights = behaviour.toll_weight, behaviour.distance_weight
    classes = read_classes(behaviour.classes, demand, ids, weights, fields, monitor)
    trips = Demand(*map(np.concatenate, zip(*classes.demand)))
    own = np.repeat(np.arange(len(classes.names)), [len(one.trips) for one in classes.demand])
    net = read_network(roads, turns, settings, fields, monitor, capacities)
    has_trips = np.bincount(np.append(trips.origin, trips.destination), minlength=len(ids)) > 0
    net, places = attach_zones(net, zone_table, ids, settings, has_trips)
    net = amend(net)
    monitor.progress(0.05)

    graph, tolls = routing_graph(net, places.barred, places.node, all_turns=all_turns), class_tolls(classes, net)
    weighed = classes._replace(toll_weight=classes.toll_weight * tolls.any()) if sets_tolls else classes
    extra = supply.weighted_costs(net, weighed, tolls)
    curves = supply.link_curves(net, graph, supply.Delays(*behaviour[-3:]))
    measures = Measures(
        curves.fixed, graph.by_edge(net.column("length_m")), np.array([graph.by_edge(t) for t in tolls])
    )
    by_edge = np.array([graph.by_edge(costs) for costs in np.where(class_bans(classes, net), np.inf, extra)])
    common = np.nan_to_num(by_edge.min(axis=0), posinf=0.0)  # the solvers are quicker where no class pays more

    stays = places.node[trips.origin] == places.node[trips.destination]
    intrazonal = _intrazonal(trips, stays, monitor)
    trips, own = Demand(*(column[~stays] for column in trips)), own[~stays]
    origin, destination = graph.start[places.node[trips.origin]], graph.end[places.node[trips.destination]]
    order, most = np.argsort(own * graph.size + origin, kind="stable"), trips.trips * classes.pce[own]
    if behaviour.base_costs is not None:
        most = most * np.exp(_pivots(behaviour, ids, classes, trips, own, monitor))
    problem = Problem(
        graph.size,
        graph.tail,
        graph.head,
        curves._replace(fixed=curves.fixed + common),
        origin[order],
        destination[order],
        most[order],
        offsets(np.bincount(own, minlength=len(classes.names))),
        by_edge - common,
        graph.by_edge(supply.preloads(net)),
        float(behaviour.elasticity),
        len(graph.tail) - len(graph.links),
        _junctions(net, graph),
    )
    return TrafficModel(net, ids, places, graph, classes, trips, own, order, intrazonal, extra, measures, problem)


def _junctions(net: Network, graph: Graph) -> IntArray:
    """By vertex of the graph, its node of the network."""
    junction = np.arange(graph.size)
    junction[graph.end] = graph.start
    for vertices, end in ((graph.tail, "tail"), (graph.head, "head")):
        junction[vertices[: len(graph.links)]] = net.column(end)[graph.links]
    return junction


def _check(behaviour: Behaviour) -> None:
    for name in ("distance_weight", "toll_weight", "elasticity"):
        check_range(name.replace("_", " "), getattr(behaviour, name))
    check_choice("delay function", behaviour.delay_function, DELAY_FUNCTIONS)
    check_range("Akçelik parameter J", behaviour.akcelik_j, above=True)
    check_range("period", behaviour.period, above=True)
    if behaviour.base_costs is not None and not behaviour.elasticity:
        raise InputError("Base costs have no effect without an elasticity. Give one, such as 0.03 per minute.")


def _intrazonal(trips: Demand, stays: np.ndarray, monitor: Monitor) -> float:
    total = float(trips.trips[stays].sum())
    between = trips.trips[stays & (trips.origin != trips.destination)].sum()
    if total:
        monitor.info(f"Demand: {amount(total)} intrazonal trips use no road.")
    if between:
        monitor.warn(f"Demand: {amount(between)} trips run between zones that share a node, and count as intrazonal.")
    if stays.all():
        monitor.warn("Demand: there are no trips between zones, so all flows are zero.")
    return total


def _pivots(
    behaviour: Behaviour, ids: Ids, classes: Classes, trips: Demand, own: IntArray, monitor: Monitor
) -> FloatArray:
    """By pair, the elasticity times its base cost."""
    table = Table(behaviour.base_costs, "Base costs", "row", {}, monitor)
    ends = end_columns(table)
    column, by = table.require(roles.COST), table.find("class")
    table.log_columns()
    if by is None and len(classes.names) > 1:
        monitor.warn('Base costs: there is no field "class", so all classes pivot around the same costs.')
    cost = table.numbers(column, negative=True)  # as a logsum can be
    (origin, destination), size = (ids.find(table.frame[end]) for end in ends), len(ids)
    kind = Ids(pd.Series(classes.names)).find(table.frame[by]) if by and classes.table is not None else 0 * origin
    known = (origin >= 0) & (destination >= 0) & (kind >= 0) & ~np.isnan(cost)
    codes = pd.Index((kind * size + origin) * size + destination)
    table.reject(known & codes.where(known, -1).duplicated(), "the pair of an earlier row", "Keep one cost for each.")
    at = codes[known].get_indexer((own * (by is not None) * size + trips.origin) * size + trips.destination)
    if (lost := np.flatnonzero(at < 0)).size:
        names = ids.values()
        examples = listed(f"{id_key(names[trips.origin[p]])} to {id_key(names[trips.destination[p]])}" for p in lost)
        table.fail(
            f"{count(len(lost), 'pair has', 'pairs have')} trips but no cost ({examples}). "
            "Use the skims of the base assignment, and remove the trips that had no route in it."
        )
    table.reject(
        known & (behaviour.elasticity * np.abs(cost) > _MOST_EXPONENT),
        "a cost too large for the elasticity",
        "Give minutes.",
        column,
    )
    return behaviour.elasticity * cost[known][at]
