"""An instance as PyVRP's model, scaled as PyVRP's own reader does it. Covers the rules that the data's files use."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
import pyvrp
from pyvrp.constants import MAX_VALUE
from pyvrp.stop import MaxRuntime

from .routing_cases import checker, load

_TOLERANCE = 1e-6


def _scale(values: Any) -> int:
    """The least power of ten that makes the values whole, or else a thousand."""
    values = np.asarray(values)
    return next((s for s in (1, 10, 100) if np.abs(values * s - np.round(values * s)).max() < _TOLERANCE), 1000)


def _distances(problem: Any, scale: int) -> np.ndarray:
    distances = np.round(problem.metres / 1000 * scale).astype(np.int64)
    stops = len(problem.stops)
    delivery, pickup = np.array([(stop.delivery, stop.pickup) for stop in problem.stops.values()]).T
    if problem.use_all_vehicles:
        # PyVRP takes the count as an upper limit. Where the loads do not need every vehicle, a surcharge on legs
        # between stops makes each further route pay, and is the same for all plans that use every vehicle.
        (vehicle,) = problem.fleet
        if math.ceil(max(delivery.sum(), pickup.sum()) / vehicle.capacity) < vehicle.count:
            distances[:stops, :stops] += distances[stops:].max() + distances[:, stops:].max()
    if problem.pickups_last:
        distances[np.ix_(np.flatnonzero(pickup), np.flatnonzero(delivery))] = MAX_VALUE
    if not problem.pickup_routes:
        distances[stops:, np.flatnonzero((pickup > 0) & (delivery == 0))] = MAX_VALUE
    np.fill_diagonal(distances, 0)
    return distances


def solve(name: str, seconds: float, seed: int) -> tuple[list[tuple[Any, Any, list[Any]]], float]:
    """Bare routes, and the seconds of search. Building the model is not counted against PyVRP."""
    instance, _ = load(name)
    problem = checker.Checker(instance.stops, instance.depots, instance.fleet, instance.costs, **instance.options)
    stops = list(problem.stops.values())
    depots = list(problem.depots.values())
    scale = _scale(problem.minutes)
    cost_scale = _scale([vehicle.cost_per_km for vehicle in problem.fleet])

    def scaled(**values: float) -> dict[str, int]:
        return {key: round(value * scale) for key, value in values.items() if value < math.inf}

    clients = [
        pyvrp.Client(
            location,
            [round(stop.delivery * scale)],
            [round(stop.pickup * scale)],
            **scaled(service_duration=stop.service_min, tw_early=stop.earliest, tw_late=stop.latest),
        )
        for location, stop in enumerate(stops)
    ]
    profiles = []  # a row of the fleet, and the position of a depot that it may use
    for row in problem.fleet:
        profiles += [(row, at) for at, depot in enumerate(depots) if row.depot_id in (None, depot.depot_id)]
    types = [
        pyvrp.VehicleType(
            int(min(row.count, len(stops))),
            [round(row.capacity * scale)],
            start_depot=at,
            end_depot=at,
            unit_distance_cost=round(row.cost_per_km * cost_scale),
            **scaled(fixed_cost=row.fixed_cost * cost_scale, shift_duration=row.max_duration_min),
            **scaled(tw_early=depots[at].earliest, tw_late=depots[at].latest),
        )
        for row, at in profiles
    ]
    # Times are rounded up, so that what PyVRP finds feasible is so in the file's own numbers.
    durations = np.ceil(problem.minutes * scale - _TOLERANCE).astype(np.int64)
    data = pyvrp.ProblemData(
        [pyvrp.Location(getattr(place, "x", 0), getattr(place, "y", 0)) for place in stops + depots],
        clients,
        [pyvrp.Depot(len(stops) + at) for at in range(len(depots))],
        types,
        [_distances(problem, scale)],
        [durations],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about penalties at their bound; the checker reports what comes of it
        result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    routes = []
    for route in result.best.routes():
        row, at = profiles[route.vehicle_type()]
        routes.append((row.vehicle_type, depots[at].depot_id, [stops[a.idx].stop_id for a in route if a.is_client()]))
    return routes, result.runtime
