"""From the tables to a network whose streets can change direction."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray
from ...common.connectivity import have_routes
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.tables.ids import id_key
from ...common.tables.table import Fields, checked_fields
from ...common.wording import amount, count, listed
from ...engines.messages import Payload
from ...network.network import Network
from ...network.settings import NetworkSettings
from ..assignment.model import ROLES as MODEL_ROLES
from ..assignment.model import Behaviour, TrafficModel, build_model
from . import freedom
from .judges import Edges
from .junctions import Approaches, find_approaches, has_running_time, link_widths, running_minutes, saturation_flow
from .settings import SignalSettings
from .streets import MIXED, Sections, Streets, both_ways, find_streets

ROLES = (*MODEL_ROLES, *freedom.ROLES, "width_m")


@dataclass(frozen=True)
class Study:
    """The model's network has both directions of every road. The tables are by state and link."""

    model: TrafficModel
    streets: Streets
    width: FloatArray
    capacity: FloatArray
    signals: SignalSettings | None  # None under the BPR model
    approaches: Approaches
    edges: Edges

    @property
    def net(self) -> Network:
        return self.model.net

    def packed(self) -> Payload:
        model, problem = self.model, self.model.problem
        if self.signals is not None:  # the running times are the layout's, so only the weighted costs stay fixed
            problem = problem._replace(
                curves=problem.curves._replace(fixed=problem.curves.fixed - model.measures.free_min)
            )
        return {
            **problem.packed(),
            **self.edges._asdict(),
            "signals": self.signals and asdict(self.signals),
            "approach": np.searchsorted(model.graph.links, self.approaches.link),
            "phase": self.approaches.phase,
            "today": self.streets.today,
            "ends": self.streets.ends,
            "zone_starts": model.graph.start[model.zones.node],
            "zone_ends": model.graph.end[model.zones.node],
        }

    def centroids(self) -> BoolArray:
        return np.isin(np.arange(len(self.net.nodes.ids)), self.model.zones.barred)


def read_study(
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame | None],
    points: pd.DataFrame | None,
    signals: SignalSettings | None,
    behaviour: Behaviour,
    network: NetworkSettings | None,
    fields: Fields | None,
    monitor: Monitor,
) -> Study:
    """``tables`` are the roads, zones, demand and turns, and ``points`` the signals."""
    fields, found = checked_fields(fields, ROLES), list[Sections]()

    def amend(net: Network) -> Network:
        net, sections = both_ways(net, not (network or NetworkSettings()).u_turns)
        found.append(sections)
        net.roads.fields = fields
        return net

    own = {role: column for role, column in fields.items() if role in MODEL_ROLES}
    model = build_model(
        *tables, behaviour, network, own, monitor, amend=amend, capacities="optional" if signals else "required"
    )
    net, graph = model.net, model.graph
    if len(model.problem.curves.height) and signals is None:
        net.roads.fail('the cost model "bpr" takes no other delay function. Clear the field "delay_function".')
    breaks = np.zeros(len(net.nodes.ids), bool)
    breaks[model.zones.node] = breaks[net.column("tail")[net.column("connector")]] = True
    streets = find_streets(net, found[0], breaks, freedom.link_groups(net))
    _check_routes(model, graph.by_edge(~streets.is_open[MIXED]) == 0)

    none = np.zeros(0, np.int64)
    approaches, is_timed = Approaches(none, none, np.zeros(0), none), np.zeros(len(net.links), bool)
    if signals is not None:
        approaches, is_timed = find_approaches(net, streets, points, signals), has_running_time(net, streets, signals)
    needed = is_timed.copy()
    needed[approaches.link] = needed[streets.twin[approaches.link]] = True
    width = streets.shared_out(link_widths(net, streets, signals.lane_width if signals else None, needed))
    capacity = streets.shared_out(net.column("capacity"))

    def by_edge(table: FloatArray, other: FloatArray) -> FloatArray:
        whole = np.tile(other, (4, 1))
        whole[:, : len(graph.links)] = table[:, graph.links]
        return whole

    free, curves = model.measures.free_min, model.problem.curves
    minutes = by_edge(np.where(is_timed, running_minutes(net.column("length_m"), width), model.by_link(free)), free)
    room = by_edge(saturation_flow(width) if signals else capacity, curves.capacity)
    room = np.where((room > 0) & np.isfinite(room) & ((curves.scale > 0) | bool(signals)), room, curves.capacity)
    street = np.append(streets.street[graph.links], np.full(len(free) - len(graph.links), len(streets.today)))
    edges = Edges(street, by_edge(streets.is_open, np.ones(len(free), bool)), minutes, room)
    return Study(model, streets, width, capacity, signals, approaches, edges)


def _check_routes(model: TrafficModel, is_open: BoolArray) -> None:
    problem, demand, names = model.problem, model.demand, model.ids.values()
    if not len(problem.trips):
        raise InputError("Demand: there are no trips between zones, so there is nothing to time or to design.")
    ends = problem.tail[is_open], problem.head[is_open], problem.node_count, problem.origin, problem.destination
    lost = np.flatnonzero(~model.by_demand(have_routes(*ends, model.net.roads.monitor)))
    if len(lost):
        examples = listed(
            f"{id_key(names[demand.origin[at]])} to {id_key(names[demand.destination[at]])}" for at in lost
        )
        raise InputError(
            f"Today's layout is already disconnected: {count(len(lost), 'pair has', 'pairs have')} "
            f"{amount(demand.trips[lost].sum())} trips but no route ({examples}). Mend the roads, for which Build "
            "network shows the problems, or remove those trips."
        )
