"""``gravity``: distribute trip ends over the costs between zones."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...common.arrays import FloatArray, ratio_or_zero
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice, check_range
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, count, shown
from ...formats.matrices.matrix import Matrix
from ..balancing.options import RULES
from ..balancing.totals import TripEnds, reconciled
from ..options import CONSTRAINTS, DEFAULT_PARAMETERS, FUNCTIONS, INTRAZONAL, MOST_ZONES
from ..result import Gravity
from . import study
from .calibration import fit_mean, fit_trips
from .distribution import Model, summed
from .lengths import compare

_ROLES = ("zone_id", "productions", "attractions", "district", "cost", "origin", "destination", "trips")
_NAMES = ("alpha", "beta")
_TRAPPED = 0.1  # of the zones; with more, the costs run one way by design and not by a flaw of the roads
_NOTABLE = 0.01  # a change in a trip end that is worth naming its zone


def gravity(
    totals: pd.DataFrame,
    costs: pd.DataFrame | None = None,
    observed: pd.DataFrame | None = None,
    *,
    function: str = "exponential",
    constraint: str = "both",
    alpha: float | None = None,
    beta: float | None = None,
    mean_cost: float | None = None,
    factor: float = 1.0,
    rule: str = "productions",
    intrazonal: str = "nearest",
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> Gravity:
    """Send trips between zones in proportion to their trip ends and to ``cost ** -alpha * exp(-beta * cost)``.

    >>> town = sample_town()
    >>> round(gravity(town.zones, cost_matrix(town.roads, town.zones).matrix, mean_cost=3).mean_cost, 3)
    3.0

    Args:
        totals: ``zone_id``, ``productions`` and ``attractions``, or else ``population`` and ``jobs``.
        costs: ``origin``, ``destination`` and a cost, blank for no route. By default, straight lines in km.
        observed: trips to compare with, and to calibrate the parameters that are not given.
        function: ``exponential`` has ``beta``, ``power`` has ``alpha``, and ``combined`` has both.
        constraint: the ends whose totals are met: ``both``, ``origins`` or ``destinations``.
        mean_cost: calibrates one parameter, in place of ``observed``.
        factor: trips for each unit of the trip ends, such as peak-hour car trips per resident.
        rule: with both ends constrained, whose sum holds: ``productions``, ``attractions``, ``mean`` or ``neither``.
        intrazonal: ``nearest`` turns a zero or blank into half the cost to the nearest zone; ``given``; or ``none``.
        fields: other names for ``zone_id``, ``productions``, ``attractions`` and ``cost``, and for the observed
            ``origin``, ``destination`` and ``trips``. Naming a ``district`` calibrates on districts.
    """
    check_choice("function", function, FUNCTIONS)
    check_choice("constraint", constraint, CONSTRAINTS)
    check_choice("intrazonal rule", intrazonal, INTRAZONAL)
    check_choice("ruling side", rule, RULES)
    check_range("factor", factor, above=True)
    log, fields = recording_monitor(monitor), checked_fields(fields, _ROLES)
    parameters = _parameters(function, (alpha, beta), mean_cost, observed is not None, log)
    zones = Table(totals, "Totals", "zone", fields, log)
    if len(zones) > MOST_ZONES:
        zones.fail(f"there are {len(zones):,} zones, and the limit is {MOST_ZONES:,}. Merge them into districts.")
    survey = None if observed is None else Table(observed, "Observed", "row", fields, log)
    if costs is None:
        skim = study.straight_costs(zones, survey)
    else:
        skim = study.listed_costs(zones, Table(costs, "Costs", "row", {"cost": fields.get("cost", "")}, log))
    study.settle_costs(zones, skim, intrazonal, needs_positive=parameters[0] != 0)
    seen = None if survey is None else study.read_observed(zones, skim.ids, survey)
    ends, ids = TripEnds(*(factor * side for side in study.read_ends(zones, seen))), skim.ids.values()
    if constraint == "both":
        ends = reconciled(zones, ends, rule)
    log.progress(0.2)
    model = Model(skim.values, ends, constraint, rule, ids, log)
    if constraint == "both" and _cut_traps(zones, skim.values, model):
        model = Model(skim.values, ends, constraint, rule, ids, log)
    undistributed = _check_ends(zones, ends, model)

    errors, is_free = np.full(2, np.nan), np.isnan(parameters).any()
    if mean_cost is not None:
        parameters = fit_mean(model, mean_cost, parameters, log.stage(0.2, 0.8))
    elif seen is not None and is_free:
        fitted = seen
        if "district" in fields and seen.group is None:
            group = study.district_numbers(zones)
            fitted = study.Observed(summed(seen.trips, group), group)
        noun = "zone" if fitted.group is None else "district"
        log.info(f"Calibrating on {amount(fitted.trips.sum())} trips between {count(len(fitted.trips), noun)}.")
        parameters, errors = fit_trips(skim.values, ends, constraint, fitted, parameters, ids, log.stage(0.2, 0.8))
    if parameters[1] < 0 or (parameters[1] == 0 and parameters[0] < 0):
        log.warn("With these parameters, the longest trips grow likelier as their cost rises. Check the costs.")
    trips = model.trips(parameters)
    log.progress(0.9)
    total, mean = float(trips.sum()), model.mean_cost(trips)
    log.info(
        f"Distributed {amount(total)} trips at a mean cost of {amount(mean)}, "
        f"with alpha {parameters[0]:.4g} and beta {parameters[1]:.4g}."
    )
    fit = compare(trips, skim.values, seen)
    log.progress(0.95)
    origin, destination = np.nonzero(trips)
    return Gravity(
        matrix=Matrix(ids, origin, destination, {"trips": trips[origin, destination]}, {"trips": True}).frame(),
        cost_name=skim.name,
        alpha=float(parameters[0]),
        beta=float(parameters[1]),
        alpha_error=float(errors[0]),
        beta_error=float(errors[1]),
        total=total,
        undistributed_trips=undistributed,
        mean_cost=mean,
        intrazonal_share=float(trips.trace()) / total,
        notes=tuple(log.notes),
        **fit._asdict(),
    )


def _parameters(
    function: str, given: tuple[float | None, float | None], mean_cost: float | None, has_trips: bool, log: Monitor
) -> FloatArray:
    """Alpha and beta: zero if the function lacks it, and NaN if it is to be calibrated."""
    defaults, values = DEFAULT_PARAMETERS[function], np.zeros(2)
    for at, (name, value) in enumerate(zip(_NAMES, given)):
        if value is not None and not abs(value) < 1e6:
            raise InputError(f"The parameter {name} is {shown(value)}. Give a number such as {defaults[at]:g}.")
        if value and not defaults[at]:
            raise InputError(f"The {function} function has no {name}. Leave it out, or choose the combined function.")
        if defaults[at]:
            values[at] = np.nan if value is None else value
    free = np.isnan(values)
    if mean_cost is not None:
        check_range("mean cost", mean_cost, above=True)
        if free.all():
            raise InputError("A mean cost settles only one of the combined function's parameters. Give alpha or beta.")
        if not free.any():
            raise InputError("The parameters are given, so a mean cost has none to settle. Leave one of them out.")
    elif not has_trips and free.any():
        values[free] = np.array(defaults)[free]
        assumed = " and ".join(f"{_NAMES[at]} = {values[at]:g}" for at in np.flatnonzero(free))
        log.warn(f"There is nothing to calibrate on, so {assumed} is assumed. Give a mean cost or observed trips.")
    return values


def _cut_traps(zones: Table, costs: FloatArray, model: Model) -> bool:
    """If a few zones with no way there and back keep the totals from being met, blank their one-way costs."""
    part = connected_components(csr_matrix(~np.isnan(costs)), connection="strong")[1]
    is_trapped, is_one_way = part != np.bincount(part).argmax(), part[:, None] != part
    if is_trapped.mean() > _TRAPPED or not (is_one_way & model.open).any():
        return False
    try:
        model.trips(np.zeros(2))
    except InputError:
        outcome = "The totals cannot be met so, and their one-way pairs get no trips. Snap the costs to main roads."
        zones.warn(is_trapped, "no route both to and from the other zones", outcome)
        costs[is_one_way] = np.nan
        return True
    return False


def _check_ends(zones: Table, ends: TripEnds, model: Model) -> float:
    """Report the trip ends that cannot be met, and return how many trips are lost."""
    if not model.open.any():
        zones.fail("no zone with productions has a cost to one with attractions. Check the costs for blanks.")
    change = np.zeros(len(zones))
    problems = ("productions, but no route to any attractions", "attractions, but no route from any productions")
    for given, met, problem in zip(ends, model.ends, problems):
        zones.warn((given > 0) & (met == 0), problem, "They are left out.")
        change = np.maximum(change, ratio_or_zero(np.abs(met - given), given) * (met > 0))
    if change.max() > 1e-6:
        zones.monitor.warn("Some zones are cut off, so the trip ends of each part of the map are scaled to one sum.")
        zones.inform(
            change > _NOTABLE, f"trip ends that change by over {_NOTABLE:.0%}", "They are scaled with their part."
        )
    lost = [float(given[met == 0].sum()) for given, met in zip(ends, model.ends)]
    return lost[model.constraint == "destinations"]
