"""``tariff_zones``: fare zones and their prices, as near to today's fares as can be."""

from __future__ import annotations

import time

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import (
    ENGINES,
    FARE_WEIGHTS,
    FARE_ZONES,
    NORMS,
    SEARCH_SECONDS,
    TARIFF_METHODS,
    TARIFFS,
    check_choice,
    check_range,
)
from ...common.tables.ids import Ids
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, count, shown
from ...engines.dispatch import run_job
from ...engines.messages import Payload
from ...engines.searches import SearchLimits
from .fares import Bands, DistanceFares, read_pairs
from .outputs import numbered, tables
from .pricing import Pricer
from .problem import Rules
from .result import Tariff
from .search import search_job
from .stops import read_links, read_stops
from .study import Study

_CURVE_POINTS = 10
_MOST_FLOOR = 1000  # per cent


def tariff_zones(
    stops: pd.DataFrame,
    links: pd.DataFrame | None = None,
    fares: pd.DataFrame | None = None,
    demand: pd.DataFrame | None = None,
    *,
    max_zones: int = FARE_ZONES,
    tariff: str = "counting",
    norm: str = "max",
    weights: str = "unit",
    rising_prices: bool = True,
    price_step: float | None = None,
    revenue_floor: float | None = None,
    base_fare: float | None = None,
    fare_per_km: float | None = None,
    fare_bands: Bands | None = None,
    skip_express: bool = False,
    start: str | None = None,
    locked: str | None = None,
    price_only: bool = False,
    curve: bool = False,
    fields: Fields | None = None,
    method: str = "auto",
    engine: str = "auto",
    time_limit: float = SEARCH_SECONDS,
    max_iterations: int | None = None,
    restarts: int | None = None,
    threads: int = 0,
    seed: int = 1,
    scheduler: str | None = None,
    monitor: Monitor | None = None,
) -> Tariff:
    """Split the stops into connected zones, and price them (Galligari, 2017; Hamacher and Schumacher, 1994).

    >>> town = sample_town()
    >>> plan = tariff_zones(town.stops, town.lines, town.fares, max_zones=4, method="clustering")
    >>> len(plan.zones)
    4

    Args:
        stops: with ``stop_id``; points, polygons or no geometry.
        links: ``from_stop`` and ``to_stop``. Polygons need none: their shared borders serve.
        fares: ``origin``, ``destination`` and today's ``fare``.
        demand: ``origin``, ``destination`` and ``trips``; by default the fares' own ``trips``, if they have any.
        tariff: a price for each number of borders crossed (``"counting"``), or for each two zones (``"pairs"``).
        norm: minimise the ``"max"``, the ``"sum"`` or the ``"squares"`` of the changes.
        weights: of a pair of stops: ``"unit"``, its ``"demand"``, or ``"relative"``, which is 1 / fare.
        rising_prices: no price is lower than one for fewer borders.
        price_step: all prices are multiples of it.
        revenue_floor: the least revenue, in per cent of today's.
        base_fare, fare_per_km, fare_bands: today's fares from the distance over the links, in place of ``fares``.
            Bands are pairs of (up to so many km, fare), or text such as ``"3:1.50; 10:2.20"``.
        skip_express: leave out the links whose ``express`` is true.
        start, locked: columns of ``stops`` with a given zone, and whether the stop must stay in it.
        price_only: price the given zones, and do not change them.
        curve: also solve for fewer zones, in half of the time.
        fields: your own column names for ``stop_id``, ``fare`` and ``trips``.
        method: ``"auto"``, ``"zp-ils"``, ``"greedy"``, ``"clustering"`` or ``"spanning-tree"``.
        max_iterations: moves of ``auto``, or rounds of ``zp-ils``. With it, the same seed gives the same zones.
        engine, time_limit, restarts, threads, scheduler, monitor: as for ``district``.
    """
    log, fields = recording_monitor(monitor), checked_fields(fields, ("stop_id", "fare", "trips"))
    for name, value, choices in (
        ("tariff", tariff, TARIFFS),
        ("norm", norm, NORMS),
        ("kind of weights", weights, FARE_WEIGHTS),
        ("method", method, TARIFF_METHODS),
        ("engine", engine, ENGINES),
    ):
        check_choice(name, value, choices)
    check_range("greatest number of zones", max_zones, 1)
    check_range("price step", price_step or 0)
    if not 0 <= (revenue_floor or 0) <= _MOST_FLOOR or 0 < (revenue_floor or 0) <= 2:
        raise InputError(f"The revenue floor is {shown(revenue_floor)}. Give it in per cent of today's, such as 100.")
    if price_only and not start:
        raise InputError("To price given zones, choose the field of the stops that holds them.")
    limits = SearchLimits.checked(method, time_limit, max_iterations, restarts, threads, seed, scheduler)

    chosen = {role: column for role, column in {"start": start, "locked": locked}.items() if column}
    table = Table(stops, "Stops", "stop", {**fields, **chosen}, log)
    places, rule = read_stops(table), DistanceFares(base_fare, fare_per_km, fare_bands)
    given = Ids(stops[table.require("start")]) if start else None
    held = table.flags(table.require("locked")) if locked else np.zeros(len(table), bool)
    table.log_columns()
    network = read_links(places, links, skip_express, rule.is_given)
    study = Study(places, network, read_pairs(places, network, fares, rule, demand, fields), weights, given, held)
    if revenue_floor and study.pairs.trips is None:
        log.warn("There is no demand, so the revenue floor counts one rider for each pair of stops.")
    if 0 < (dearest := float(study.pairs.fare.max())) < (price_step or 0):
        log.warn(f"The price step is more than the dearest fare, {amount(dearest)}. Give it in the fares' unit.")
    rules = Rules(tariff, norm, bool(rising_prices), float(price_step or 0), (revenue_floor or 0) / 100)
    problem, zoning = study.problem(rules, int(max_zones), limits.seed, price_only)
    pricer, points = Pricer(problem, log), []
    found: Payload

    if given is not None and zoning is not None and price_only:
        names, method, engine, found = given.values(), "none", "stock", {"moves": 0, "seconds": 0.0}
    else:
        fewer = np.linspace(study.least_zones(problem), problem.most_zones, _CURVE_POINTS if curve else 0)
        counts = sorted({problem.most_zones, *np.round(fewer).astype(int).tolist()}, reverse=True)
        payload = problem.packed() | {"start": zoning, "counts": counts, "limits": limits._asdict()}
        guess = 2e-5 * (limits.iterations or 1000 * len(table) ** 2) * (method == "auto")
        found, engine = run_job(search_job, payload, engine, guess, log.stage(0.03, 0.95))
        if limits.iterations and not found["is_complete"]:
            limits.warn_if_cut_short(limits.seconds, 0, log)
        if curve:
            points = [(most, pricer.price(own, prove=True).score[0]) for most, own in zip(counts, found["zonings"])]
        zoning, names = numbered(study, problem, found["zonings"][0])
    started = time.perf_counter()
    made = tables(study, pricer, zoning, names)
    log.info(f"{count(len(names), 'zone')}, with objective {amount(made.objective)}.")
    return Tariff(
        *made[:4],
        curve=pd.DataFrame(points[::-1], columns=["zones", "objective"]),
        objective=made.objective,
        revenue_before=float(study.riders @ study.pairs.fare),
        revenue=float(study.riders @ made.changes["price"].to_numpy()),
        tariff=tariff,
        norm=norm,
        weights=weights,
        method=method,
        engine=engine,
        moves=int(found["moves"]),
        solve_seconds=found["seconds"] or time.perf_counter() - started,
        notes=tuple(log.notes),
    )
