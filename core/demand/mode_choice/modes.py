"""The table of modes, and what each mode offers on each pair of zones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import BoolArray, FloatArray
from ...common.tables.ids import Ids, id_key
from ...common.tables.od_columns import end_columns
from ...common.tables.table import Table, plain_name
from ...common.wording import amount, count, listed, shown
from ...formats.matrices.matrix import Matrix
from ..options import MOST_MODES
from ..skims import intrazonal_costs, read_costs

# What a cost table may hold for a mode, and the names that it goes by.
_MEASURES = {
    "time": roles.TRAVEL_TIME.names,
    "fare": roles.FARE.names,
    "length": roles.TRAVEL_DISTANCE.in_unit("m").names,
    "available": ("available",),
    "captive": ("captive",),
}
_SHARED = ("time", "length")  # what one column may hold for several modes
_NUMBERS = ("speed_kmh", "extra_min", "fare", "cost_per_km", "max_km", "captive", "share", "constant")


class Modes(NamedTuple):
    table: Table
    names: list[str]
    numbers: dict[str, FloatArray]  # by mode; NaN where blank
    fields: dict[str, list[str]]  # by measure and mode, the cost table's column; empty where blank


class Service(NamedTuple):
    """By mode and pair. All is zero where a mode is not available."""

    minutes: FloatArray
    fare: FloatArray
    available: BoolArray
    captive: FloatArray  # the share of the pair's trips that has no choice but this mode

    def take(self, pairs: BoolArray) -> Service:
        return Service(*(values[:, pairs] for values in self))


def read_modes(table: Table) -> Modes:
    column = table.require(roles.MODE_NAME)
    names = [id_key(name) for name in table.unique_ids(column).values().tolist()]
    if not 2 <= len(names) <= MOST_MODES:
        table.fail(f"the table has {count(len(names), 'mode')}. List 2 to {MOST_MODES}.")
    plain = pd.Series(map(plain_name, names))
    table.reject((plain.duplicated() | (plain == "")).to_numpy(), "no name of its own", "Use other letters or digits.")
    numbers = {role: table.numbers(table.find(role), negative=role == "constant") for role in _NUMBERS}
    table.reject(numbers["speed_kmh"] == 0, "a speed of zero", "Give a speed, or leave it blank.")
    if (tied := np.nansum(numbers["captive"])) > 1 + 1e-9:
        table.fail(f"the captive shares add up to {amount(tied)}. Give fractions of all trips, of at most 1 in all.")
    fields = {}
    for measure in _MEASURES:
        found = table.find(f"{measure}_field")
        fields[measure] = [""] * len(names) if found is None else list(map(id_key, table.frame[found].tolist()))
    return Modes(table, names, numbers, fields)


def shared_number(table: Table, role: str) -> float | None:
    """A setting that the table repeats in every row, as a calibrated one does."""
    values = table.numbers(table.find(role))
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    if len(distinct) > 1:
        table.fail(f'the field "{role}" has several values ({listed(map(shown, distinct))}). Give all modes the same.')
    return distinct[0] if distinct else None


def mode_column(table: Table, mode: str, *measures: str) -> str | None:
    """A column named for a mode and a measure, such as ``bus_fare`` or ``fare_bus``."""
    name = plain_name(mode)
    found = (table.peek(text) for measure in measures for text in (f"{name}_{measure}", f"{measure}_{name}"))
    # Cut to a shapefile's ten letters, a name can lose one of its two parts, and then says too little.
    return next((c for c in found if c and plain_name(c) not in measures and not name.startswith(plain_name(c))), None)


def read_service(modes: Modes, table: Table, pairs: Matrix) -> Service:
    ends, label = end_columns(table), table.find(roles.COST_MODE)
    shape = (len(modes.names), len(pairs.origin))
    service = Service(np.zeros(shape), np.zeros(shape), np.zeros(shape, bool), np.zeros(shape))
    if label is None:
        columns = [_columns(modes, mode, table, is_own=False) for mode in range(shape[0])]
        for measure in ("fare", "available", "captive"):
            column = table.peek(*_MEASURES[measure])
            if column and not any(column in own.values() for own in columns):
                table.monitor.warn(
                    f'{table.name}: the field "{column}" names no mode, and is not used. '
                    f'Name it as in "bus_{measure}", or give it as a mode\'s "{measure}_field".'
                )
        shared = _on_pairs(table, ends, columns, pairs)
        offers = [{measure: shared[column] for measure, column in own.items()} for own in columns]
    else:
        offers = []
        for mode, part in enumerate(_by_mode(modes, table, label)):
            own = _columns(modes, mode, part, is_own=True)
            values = _on_pairs(part, ends, [own], pairs)
            offers.append({measure: values[column] for measure, column in own.items()})
    for mode, offer in enumerate(offers):
        table.monitor.progress(mode / shape[0])
        _fill(service, mode, offer, {role: values[mode] for role, values in modes.numbers.items()})
    if (over := service.captive.sum(axis=0) > 1 + 1e-9).any():
        table.fail(f"the captive shares add up to more than 1 ({pairs.examples(over)}). Give fractions of the trips.")
    modes.table.warn(service.available.sum(axis=1) == 0, "no pair on which it is available", "They get no trips.")
    return service


def _by_mode(modes: Modes, table: Table, label: str) -> list[Table]:
    """A long table's rows for each mode. Rows without a mode serve the modes that have none."""
    codes, words = pd.factorize(table.words(label))
    names = [plain_name(name) for name in modes.names]
    plain = np.array([plain_name(word) for word in words], object)
    table.warn(~np.isin(plain, [*names, ""])[codes], "a mode that is not listed", "They are left out.", label)
    frame = table.frame
    if frame.index.name is None:
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    rows = [(plain == (name if name in plain else ""))[codes] for name in names]
    remedy = "Add its rows, or correct its name."
    modes.table.reject(np.array([not own.any() for own in rows]), "no row in the costs", remedy)
    return [Table(frame[own], f"Costs of {name}", "row", {}, table.monitor) for name, own in zip(modes.names, rows)]


def _columns(modes: Modes, mode: int, table: Table, *, is_own: bool) -> dict[str, str]:
    """By measure, the column that serves a mode. In a table of all modes, only times and lengths can be shared."""
    name, found = modes.names[mode], {}
    has = {role: not np.isnan(values[mode]) for role, values in modes.numbers.items()}
    for measure, names in _MEASURES.items():
        chosen = modes.fields[measure][mode]
        if column := table.named(chosen) if chosen else mode_column(table, name, *names):
            found[measure] = column
            continue
        if (column := table.peek(*names)) and (_is_filled(table, column) if is_own else measure in _SHARED):
            found[measure] = column
    if has["speed_kmh"]:
        found.pop("time", None)
    elif "time" not in found:
        table.fail(
            f'no field holds the time of the mode {shown(name)}. Add "{plain_name(name)}_time_min", or give the mode '
            f'a "time_field" or a "speed_kmh". {table.field_list()}'
        )
    if not (by_length := [role for role in ("speed_kmh", "cost_per_km", "max_km") if has[role]]):
        found.pop("length", None)
    elif "length" not in found:
        table.fail(f'no field is named "length_m", which the {by_length[0]} of the mode {shown(name)} needs. Add it.')
    sources = ", ".join(f'{measure} from "{column}"' for measure, column in found.items())
    table.monitor.info(f"Mode {shown(name)}: {sources}.")
    return found


def _is_filled(table: Table, column: str) -> bool:
    """Merging tables leaves a column blank for the modes that lacked it."""
    return any(map(id_key, table.frame[column].unique()))


def _on_pairs(table: Table, ends: tuple[str, str], uses: list[dict[str, str]], pairs: Matrix) -> dict[str, FloatArray]:
    """By column, its values on the pairs with trips."""
    measures = {column: measure for own in uses for measure, column in own.items()}
    flags = {c: table.flags(c, default=True).astype(float) for c, kind in measures.items() if kind == "available"}
    if flags:
        table = Table(table.frame.assign(**flags), table.name, table.noun, {}, table.monitor)
    costs = read_costs(table, ends, list(measures))
    zone, size = Ids(pd.Series(costs.ids)).find(pd.Series(pairs.ids)), len(costs.ids)
    origin, destination = zone[pairs.origin], zone[pairs.destination]
    is_known = (origin >= 0) & (destination >= 0)
    if not is_known.any():
        table.fail(f"no pair with trips is listed ({pairs.examples(~is_known)}). Use the same zone ids in both tables.")
    wanted = np.where(is_known, origin * size + destination, -1)
    table.monitor.check()
    row = pd.Index(costs.origin * size + costs.destination).get_indexer(wanted)
    inside = is_known & (origin == destination)
    is_unlisted = inside & (not (costs.origin == costs.destination).any())
    result, is_guessed = {}, np.zeros(len(row), bool)
    for column, measure in measures.items():
        table.monitor.check()
        values = result[column] = np.where(row >= 0, costs.values[column][row], np.nan)
        lacking = is_unlisted | (inside & (values == 0) & (measure in _SHARED))
        if lacking.any() and measure in (*_SHARED, "fare"):
            guess = intrazonal_costs(costs, costs.values[column])[origin[lacking]]
            values[lacking] = np.where(np.isnan(guess) & (measure == "fare"), 0, np.fmax(guess, values[lacking]))
            is_guessed |= lacking
    if is_guessed.any():
        table.monitor.info(
            f"{table.name}: the costs within {count(int(is_guessed.sum()), 'zone')} are zero or not listed, "
            "and are taken as half of those to the nearest other zone."
        )
    return result


def _fill(service: Service, mode: int, offer: dict[str, FloatArray], own: dict[str, float]) -> None:
    km = offer.get("length", np.zeros(service.fare.shape[1])) / 1000
    extra, flat, per_km, tied = np.nan_to_num([own[role] for role in ("extra_min", "fare", "cost_per_km", "captive")])
    minutes = (offer["time"] if "time" in offer else 60 * km / own["speed_kmh"]) + extra
    fare = offer.get("fare", 0) + flat + per_km * km
    available = np.isfinite(minutes + fare) & (offer.get("available", 1) != 0) & ~(km > own["max_km"])
    captive = np.where(np.isnan(by_pair := offer.get("captive", np.nan)), tied, by_pair)
    for whole, values in zip(service, (minutes, fare, available, captive)):
        whole[mode] = np.where(available, values, 0)
