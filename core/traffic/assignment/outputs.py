"""From the solver's flows on edges to the result and its tables."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray
from ...common.connectivity import have_routes
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor, Stage
from ...common.tables.table import plain_name
from ...common.wording import amount, count
from ...network.graph import Graph, routing_graph
from ...network.network import Network
from ...network.turns import turn_layer
from .analysis import Selected, path_layer, select_link
from .elastic import excess_objective
from .job import Outcome
from .logit import Users
from .model import TrafficModel
from .result import Assignment
from .saved import saved_paths
from .settings import Settings
from .solver import Solution
from .supply import free_minutes

_IMPLAUSIBLE_DELAY = 5  # total time over its free-flow value
_STOPS = {"iterations": "the iteration limit", "time": "the time limit", "stalled": "a gap that no longer falls"}
_REASONS = {
    "only through other zones": 'the field "through" of the zones',
    "only by a banned turn": "lifting a turn ban",
    "only by links banned to its class": "lifting a class's ban",
}


class Wishes(NamedTuple):
    selected: BoolArray | None = None  # by link
    drawn: bool = False
    saved: bool = False

    @property
    def need_paths(self) -> bool:
        return self.selected is not None or self.drawn or self.saved


def assignment(
    model: TrafficModel,
    outcome: Outcome,
    settings: Settings,
    wishes: Wishes,
    engine: str,
    log: Stage,
    charges: FloatArray | None = None,
    more_columns: dict[str, FloatArray] | None = None,
) -> Assignment:
    """``charges`` are minutes by edge that the solver added to the links' costs. ``more_columns`` are by link."""
    net, problem, solution, paths = model.net, model.problem, outcome.solution, outcome.paths
    _report_stop(solution, settings, engine, log)
    load, vehicles = solution.flow + problem.preload, outcome.class_flow / model.classes.pce[:, None]
    curves = problem.curves.marginal() if settings.principle == "system" else problem.curves
    delay = problem.curves.delay(load)
    marginal = curves.delay(load) - delay
    added = marginal if charges is None else marginal + charges
    columns = _link_columns(model, vehicles, load, delay, added) | (more_columns or {})
    if settings.principle == "system":
        columns["mc_toll"] = np.where(net.is_open, model.by_link(marginal), np.nan)
    used = columns["flow"] > 0
    delayed, free = (
        math.fsum(columns["flow"][used] * time[used]) for time in (columns["loaded_min"], net.column("time_min"))
    )
    if delayed > _IMPLAUSIBLE_DELAY * free:
        log.warn(
            f"Trips take {delayed / free:,.0f} times as long as at free flow. "
            "Check that trips and capacities are for the same period, and that no road is missing."
        )

    cost, given = model.by_demand(solution.pair_cost), model.demand.trips
    routed, pairs = np.isfinite(cost), model.pairs().assign(trips=given)
    made = model.by_demand(solution.trips) / model.classes.pce[model.pair_class] if problem.elasticity else given
    skims = pairs.assign(
        trips=made, cost=cost, **dict(zip(("time_min", "length_m", "toll"), model.by_demand(outcome.skims)))
    )
    terms = [
        *(curves.integral(load) - curves.integral(problem.preload)),
        *problem.extra[outcome.class_flow > 0] * outcome.class_flow[outcome.class_flow > 0],
    ]
    if problem.elasticity:
        skims["base_trips"] = given
        terms.append(excess_objective(problem, solution.trips * np.isfinite(solution.pair_cost)))
        log.info(
            f"Elastic demand turns {amount(given[routed].sum())} trips with a route into {amount(made[routed].sum())}."
        )

    selected = drawn = None
    if paths is not None and wishes.selected is not None:
        selected = select_link(model, paths, wishes.selected, log)
    elif outcome.users is not None:
        selected = _selected_users(model, outcome.users)
    if selected is not None and wishes.selected is not None:
        columns |= {"selected": wishes.selected.astype(np.int64), "sel_flow": selected.flow}
    if paths is not None and wishes.drawn:
        drawn = path_layer(
            model, paths, model.measures.free_min + delay, problem.curves.fixed + delay + added + problem.extra, log
        )
    return Assignment(
        links=net.layer(columns, log),
        skims=skims[routed].reset_index(drop=True),
        unassigned=_unassigned_pairs(model, pairs, ~routed, log),
        turns=turn_results(net, model.graph, vehicles.sum(axis=0), log),
        history=pd.DataFrame(
            {"iteration": np.arange(len(solution.gaps)) + 1, "relative_gap": solution.gaps, "seconds": solution.seconds}
        ),
        converged=solution.stop == "gap",
        relative_gap=solution.gaps[-1],
        target_gap=settings.gap,
        objective=math.fsum(terms),
        total_time=delayed + math.fsum(vehicles.sum(axis=0) * model.graph.penalty),
        total_distance=math.fsum((columns["flow"] * net.column("length_m"))[used]) / 1000,
        assigned_trips=float(made[routed].sum()),
        intrazonal_trips=model.intrazonal,
        unassigned_trips=float(given[~routed].sum()),
        method=settings.method,
        engine=engine,
        solve_seconds=solution.seconds[-1],
        notes=tuple(log.notes),
        principle=settings.principle,
        suppressed_trips=float((given - made)[routed].sum()),
        selected_trips=selected and selected.pairs,
        paths=drawn,
        saved_paths=saved_paths(model, paths) if paths is not None and wishes.saved else None,
    )


def _selected_users(model: TrafficModel, users: Users) -> Selected:
    pce = model.classes.pce
    trips, crossings = model.by_demand(np.array([users.user_trips, users.crossings])) / pce[model.pair_class]
    pairs = model.pairs().assign(trips=trips, crossings=crossings)[trips > 0].reset_index(drop=True)
    return Selected(model.by_link((users.user_flow / pce[:, None]).sum(axis=0)), pairs)


def _report_stop(solution: Solution, limits: Settings, engine: str, monitor: Monitor) -> None:
    reached = f"relative gap {solution.gaps[-1]:.2g} after {count(len(solution.gaps), 'iteration')}"
    if limits.method == "all-or-nothing":
        monitor.info(
            f"All trips take their cheapest route on empty roads. The relative gap is {solution.gaps[-1]:.2g}."
        )
    elif solution.stop == "gap":
        monitor.info(f"Converged to {reached}, in {solution.seconds[-1]:.2f} s on the {engine} engine.")
    else:
        monitor.warn(
            f"Not converged: stopped by {_STOPS[solution.stop]} at {reached}, short of {limits.gap:g}. "
            "The flows are not yet an equilibrium. Raise the limit, or accept a larger gap."
        )


def _link_columns(
    model: TrafficModel, vehicles: FloatArray, load: FloatArray, delay: FloatArray, added: FloatArray
) -> dict[str, FloatArray]:
    """From arrays by edge. With several classes, ``cost`` is the first one's, as if it had no bans."""
    net, names, has_classes = model.net, model.classes.names, model.classes.table is not None
    flows, load, capacity = model.by_link(vehicles), model.by_link(load), net.column("capacity")
    loaded = np.where(net.is_open, free_minutes(net) + model.by_link(delay), np.nan)
    cost = loaded + model.by_link(added) + model.extra[0]
    vc = np.divide(load, capacity, out=np.full(len(load), np.nan), where=capacity > 0)
    columns = {"flow": flows.sum(axis=0), "loaded_min": loaded, "cost": cost, "vc": vc}
    if has_classes or model.problem.preload.any():
        columns["pce"] = load
    if model.problem.preload.any():
        columns["preload"] = model.by_link(model.problem.preload)
    if has_classes:
        columns |= {f"flow_{plain_name(name)}": flow for name, flow in zip(names, flows)}
    return columns


def turn_results(net: Network, graph: Graph, edge_flow: FloatArray, monitor: Monitor) -> pd.DataFrame:
    allowed = np.isfinite(graph.turns.penalty)
    flow = np.zeros(len(allowed))
    flow[allowed] = edge_flow[len(graph.links) :][: allowed.sum()]
    return turn_layer(net, graph.turns, {"flow": flow}, monitor)


def _unassigned_pairs(model: TrafficModel, pairs: pd.DataFrame, lost: BoolArray, monitor: Monitor) -> pd.DataFrame:
    """The pairs without a route, drawn as straight lines, each with the least change that would give it one."""
    net, zones, trips, graph = model.net, model.zones, model.demand, model.graph
    start, end = zones.node[trips.origin[lost]], zones.node[trips.destination[lost]]
    frame = pairs[lost].reset_index(drop=True)
    reason = np.full(len(frame), "no route", object)
    if len(frame):
        tail, head = (net.column(name)[net.is_open] for name in ("tail", "head"))
        reason[have_routes(tail, head, len(net.nodes.ids), start, end, monitor)] = "only by a banned turn"
        opened = routing_graph(net, zones.barred[:0], zones.node)
        ends = opened.start[start], opened.end[end]
        reason[have_routes(opened.tail, opened.head, opened.size, *ends, monitor)] = "only through other zones"
        if model.classes.table is not None:
            ends = graph.start[start], graph.end[end]
            reason[have_routes(graph.tail, graph.head, graph.size, *ends, monitor)] = (
                "only by links banned to its class"
            )
        hints = [f" For {n:,}, {cure} would help." for why, cure in _REASONS.items() if (n := (reason == why).sum())]
        monitor.warn(
            f"Demand: {amount(frame['trips'].sum())} trips of {count(len(frame), 'pair')} have no route and are not "
            f"assigned, such as from zone {frame['origin'][0]} to zone {frame['destination'][0]}.{''.join(hints)}"
        )
    lines = Lines.straight(net.nodes.xy[start], net.nodes.xy[end])
    return net.with_lines(frame.assign(reason=reason), lines, monitor)
