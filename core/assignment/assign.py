"""``assign``: from road, zone and trip tables to equilibrium flows."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ..arrays import FloatArray
from ..engines.dispatch import START_UP_SECONDS, run_job
from ..monitor import Monitor, journal
from ..network import roads as road_columns
from ..network import zones as zone_columns
from ..network.graph import Graph, routing_graph
from ..network.network import Network
from ..network.roads import read_network
from ..network.settings import NetworkSettings
from ..network.zones import Zones, attach_zones, zone_ids
from ..options import ENGINES, PRINCIPLES, check_choice, check_range
from ..tables import demand as demand_columns
from ..tables.demand import Demand, read_demand
from ..tables.table import Fields, Table, checked_fields
from ..wording import amount, count
from .delay import Curves
from .outputs import link_results, turn_results, unassigned_pairs
from .problem import Problem
from .result import Assignment
from .settings import DEFAULT_GAP, DEFAULT_ITERATIONS, Settings
from .solver import Solution, solve_job

_IMPLAUSIBLE_DELAY = 5  # total time over its free-flow value
_STOPS = {"iterations": "the iteration limit", "time": "the time limit", "stalled": "a gap that no longer falls"}


def assign(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    turns: pd.DataFrame | None = None,
    all_turns: bool = False,
    gap: float = DEFAULT_GAP,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    principle: str = "user",
    method: str = "auto",
    engine: str = "auto",
    max_iterations: int = DEFAULT_ITERATIONS,
    time_limit: float | None = None,
    threads: int = 0,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> Assignment:
    """Find the flows at which no traveller can save by changing route (Wardrop's user equilibrium).

    A link costs ``time * (1 + alpha * (flow / capacity) ** beta)`` minutes, plus its weighted length and toll.

    >>> town = sample_town()
    >>> assign(town.roads, town.zones, town.demand, gap=1e-8).converged
    True

    Args:
        roads, zones, demand: tables with the standard columns, or well-known other names for them.
        turns: penalties and bans.
        all_turns: give turn flows at every junction, and not only at those that ``turns`` names.
        gap: stop at this relative gap.
        distance_weight: minutes per kilometre.
        toll_weight: minutes per unit of toll.
        principle: ``"user"``.
        method: ``"auto"``, or ``"ismo-acg"`` (Galligari, 2017).
        engine: ``"auto"``, ``"stock"`` (NumPy and SciPy) or ``"compiled"`` (numba).
        max_iterations, time_limit: stop here at the latest; the time is the solver's, in seconds.
        threads: of the compiled engine; 0 uses all cores. The result does not depend on it.
        network: defaults and tolerances for building the graph.
        fields: the tables' own names for standard columns, such as ``{"trips": "am_peak"}``.
        monitor: receives progress and messages, and can cancel.

    Raises:
        InputError: naming the table, the rows, the values and the remedy.
    """
    log, settings = journal(monitor), network or NetworkSettings()
    check_choice("principle", principle, PRINCIPLES)
    check_choice("engine", engine, ENGINES)
    check_range("distance weight", distance_weight)
    check_range("toll weight", toll_weight)
    limits = Settings(method, gap, max_iterations, time_limit or math.inf, threads).checked()
    fields = checked_fields(fields, (*road_columns.ROLES, *zone_columns.ROLES, *demand_columns.ROLES))

    zone_table = Table(zones, "Zones", "zone", fields, log)
    ids = zone_ids(zone_table)
    trips = read_demand(Table(demand, "Demand", "row", fields, log), ids)
    net = read_network(roads, turns, settings, fields, log)
    has_trips = np.bincount(np.append(trips.origin, trips.destination), minlength=len(ids)) > 0
    net, places = attach_zones(net, zone_table, ids, settings, has_trips)
    log.progress(0.05)

    graph = routing_graph(net, places.barred, places.node, all_turns=all_turns)
    extra = _weighted_costs(net, distance_weight, toll_weight)
    curves = _curves(net, extra, graph)
    trips, intrazonal = _between_nodes(trips, places, log)
    origin, destination = graph.start[places.node[trips.origin]], graph.end[places.node[trips.destination]]
    order = np.argsort(origin, kind="stable")
    problem = Problem(graph.size, graph.tail, graph.head, curves, origin[order], destination[order], trips.trips[order])
    solution, engine = _solve(problem, limits, engine, log.stage(0.05, 0.95))
    _report_stop(solution, limits, engine, log)

    cost = np.empty(len(order))
    cost[order] = solution.pair_cost
    routed = np.isfinite(cost)
    names = ids.values()
    pairs = pd.DataFrame({"origin": names[trips.origin], "destination": names[trips.destination], "trips": trips.trips})
    unassigned = unassigned_pairs(net, places, trips, pairs, ~routed, log)
    columns = link_results(net, graph, curves, extra, solution.flow)
    used = columns["flow"] > 0
    delayed, free = (
        np.sum(columns["flow"][used] * time[used]) for time in (columns["loaded_min"], net.column("time_min"))
    )
    if delayed > _IMPLAUSIBLE_DELAY * free:
        log.warn(
            f"Trips take {delayed / free:,.0f} times as long as at free flow. "
            "Check that trips and capacities are for the same period, and that no road is missing."
        )
    return Assignment(
        links=net.layer(columns, log),
        skims=pairs.assign(cost=cost)[routed].reset_index(drop=True),
        unassigned=unassigned,
        turns=turn_results(net, graph, solution.flow, log),
        history=pd.DataFrame(
            {"iteration": np.arange(len(solution.gaps)) + 1, "relative_gap": solution.gaps, "seconds": solution.seconds}
        ),
        converged=solution.stop == "gap",
        relative_gap=solution.gaps[-1],
        target_gap=gap,
        objective=math.fsum(curves.integral(solution.flow)),
        total_time=math.fsum([*(columns["flow"] * columns["loaded_min"])[used], *(solution.flow * graph.penalty)]),
        total_distance=math.fsum((columns["flow"] * net.column("length_m"))[used]) / 1000,
        assigned_trips=float(trips.trips[routed].sum()),
        intrazonal_trips=intrazonal,
        unassigned_trips=float(trips.trips[~routed].sum()),
        method=method,
        engine=engine,
        solve_seconds=solution.seconds[-1],
        notes=tuple(log.notes),
    )


def _weighted_costs(net: Network, distance_weight: float, toll_weight: float) -> FloatArray:
    """By link, the minutes that its length and toll stand for."""
    extra = toll_weight * net.column("toll")
    if toll_weight == 0:
        net.roads.warn(net.rows_of(net.column("toll") > 0), "a toll", "It is ignored, as the toll weight is 0.")
    elif not net.column("toll").any():
        net.roads.monitor.warn("Roads: no link has a toll, so the toll weight has no effect.")
    if distance_weight > 0:
        net.roads.reject(
            net.rows_of(net.is_open & np.isnan(net.column("length_m"))),
            "no length, which the distance weight needs",
            f'Fill a field "length_m", or choose the length field and its unit. {"" if net.ruler else net.no_ruler}',
        )
        extra = extra + distance_weight * net.column("length_m") / 1000
    return extra


def _curves(net: Network, extra: FloatArray, graph: Graph) -> Curves:
    """By edge of the graph."""
    time, alpha, beta, capacity = (
        graph.by_edge(net.column(name)) for name in ("time_min", "alpha", "beta", "capacity")
    )
    varies = (time * alpha > 0) & (beta > 0) & np.isfinite(capacity)
    return Curves(
        fixed=time * np.where(beta == 0, 1 + alpha, 1) + graph.by_edge(extra) + graph.penalty,
        scale=np.where(varies, time * alpha, 0.0),
        capacity=np.where(varies, capacity, 1.0),
        power=np.where(varies, beta, 1.0),
    )


def _between_nodes(trips: Demand, zones: Zones, monitor: Monitor) -> tuple[Demand, float]:
    """The demand that needs a route, and the total of the rest."""
    stays = zones.node[trips.origin] == zones.node[trips.destination]
    total = float(trips.trips[stays].sum())
    between = trips.trips[stays & (trips.origin != trips.destination)].sum()
    if total:
        monitor.info(f"Demand: {amount(total)} intrazonal trips use no road.")
    if between:
        monitor.warn(f"Demand: {amount(between)} trips run between zones that share a node, and count as intrazonal.")
    if stays.all():
        monitor.warn("Demand: there are no trips between zones, so all flows are zero.")
    return Demand(*(column[~stays] for column in trips)), total


def _solve(problem: Problem, limits: Settings, engine: str, monitor: Monitor) -> tuple[Solution, str]:
    """Heavy congestion can make a small job long, so ``auto`` first tries stock for only so many iterations.

    It counts iterations and not seconds, so that the same input always goes to the same engine.
    """

    def run(settings: Settings, stock_seconds: float, stage: Monitor) -> tuple[Solution, str]:
        payload, used = run_job(
            solve_job, {**problem.packed(), "settings": settings._asdict()}, engine, stock_seconds, stage
        )
        return Solution(**payload), used

    # From timings on the TNTP networks; good to a factor of three.
    seconds = 1e-3 + 3e-8 * (len(problem.first_pairs()) - 1) * len(problem.tail) + 5e-7 * len(problem.trips)
    seconds *= 1 if limits.method == "auto" else 1000
    usual = min(round(2 - math.log10(limits.gap)), limits.max_iterations)
    if engine == "auto" and usual * seconds < START_UP_SECONDS:
        trial = min(max(usual, round(START_UP_SECONDS / seconds / 20)), limits.max_iterations)
        solution, used = run(limits._replace(max_iterations=trial), 0, monitor.stage(0, 0.3))
        if solution.stop != "iterations" or trial == limits.max_iterations:
            return solution, used
        monitor = monitor.stage(0.3, 1)
    return run(limits, math.inf, monitor)


def _report_stop(solution: Solution, limits: Settings, engine: str, monitor: Monitor) -> None:
    reached = f"relative gap {solution.gaps[-1]:.2g} after {count(len(solution.gaps), 'iteration')}"
    if solution.stop == "gap":
        monitor.info(f"Converged to {reached}, in {solution.seconds[-1]:.2f} s on the {engine} engine.")
    else:
        monitor.warn(
            f"Not converged: stopped by {_STOPS[solution.stop]} at {reached}, short of {limits.gap:g}. "
            "The flows are not yet an equilibrium. Raise the limit, or accept a larger gap."
        )
