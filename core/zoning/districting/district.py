"""``district``: merge zones into connected districts."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.connectivity import connected_components
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import (
    DISTRICT_METHODS,
    DISTRICT_WEIGHTS,
    ENGINES,
    ISLANDS,
    SEARCH_SECONDS,
    check_choice,
    check_range,
)
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from ...common.wording import amount
from ...common.wording import count as counted
from ...engines.dispatch import run_job
from ...engines.searches import SearchLimits
from ..contiguity.plans import pieces
from ..contiguity.zone_map import read_map
from .links import zone_links
from .objective import NO_CEILING, all_weight_sets, ceiling, weight_shares
from .outputs import Found, districting
from .result import Districting
from .search import most_moves, search_job
from .start import enclosers, first_plan
from .study import NO_DISTRICT, Study, read_ids, read_labels, read_people, read_values


def district(
    zones: pd.DataFrame,
    count: int | None = None,
    *,
    zone_id: str | None = None,
    population: str | None = None,
    variables: Sequence[str] = (),
    standardise: bool = True,
    weights: Sequence[float] = DISTRICT_WEIGHTS,
    allow_enclaves: bool = False,
    min_population: float | None = None,
    max_population: float | None = None,
    max_inequality: float | None = None,
    barriers: pd.DataFrame | None = None,
    group: str | None = None,
    links: pd.DataFrame | None = None,
    tolerance: float | None = None,
    islands: str = "join",
    start: str | None = None,
    locked: str | None = None,
    score_only: bool = False,
    trade_offs: bool = False,
    method: str = "auto",
    engine: str = "auto",
    time_limit: float = SEARCH_SECONDS,
    max_iterations: int | None = None,
    restarts: int | None = None,
    threads: int = 0,
    seed: int = 1,
    scheduler: str | None = None,
    monitor: Monitor | None = None,
) -> Districting:
    """Minimise a weighted sum of Ricca's indices: inertia, non-compactness and population inequality.

    >>> plan = district(sample_town().zones, 8, population="population", variables=["jobs"], max_iterations=20_000)
    >>> len(plan.districts)
    8

    Args:
        zones: polygons.
        count: the number of districts; by default that of the starting plan.
        zone_id, population, variables: columns of ``zones``. A criterion that lacks its column is left out.
        standardise: whether to scale each variable to a standard deviation of 1.
        weights: of the three indices, in that order.
        allow_enclaves: whether a district may lie wholly inside another.
        min_population, max_population: of a district.
        max_inequality: the search stays under this index if it can; 2 sets no limit. By default, for
            ten or more districts from a random start, it is nine tenths of that start's.
        barriers: lines that no district may cross.
        group: a column whose values no district may mix.
        links: ``from_zone`` and ``to_zone``, in place of the borders; an edited ``links`` of an earlier result.
        tolerance: outlines this many metres apart still count as a border.
        islands: ``"join"`` them to the nearest zone, or keep them ``"separate"``.
        start, locked: columns with a starting district, which may be blank, and whether the zone must stay in it.
        score_only: rate the starting plan, and do not change it.
        trade_offs: also run the paper's twelve sets of weights, and return the non-dominated plans.
        method: ``"auto"``, or the paper's ``"old-bachelor"``.
        time_limit: seconds for the whole search.
        max_iterations: moves for each search. With it, the same seed gives the same plan.
        restarts: independent searches; by default one for each thread, or just one with ``max_iterations``.
        scheduler: the address of a Dask cluster on which to run them.
        engine, threads, monitor: as for ``assign``.
    """
    log = recording_monitor(monitor)
    for name, value, choices in (
        ("method", method, DISTRICT_METHODS),
        ("engine", engine, ENGINES),
        ("rule for islands", islands, ISLANDS),
    ):
        check_choice(name, value, choices)
    numbers = {"tolerance": tolerance, "least population": min_population, "greatest inequality": max_inequality}
    for name, number in numbers.items():
        check_range(name, number or 0)
    limits = SearchLimits.checked(method, time_limit, max_iterations, restarts, threads, seed, scheduler)

    columns = {"zone_id": zone_id, "population": population, "group": group, "start": start, "locked": locked}
    table = Table(zones, "Zones", "zone", {role: column for role, column in columns.items() if column}, log)
    ids, people = read_ids(table), read_people(table)
    values = read_values(table, [variables] if isinstance(variables, str) else variables, standardise)
    given, kinds = read_labels(table, "start"), read_labels(table, "group")
    plan = np.full(len(table), NO_DISTRICT) if given is None else given.numbers
    held = table.flags(table.require("locked")) if locked else np.zeros(len(table), bool)
    table.reject(held & (plan == NO_DISTRICT), "a lock, but no starting district", "Give them one in a start field.")
    if kinds is not None:
        table.warn(kinds.numbers == NO_DISTRICT, f'no value in the field "{group}"', "They form a group of their own.")
    table.log_columns()
    wanted = _count(count, given, score_only)
    available = np.array([values.size > 0, True, people is not None])
    shares = weight_shares(weights, available, log)
    bounds = _bounds(min_population, max_population, people is not None)

    zone_map, xyz = read_map(table, tolerance, links is not None)
    net = zone_links(table, ids, zone_map, links, barriers, 0 * plan if kinds is None else kinds.numbers, islands)
    usable = net.pairs[net.usable]
    part = connected_components(usable[:, 0], usable[:, 1], len(table))
    counts = np.ones(len(table)) if people is None else people
    study = Study(
        table,
        values,
        counts,
        people is not None,
        xyz,
        usable,
        net.touching,
        net.outside,
        part,
        plan,
        held,
        bounds,
        allow_enclaves,
    )

    sets = all_weight_sets(shares, available) if trade_offs and not score_only else shares[None]
    aims, before = np.column_stack([sets, np.full(len(sets), NO_CEILING)]), plan
    if score_only:
        table.reject(plan == NO_DISTRICT, f'no district in the field "{start}"', "Fill it, to score the plan.")
        _warn_of_faults(study)
        found = Found(plan[None], aims, np.zeros(0), 0, 0.0, "none", "stock")
    else:
        before = first_plan(study, wanted, np.random.default_rng(seed), log)
        aims[0, 3] = ceiling(max_inequality, shares, study.rated(before), given is None, log)
        found = _search(study, before, aims, limits, engine, log.stage(0.05, 0.95))
    links_layer = net.layer(ids.values(), zone_map, table.frame.crs, log)
    return districting(study, zone_map, links_layer, given, before, found, aims[0], trade_offs, log)


def _count(count: int | None, given: Ids | None, score_only: bool) -> int:
    if given is None and (score_only or count is None):
        need = "To score a plan, choose its field as" if score_only else "Give the number of districts, or"
        raise InputError(f"{need} a starting plan.")
    if given is not None and not len(given) and (score_only or count is None):
        raise InputError(
            "Zones: the starting plan's field is blank everywhere. Fill it, or give the number of districts."
        )
    wanted = len(given) if given is not None and (count is None or score_only) else count or 0
    check_range("number of districts", wanted, 1)
    return int(wanted)


def _bounds(least: float | None, most: float | None, has_people: bool) -> tuple[float, float]:
    if (least or most is not None) and not has_people:
        raise InputError("A least or greatest population needs a population field. Choose one.")
    if most is not None:
        check_range("greatest population", most, above=True)
        if most < (least or 0):
            raise InputError(f"The least population, {amount(least or 0)}, is above the greatest, {amount(most)}.")
    return float(least or 0), math.inf if most is None else float(most)


def _search(
    study: Study, plan: IntArray, weights: FloatArray, limits: SearchLimits, engine: str, monitor: Monitor
) -> Found:
    payload = study.packed() | {
        "start": plan,
        "count": int(plan.max()) + 1,
        "weights": weights,
        "limits": limits._asdict(),
    }
    moves = most_moves(limits, len(plan)) * len(weights)
    found, engine = run_job(search_job, payload, engine, 3e-5 * moves, monitor)
    monitor.info(f"Tried {sum(found['moves']):,} moves in {found['seconds']:.1f} s on the {engine} engine.")
    limits.warn_if_cut_short(found["seconds"], min(found["moves"]), monitor)
    lawful = np.array([not _misfits(study, candidate).any() for candidate in found["plans"]])
    if not lawful.any():
        outside = counted(int(_misfits(study, found["plans"][0]).sum()), "district stays", "districts stay")
        raise InputError(
            f"No plan was found within the least and greatest population: {outside} outside. "
            "Widen the two, or raise the time limit."
            + " Each separate part has a fixed number of districts; a starting plan can set it."
            * bool(study.part.max())
        )
    plans, history, moves = found["plans"][lawful], found["history"][0], sum(found["moves"])
    return Found(plans, weights[lawful], history, moves, found["seconds"], limits.method, engine)


def _misfits(study: Study, district: IntArray) -> np.ndarray:
    people, (least, most) = np.bincount(district, study.people), study.bounds
    return (people < least * (1 - 1e-12)) | (people > most * (1 + 1e-12))


def _warn_of_faults(study: Study) -> None:
    plan, piece = study.start, pieces(study.usable, study.start)
    is_split = np.bincount(plan[np.unique(piece, return_index=True)[1]]) > 1
    faults = {
        "a district that is not connected": is_split,
        "a district that is enclosed by another": (enclosers(study, plan) != NO_DISTRICT) & (not study.allow_enclaves),
        "a district outside the least and greatest population": _misfits(study, plan),
    }
    for fault, districts in faults.items():
        study.table.warn(districts[plan], fault, "The plan is scored as it is.", study.table.fields["start"])
