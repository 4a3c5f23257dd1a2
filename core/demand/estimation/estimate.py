"""``estimate_matrix``: correct a prior matrix so that its assignment matches traffic counts."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import sparse

from ...appraisal.comparison.counts import Counts, read_counts
from ...appraisal.comparison.fit import Fit, count_layer, fit_of, geh
from ...appraisal.comparison.settings import GOOD_GEH, SNAP_M
from ...common.arrays import BoolArray, FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor, Silent, recording_monitor
from ...common.options import (
    AKCELIK_J,
    ENGINES,
    ESTIMATION_GAP,
    ESTIMATION_METHODS,
    PRIOR_WEIGHT,
    check_choice,
    check_range,
)
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, count, shown
from ...engines.dispatch import run_job
from ...engines.messages import Payload
from ...network.references import link_frame
from ...network.settings import NetworkSettings
from ...network.zones import zone_ids
from ...traffic.assignment.assign import iteration_seconds
from ...traffic.assignment.model import ROLES, Behaviour, TrafficModel, build_model
from ...traffic.assignment.settings import Settings
from .job import estimate_job
from .path_flow import Bell, path_flows
from .problem import LEAST_COUNT, Targets, Wish
from .result import Estimate

_COUNT_ROLES = {"count": "count", "count_direction": "direction"}
_ASSIGNMENTS = {"auto": 300, "ismo-cd": 5000, "d-ismo-cd": 5000, "path-flow": 1}  # the 5,000 are the thesis's
_MOST_ZONES_WITHOUT_PRIOR = 1000


def estimate_matrix(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame | None,
    counts: pd.DataFrame,
    *,
    turns: pd.DataFrame | None = None,
    method: str = "auto",
    prior_weight: float = PRIOR_WEIGHT,
    min_factor: float | None = None,
    max_factor: float | None = None,
    hold_out: float = 0.0,
    seed: int = 1,
    count_tolerance: float = 0.0,
    dispersion: float = 0.5,
    snap_distance: float = SNAP_M,
    max_assignments: int | None = None,
    time_limit: float | None = None,
    gap: float = ESTIMATION_GAP,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    delay_function: str = "bpr",
    akcelik_j: float = AKCELIK_J,
    period: float = 1.0,
    engine: str = "auto",
    threads: int = 0,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> Estimate:
    """Scale each pair's trips so that the equilibrium's flows come near the counts, and they stay near the prior.

    >>> town = sample_town()
    >>> estimate_matrix(town.roads, town.zones, town.demand, town.counts).fit.geh_under_5
    1.0

    Args:
        roads, zones, turns: as for ``assign``.
        demand: the prior. Only ``"path-flow"`` can do without one.
        counts: ``count`` and perhaps ``weight``, by link or as points; as for ``compare_flows``.
        method: ``"auto"``; ``"ismo-cd"`` or ``"d-ismo-cd"`` (Galligari, 2017); or ``"path-flow"`` (Bell et al., 1994).
        prior_weight: of staying near the prior, against fitting the counts; 0 turns it off.
        min_factor, max_factor: bounds on each pair's trips, as multiples of the prior's.
        hold_out, seed: per cent of the counts, drawn at random, that are not fitted and so test the fit.
        count_tolerance, dispersion: of ``"path-flow"``: per cent by which a count may be missed, and the logit
            parameter per minute.
        max_assignments, time_limit: stop here at the latest; by default after 300, or 5,000 for the thesis's methods.
        fields: as for ``assign``, and also ``count`` and ``count_direction``.
        The rest are as for ``assign``.
    """
    log, fields = recording_monitor(monitor), checked_fields(fields, (*ROLES, *_COUNT_ROLES))
    check_choice("method", method, ESTIMATION_METHODS)
    check_choice("engine", engine, ENGINES)
    wish = Wish(
        method,
        prior_weight,
        min_factor or 0.0,
        math.inf if max_factor is None else max_factor,
        int(max_assignments or _ASSIGNMENTS[method]),
        time_limit or math.inf,
    )
    _check(wish, demand is not None, hold_out, count_tolerance, dispersion, seed)
    settings, own = (
        Settings(gap=gap, threads=threads).checked(),
        {role: fields[role] for role in fields if role in ROLES},
    )
    behaviour = Behaviour(
        distance_weight, toll_weight, delay_function=delay_function, akcelik_j=akcelik_j, period=period
    )
    table = Table(
        counts, "Counts", "count", {_COUNT_ROLES[role]: fields[role] for role in fields if role in _COUNT_ROLES}, log
    )
    model = build_model(
        roads, zones, _all_pairs(zones, own) if demand is None else demand, turns, behaviour, network, own, log
    )
    if not len(model.problem.trips):
        raise InputError("Demand: there are no trips between zones, so there is nothing to correct.")
    net, links = model.net, link_frame(model.net)
    sites = read_counts(table, links, net.lines, net.ruler, net.column("connector"), snap_distance)
    is_held = _held_out(len(sites.observed), hold_out, seed)
    on_edges, preload = _on_edges(model, sites), model.problem.preload
    weight = sites.weight / np.maximum(sites.observed, LEAST_COUNT)
    targets = Targets(on_edges[~is_held], (sites.observed - on_edges @ preload)[~is_held], weight[~is_held])

    if method == "path-flow":
        bell = Bell(dispersion, count_tolerance / 100, demand is not None, wish.seconds)
        found, engine = path_flows(model.problem, targets, bell, log.stage(0.05, 0.95)), "stock"
    else:
        payload = model.problem.packed() | targets.packed() | {"settings": settings._asdict(), "wish": wish._asdict()}
        seconds = iteration_seconds(model.problem, settings) * (60 if method == "auto" else 3 * wish.assignments)
        found, engine = run_job(estimate_job, payload, engine, seconds, log.stage(0.05, 0.95))

    after = on_edges @ (found["flow"] + preload)
    before = None if found["first_flow"] is None else on_edges @ (found["first_flow"] + preload)
    layer = count_layer(sites, after, links, net.lines, net.crs, _more_columns(sites, before, is_held))
    _tell(model, sites, found, after, before, is_held, log)

    def fit(modelled: FloatArray | None, which: BoolArray) -> Fit | None:
        return fit_of(modelled[which], sites.observed[which]) if modelled is not None and which.any() else None

    return Estimate(
        matrix=_matrix(model, found["trips"], demand is not None),
        counts=layer,
        history=pd.DataFrame({"assignment": np.arange(len(found["history"])) + 1, "objective": found["history"]}),
        fit=fit_of(after[~is_held], sites.observed[~is_held]),
        fit_before=fit(before, ~is_held),
        test=fit(after, is_held),
        test_before=fit(before, is_held),
        method=method,
        engine=engine,
        assignments=len(found["history"]),
        solve_seconds=found["seconds"],
        notes=tuple(log.notes),
    )


def _check(wish: Wish, has_prior: bool, hold_out: float, tolerance: float, dispersion: float, seed: int) -> None:
    for name, value in (
        ("prior's weight", wish.prior_weight),
        ("seed", seed),
        ("number of assignments", wish.assignments),
    ):
        check_range(name, value)
    check_range("dispersion", dispersion, above=True)
    check_range("time limit", min(wish.seconds, 1), above=True)
    for name, value in (("share of counts to hold out", hold_out), ("tolerance of the counts", tolerance)):
        if not 0 <= value < 100:
            raise InputError(f"The {name} is {shown(value)}. Give per cent, from 0 to under 100.")
    if not 0 <= wish.least_factor <= 1 <= wish.most_factor:
        raise InputError(
            f"The least and greatest factors are {shown(wish.least_factor)} and {shown(wish.most_factor)}. They are "
            "multiples of the prior's trips, and must take in 1, as 0.5 and 2 do."
        )
    if wish.method == "path-flow" and (wish.least_factor or wish.most_factor < math.inf):
        raise InputError('The method "path-flow" has no bounds on the trips. Clear the factors, or choose "auto".')
    if wish.method != "path-flow" and not has_prior:
        raise InputError(f'The method "{wish.method}" needs a prior matrix. Give one, or choose "path-flow".')


def _all_pairs(zones: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    table = Table(zones, "Zones", "zone", fields, Silent())
    if len(table) > _MOST_ZONES_WITHOUT_PRIOR:
        table.fail(
            f"there are {len(table):,}, and without a prior the limit is {_MOST_ZONES_WITHOUT_PRIOR:,}. Give one."
        )
    names, (origin, destination) = zone_ids(table).values(), np.nonzero(~np.eye(len(table), dtype=bool))
    return pd.DataFrame({"origin": names[origin], "destination": names[destination], "trips": 1.0})


def _held_out(size: int, per_cent: float, seed: int) -> BoolArray:
    number = max(round(size * per_cent / 100), per_cent > 0)
    if number >= size:
        raise InputError(
            f"Holding out {amount(per_cent)}% of {count(size, 'count')} leaves none to fit. Hold out fewer."
        )
    return np.random.default_rng(int(seed)).permutation(size) < number


def _on_edges(model: TrafficModel, sites: Counts) -> sparse.csr_matrix:
    matrix = sites.matrix[:, model.graph.links].tocsr()
    matrix.resize(matrix.shape[0], len(model.graph.tail))
    return matrix


def _more_columns(sites: Counts, before: FloatArray | None, is_held: BoolArray) -> dict[str, FloatArray]:
    flow, held = np.full(len(sites.table), np.nan), np.zeros(len(sites.table), np.int64)
    error = flow.copy()
    held[sites.row] = is_held
    if before is not None:
        flow[sites.row], error[sites.row] = before, geh(before, sites.observed)
    return {"prior_flow": flow, "prior_geh": error, "held_out": held}


def _matrix(model: TrafficModel, by_pair: FloatArray, has_prior: bool) -> pd.DataFrame:
    """Trips that need no road are kept as they are."""
    prior, names = model.classes.demand[0], model.ids.values()
    trips = prior.trips * has_prior
    trips[model.zones.node[prior.origin] != model.zones.node[prior.destination]] = model.by_demand(by_pair)
    frame = pd.DataFrame({"origin": names[prior.origin], "destination": names[prior.destination], "trips": trips})
    return (
        frame.assign(prior=prior.trips, change=trips - prior.trips)
        if has_prior
        else frame[trips > 0].reset_index(drop=True)
    )


def _tell(
    model: TrafficModel,
    sites: Counts,
    found: Payload,
    after: FloatArray,
    before: FloatArray | None,
    is_held: BoolArray,
    log: Monitor,
) -> None:
    def rows(which: BoolArray) -> BoolArray:
        return np.isin(np.arange(len(sites.table)), sites.row[which])

    if lost := int((~found["is_routed"]).sum()):
        outcome = "They get no trips." if before is None else "Their trips stay as they are."
        log.warn(f"Demand: {count(lost, 'pair has', 'pairs have')} no route. {outcome}")
    if found["was_cut_short"]:
        log.warn("The search was stopped by its limit of assignments or time. More might fit the counts better.")
    if found["unconverged"]:
        log.warn(f"{count(found['unconverged'], 'assignment')} did not reach the gap. Accept a larger one.")
    is_empty = (after == 0) & (before is None or before == 0) & (sites.observed > 0)
    sites.table.warn(rows(is_empty), "a link that no trips use", "No matrix can fit them; check the network there.")
    sites.table.warn(
        rows((geh(after, sites.observed) >= GOOD_GEH) & ~is_empty & ~is_held),
        f"a GEH of {GOOD_GEH} or more even now",
        "They may disagree with other counts, with the network, or with the prior.",
    )
