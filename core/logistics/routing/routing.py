"""``route_vehicles``: routes for a fleet, from its depots to its stops."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import ENGINES, SEARCH_SECONDS, check_choice, check_range
from ...common.tables.table import Fields, checked_fields
from ...common.units import MINUTES
from ...common.wording import amount, count
from ...engines.dispatch import run_job
from ...engines.searches import SearchLimits
from ...network import roads as road_columns
from ...network.road_travel import RoadInputs, road_travel
from ...network.settings import STRAIGHT_KMH, TRAVEL_TIMES, NetworkSettings
from ...network.travel import TravelMatrices, cost_table_travel, straight_travel
from .inputs import (
    DEPOT_ROLES,
    STOP_ROLES,
    Fleet,
    fleet_profiles,
    read_fleet,
    read_places,
    read_sites,
    with_objective_rates,
)
from .options import (
    ALLOW_PICKUP_ROUTES,
    BACKHAULS,
    MAX_ROUTING_PLACES,
    ROUTING_METHODS,
    ROUTING_OBJECTIVES,
    STREET_SIDES,
)
from .outputs import plan_tables
from .problem import NO_DEADLINE, UNREACHABLE, Places, Plan, Problem
from .result import Routing
from .screening import screen_stops
from .search import SearchAnswer, SearchRequest, estimate_stock_seconds, search_job


def route_vehicles(
    stops: pd.DataFrame,
    depots: pd.DataFrame,
    fleet: pd.DataFrame | None = None,
    *,
    capacity: float | None = None,
    vehicles: int | None = None,
    roads: pd.DataFrame | None = None,
    turns: pd.DataFrame | None = None,
    costs: pd.DataFrame | None = None,
    minimize: str = ROUTING_OBJECTIVES[0],
    backhauls: str = BACKHAULS[0],
    pickup_routes: bool = ALLOW_PICKUP_ROUTES,
    open_routes: bool = False,
    use_all_vehicles: bool = False,
    max_duration: float | None = None,
    times: str = "auto",
    side: str = STREET_SIDES[0],
    speed: float = STRAIGHT_KMH,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    method: str = ROUTING_METHODS[0],
    engine: str = "auto",
    time_limit: float = SEARCH_SECONDS,
    max_iterations: int | None = None,
    restarts: int | None = None,
    threads: int = 0,
    seed: int = 1,
    scheduler: str | None = None,
    monitor: Monitor | None = None,
) -> Routing:
    """Plan routes that serve as many stops as can be served, and those at the least cost.

    This is the vehicle routing problem (VRP) with capacities, time windows, backhauls, several depots and a mixed
    fleet. Each vehicle drives one route. The default method is ruin and recreate under simulated annealing
    (Christiaens and Vanden Berghe, 2020), from Clarke and Wright's savings. A time of day is minutes after midnight,
    or a clock time such as "8:30".

    Args:
        stops: ``stop_id``, and any of ``delivery`` and ``pickup`` (in one unit), ``service_min``, and ``earliest`` and
            ``latest`` for the start of service. They need a geometry or a ``node_id``, unless ``costs`` is given.
        depots: ``depot_id``, and the opening hours as ``earliest`` and ``latest``. They are located like the stops.
        fleet: a row for each ``vehicle_type``, with its ``capacity`` and any of ``count``, ``fixed_cost``,
            ``cost_per_km``, ``cost_per_hour``, ``max_duration_min`` and ``depot_id``. With neither rate, a kilometre
            costs 1.
        capacity: in place of ``fleet``, what each vehicle holds, in the stops' unit. None is unlimited.
        vehicles: in place of ``fleet``, how many vehicles there are. None is as many as are needed.
        roads: the road lines to drive on, with their directions, and speeds or times; see ``build_network``.
        turns: bans and penalties on the roads: ``from_link``, ``to_link``, and any of ``via_node``, ``banned`` and
            ``penalty_min``.
        costs: in place of roads, a row for each pair of stops and depots: ``origin``, ``destination``, and
            ``time_min``, ``length_m`` or both. With neither roads nor costs, vehicles go in straight lines.
        minimize: the fleet's ``"cost"``, the shifts' ``"time"`` in minutes, or the ``"distance"`` in km.
        backhauls: pickups are ``"mixed"`` with deliveries, or come ``"last"``.
        pickup_routes: with pickups last, whether a route may have nothing else.
        open_routes: whether routes end at their last stop, and do not return to the depot.
        use_all_vehicles: whether there must be exactly as many routes as vehicles.
        max_duration: the longest shift in minutes, whatever the fleet allows.
        times: the roads' ``"free"`` flow times, or the ``"loaded"`` times of an assignment's links. ``"auto"`` takes
            loaded times if the roads have them.
        side: on a two-way street, the stop must be on the vehicle's ``"right"`` or ``"left"``, or on ``"either"``.
        speed: in km/h, along straight lines and for a cost table without times.
        network: how the roads are read and joined.
        fields: your column names, by standard name, for the stops' columns, ``depot_id`` and the roads' columns.
        method: ``"auto"`` is the simulated annealing. ``"tabu"`` is the tabu search of Gendreau, Hertz and Laporte
            (1994), to which it adds restarts from the perturbed best plan. ``"exact"`` is branch and cut on the model
            of Toth and Vigo (1994), for one vehicle type at one depot and up to 150 stops.
        engine: ``"stock"``, ``"compiled"`` (which needs numba), or ``"auto"`` to choose by the problem's size.
        time_limit: for the whole search, in seconds. A small problem ends sooner.
        max_iterations: for each independent search. With it, the same seed gives the same routes.
        restarts: the number of independent searches. By default one for each thread, or one under ``max_iterations``.
        threads: how many searches run at once; 0 is one for each core.
        seed: of the random numbers.
        scheduler: the address of a Dask scheduler that you trust, on whose cluster the searches then run.
        monitor: receives the log and the progress, and can cancel the run.

    Returns:
        The routes, their visits and the unserved stops.

    Raises:
        InputError: if a table or an option is not valid, or the exact method cannot handle the problem.
        EngineError: if the compiled engine is asked for and is not available.

    Example:
        >>> town = sample_town()
        >>> plan = route_vehicles(town.customers, town.depots, town.fleet, roads=town.roads, max_iterations=500)
        >>> len(plan.visits), len(plan.unserved)
        (80, 0)
    """
    log = recording_monitor(monitor)
    fields = checked_fields(fields, (*road_columns.ROLES, *STOP_ROLES, *DEPOT_ROLES))
    check_choice("criterion", minimize, ROUTING_OBJECTIVES)
    check_choice("rule for backhauls", backhauls, BACKHAULS)
    check_choice("times", times, TRAVEL_TIMES)
    check_choice("side of the street", side, STREET_SIDES)
    check_choice("method", method, ROUTING_METHODS)
    check_choice("engine", engine, ENGINES)
    check_range("speed", speed, above=True)
    limits = SearchLimits.checked(
        method=method,
        seconds=time_limit,
        iterations=max_iterations,
        restarts=restarts,
        threads=threads,
        seed=seed,
        scheduler=scheduler,
    )
    if roads is not None and costs is not None:
        raise InputError("Give either roads or a cost table, not both.")
    if roads is None and turns is not None:
        log.warn("Turns: there are no roads, so they play no part.")

    stop_sites = read_sites(stops, "stop", fields, log)
    depot_sites = read_sites(depots, "depot", fields, log)
    if len(stops) + len(depots) > MAX_ROUTING_PLACES:
        raise InputError(f"There are over {MAX_ROUTING_PLACES:,} stops and depots. Plan one area or day at a time.")
    places = read_places(stop_sites, depot_sites, backhauls)
    vehicle_types = read_fleet(fleet, depot_sites, capacity=capacity, vehicles=vehicles, max_duration=max_duration)
    _check_loads(places, vehicle_types, log)
    vehicle_count = vehicle_types.vehicles.sum()
    if use_all_vehicles and vehicle_count > len(stops):
        raise InputError(
            f"To use all vehicles, give their number, which cannot be more than the {count(len(stops), 'stop')}."
        )

    if roads is not None:
        settings = network or NetworkSettings()
        road_inputs = RoadInputs(roads=roads, turns=turns, times=times, side=side, settings=settings, fields=fields)
        path_criterion = "distance" if minimize == "distance" else "time"
        travel = road_travel([stop_sites.table, depot_sites.table], road_inputs, path_criterion, log.stage(0, 0.1))
    elif costs is not None:
        travel = cost_table_travel(stop_sites.without_windows(), depot_sites.without_windows(), costs, open_routes)
    else:
        travel = straight_travel(stop_sites.without_windows(), depot_sites.without_windows(), speed)
    has_km = travel.km is not None
    vehicle_types = with_objective_rates(vehicle_types, minimize, has_km, log)
    km, minutes = _flat_matrices(travel, vehicle_types, speed, log)
    travel = travel._replace(km=km if has_km else None, minutes=minutes)  # frees the first copies

    profiles = fleet_profiles(vehicle_types, stop_count=len(stops), depot_count=len(depots), open_routes=open_routes)
    has_time_limits = (places.latest < NO_DEADLINE).any() or (profiles.max_duration < NO_DEADLINE).any()
    problem = Problem(
        stop_count=len(stops),
        place_count=len(places.phase),
        km=km,
        minutes=minutes,
        places=places,
        profiles=profiles,
        vehicles=np.minimum(vehicle_types.vehicles, len(stops)).astype(np.int64),
        is_timed=bool(has_time_limits or profiles.per_minute.any()),
        uses_all_vehicles=bool(use_all_vehicles),
        needs_delivery=backhauls == "last" and not pickup_routes,
    )
    screening = screen_stops(problem)
    answer, engine = _search(SearchRequest(problem=screening.problem, limits=limits), engine, log.stage(0.1, 0.95))

    tables = plan_tables(answer.plan, screening, stop_sites, depot_sites, vehicle_types, travel)
    route_count = len(tables.routes)
    total_cost = float(tables.routes["cost"].sum())
    if use_all_vehicles and route_count < vehicle_count:
        log.warn(f"No plan was found that uses all {vehicle_count:.0f} vehicles. This one has {route_count}.")
    log.info(f"{count(route_count, 'route')}, with a total {minimize} of {amount(total_cost)}.")
    bound = _reported_bound(answer, screening.problem, total_cost, log)
    return Routing(
        routes=tables.routes,
        visits=tables.visits,
        unserved=tables.unserved,
        total_cost=total_cost,
        bound=bound,
        minimize=minimize,
        method=method,
        engine=engine,
        iterations=sum(answer.iterations),
        solve_seconds=answer.seconds,
        notes=tuple(log.notes),
    )


def _check_loads(places: Places, fleet: Fleet, monitor: Monitor) -> None:
    has_loads = places.delivery.any() or places.pickup.any()
    has_capacity = np.isfinite(fleet.capacity).any()
    if has_capacity and not has_loads:
        monitor.warn('Stops: none has a "delivery" or a "pickup", so the capacity plays no part. Check the fields.')
    elif has_loads and not has_capacity:
        monitor.warn("No capacity is given, so a vehicle can carry any load.")


def _flat_matrices(
    travel: TravelMatrices, fleet: Fleet, speed: float, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """``Problem.km`` and ``Problem.minutes``, with the dummy depot as the last place."""
    km = travel.km
    minutes = travel.minutes
    if km is None and fleet.per_km.any():
        raise InputError('The ways have no lengths, which the cost needs. Give a field "length_m", or minimise time.')
    if minutes is None and km is not None:
        monitor.warn(f'Costs: there is no field "time_min", so times follow from the lengths at {amount(speed)} km/h.')
        minutes = km * (MINUTES["h"] / speed)
    minutes = np.pad(minutes, (0, 1))  # type: ignore[arg-type]  # a Travel has at least one of the two
    km = np.zeros(minutes.shape) if km is None else np.pad(km, (0, 1))
    is_unreachable = np.isnan(km) | np.isnan(minutes)
    for matrix in (km, minutes):
        matrix[is_unreachable] = UNREACHABLE
        np.fill_diagonal(matrix, 0)
    return km.ravel(), minutes.ravel()


def _search(request: SearchRequest, engine: str, monitor: Monitor) -> tuple[SearchAnswer, str]:
    """The answer, and the engine that found it."""
    if not request.problem.stop_count:
        return SearchAnswer(plan=Plan.from_routes([]), iterations=[], seconds=0.0), "stock"
    if request.limits.method == "exact":
        from .exact.branch_and_cut import unsupported_feature  # SciPy's optimisers are slow to import

        feature = unsupported_feature(request.problem)
        if feature is not None:
            raise InputError(f'The exact method cannot handle {feature}. Choose the method "auto".')
    answer, engine = run_job(search_job, request, engine, estimate_stock_seconds(request), monitor)
    monitor.info(f"Made {sum(answer.iterations):,} trials in {answer.seconds:.1f} s on the {engine} engine.")
    request.limits.warn_if_cut_short(answer.seconds, min(answer.iterations), monitor)
    return answer, engine


def _reported_bound(answer: SearchAnswer, problem: Problem, total_cost: float, monitor: Monitor) -> float:
    """The exact method's bound holds for plans that serve every possible stop with the vehicles asked for."""
    if answer.lower_bound is None:
        return math.nan
    if not answer.plan.score(problem).is_complete:
        outcome = "proved that there is none" if answer.lower_bound == math.inf else "ran out of time"
        monitor.warn(f"Seeking a plan for all stops, the exact method {outcome}. This one is not proved best.")
        return math.nan
    if answer.is_optimal:
        monitor.info("The plan is proved optimal.")
        return total_cost
    bound = min(answer.lower_bound, total_cost)
    gap = 1 - bound / (total_cost or 1)
    monitor.warn(f"The plan is not proved optimal. None costs under {amount(bound)}, a gap of {gap:.2%}.")
    return bound
