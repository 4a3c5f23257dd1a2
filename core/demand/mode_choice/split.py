"""``mode_split``: share a matrix between modes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice, check_range
from ...common.tables.od_columns import end_columns, find_trips_column, trips_column
from ...common.tables.table import Fields, Table, checked_fields, plain_name
from ...common.wording import amount, count, listed, shown
from ...formats.matrices.long import from_table
from ...formats.matrices.matrix import Matrix
from ..options import CALIBRATIONS, SENSITIVITY, VALUE_OF_TIME
from ..result import ModeSplit
from . import logit
from .logit import Tastes
from .modes import Modes, Service, mode_column, read_modes, read_service, shared_number


def mode_split(
    matrix: pd.DataFrame,
    modes: pd.DataFrame,
    costs: pd.DataFrame,
    *,
    calibrate: str = "none",
    sensitivity: float | None = None,
    value_of_time: float | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> ModeSplit:
    """Split each pair's trips between modes by a multinomial logit model of their times and fares.

    >>> town = sample_town()
    >>> modes = pd.DataFrame({"mode": ["car", "bicycle"], "speed_kmh": [None, 15], "share": [80, 20]})
    >>> split = mode_split(town.demand, modes, cost_matrix(town.roads, town.zones).matrix, calibrate="constants")
    >>> split.modes["model_share"].round(2).tolist()
    [0.8, 0.2]

    Args:
        matrix: ``origin``, ``destination`` and ``trips``; observed trips are in columns named for the modes.
        modes: a row for each ``mode``, with the optional columns that the manual lists.
        costs: times, fares and lengths by pair, in columns named for the modes or in rows with a ``mode``.
        calibrate: ``none``, the ``constants``, the ``sensitivity`` too, or ``all``, which adds the value of time.
        sensitivity, value_of_time: per minute, and in money per hour; by default from ``modes``, else 0.05 and 10.
        fields: other names for the matrix's ``origin``, ``destination`` and ``trips``.
    """
    check_choice("calibration", calibrate, CALIBRATIONS)
    log, fields = recording_monitor(monitor), checked_fields(fields, ("origin", "destination", "trips"))
    listing = read_modes(Table(modes, "Modes", "mode", {}, log))
    sensitivity = shared_number(listing.table, "sensitivity") if sensitivity is None else sensitivity
    value_of_time = shared_number(listing.table, "value_of_time") if value_of_time is None else value_of_time
    tastes = Tastes(
        np.nan_to_num(listing.numbers["constant"]),
        SENSITIVITY if sensitivity is None else sensitivity,
        VALUE_OF_TIME if value_of_time is None else value_of_time,
    )
    check_range("sensitivity", tastes.sensitivity)
    check_range("value of time", tastes.value_of_time, above=True)
    listing.table.log_columns()
    pairs, trips, observed = _read_trips(Table(matrix, "Matrix", "row", fields, log), listing)
    service = read_service(listing, Table(costs, "Costs", "row", {}, log.stage(0.1, 0.4)), pairs)
    log.progress(0.4)
    is_served = service.available.sum(axis=0) > 0
    if not trips[is_served].any():
        listing.table.fail("none is available on any pair with trips. Check the costs for blanks, and max_km.")
    if unsplit := float(trips[~is_served].sum()):
        log.warn(
            f"No mode is available on {count(int((~is_served).sum()), 'pair')} ({pairs.examples(~is_served)}). "
            f"Their {amount(unsplit)} trips go to no mode."
        )

    wanted = _observed_shares(listing, observed, is_needed=calibrate != "none")
    if calibrate != "none" and observed is not None:
        usable = _usable(listing, service, observed, pairs)
        tastes = logit.fit_pairs(listing, service, usable, tastes, calibrate, log.stage(0.4, 0.9))
    elif calibrate != "none":
        if calibrate != "constants":
            log.warn(
                "The sensitivity and the value of time cannot be identified from overall shares, which the constants "
                "alone can match. They keep their values. To estimate them, give trips by mode and pair."
            )
        tastes = logit.fit_shares(
            listing, service.take(is_served), trips[is_served], wanted, tastes, log.stage(0.4, 0.9)
        )
    elif np.isnan(listing.numbers["constant"]).all() and np.isfinite(wanted).all():
        log.warn("The modes have observed shares but no constants. To match the shares, calibrate the constants.")
    if value_of_time is None and service.fare.any() and np.isnan(tastes.value_of_time_error):
        log.warn(f"No value of time is given, so an hour is worth {amount(VALUE_OF_TIME)} in the fares' currency.")

    log.progress(0.9)
    by_mode = trips * logit.shares(service, tastes)
    log.check()
    summary = _summary(listing, service, by_mode, wanted, tastes)
    parts = (f"{name} {share:.1%}" for name, share in zip(listing.names, summary["model_share"]))
    log.info(f"Shares: {listed(parts, limit=20)}.")
    columns = {f"{plain_name(name)}_trips": values for name, values in zip(listing.names, by_mode)}
    frame = pairs._replace(values={"trips": trips, **columns}).take(trips > 0).frame()
    log.progress(1)
    return ModeSplit(frame, summary, float(trips.sum()), unsplit, *tastes[1:], tuple(log.notes))


def _read_trips(table: Table, modes: Modes) -> tuple[Matrix, FloatArray, FloatArray | None]:
    """The pairs with trips, their trips, and their observed trips by mode if every mode has a column."""
    ends = end_columns(table)
    own = [mode_column(table, name, "trips") or table.peek(plain_name(name)) for name in modes.names]
    by_mode = [name for name in own if name is not None]
    if 0 < len(by_mode) < len(own):
        lacking = listed(shown(name) for name, found in zip(modes.names, own) if found is None)
        table.monitor.warn(f"{table.name}: no field holds the trips of {lacking}, so none is taken as observed.")
        by_mode = []
    for mode, name in zip(modes.names, by_mode):
        table.use(name, f"observed trips by {mode}")
    column = find_trips_column(table) if by_mode else trips_column(table)
    pairs = from_table(table, ends, [*([] if column is None else [column]), *by_mode], "trips")
    pairs = pairs.take(np.any([values > 0 for values in pairs.values.values()], axis=0))
    observed = np.nan_to_num([pairs.values[name] for name in by_mode])
    if column is None:
        table.monitor.info(f'{table.name}: no field is named "trips", so the sum of the modes\' fields is split.')
    trips = observed.sum(axis=0) if column is None else np.nan_to_num(pairs.values[column])
    if not trips.any():
        table.fail("there are no trips. Choose the field that holds them.")
    return pairs, trips, observed if observed.any() else None


def _observed_shares(modes: Modes, observed: FloatArray | None, *, is_needed: bool) -> FloatArray:
    if observed is not None:
        return observed.sum(axis=1) / observed.sum()
    given = modes.numbers["share"]
    if is_needed and not np.nansum(given):
        modes.table.fail(
            'there is nothing to calibrate on. Add a field "share", or give the matrix a field of trips for each '
            f"mode ({listed(map(shown, modes.names))})."
        )
    if is_needed:
        modes.table.reject(np.isnan(given), "no share", "Give every mode a share; 0 is fine.")
        if min(abs(given.sum() - 1), abs(given.sum() / 100 - 1)) > 0.005:
            modes.table.monitor.warn(f"Modes: the shares add up to {amount(given.sum())}, and are scaled to 100%.")
    return given / (given.sum() or np.nan)


def _usable(modes: Modes, service: Service, observed: FloatArray, pairs: Matrix) -> FloatArray:
    """The observed trips that the model can explain at all."""
    possible = service.available & ((service.captive > 0) | (service.captive.sum(axis=0) < 1))
    for name, trips, lost in zip(modes.names, observed, (observed > 0) & ~possible):
        if lost.any():
            modes.table.monitor.warn(
                f"Matrix: {amount(trips[lost].sum())} observed trips by {shown(name)} are on pairs where it is not "
                f"available ({pairs.examples(lost)}). The calibration leaves them out."
            )
    modes.table.warn(observed.sum(axis=1) == 0, "no observed trips", f"They get a constant of {logit.NEVER:g}.")
    return observed * possible


def _summary(modes: Modes, service: Service, by_mode: FloatArray, wanted: FloatArray, tastes: Tastes) -> pd.DataFrame:
    """The table of modes with the model's parameters, so that it can serve for a forecast."""
    totals = by_mode.sum(axis=1)
    carried = np.where(totals > 0, totals, np.nan)
    own = {
        "constant": tastes.constants,
        "sensitivity": tastes.sensitivity,
        "value_of_time": tastes.value_of_time,
        "share": wanted,
        "model_share": totals / totals.sum(),
        "trips": totals,
        "mean_min": (by_mode * service.minutes).sum(axis=1) / carried,
        "mean_fare": (by_mode * service.fare).sum(axis=1) / carried,
    }
    table = modes.table
    replaced = {table.peek(name) for name in own}
    kept = [column for column in table.columns if column not in replaced and table.used.get(column) != "mode"]
    return pd.DataFrame({"mode": modes.names, **{column: table.frame[column].array for column in kept}, **own})
