"""What the road table says of each road: lengths, times, capacities and tolls, in Viario's units.

Arrays are by *side* and row. Side 0 runs the way the road is drawn, and side 1 against it.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ..common import roles
from ..common.arrays import BoolArray, FloatArray, either_side
from ..common.tables.table import Table, plain_name
from ..common.units import KMH, METRES, MINUTES, MINUTES_PER_METRE_AT_1_KMH
from .network import Network
from .settings import LANE_CAPACITY, NetworkSettings

Capacities = Literal["required", "optional", "unused"]  # an optional one that is missing stays NaN


class _Attribute(NamedTuple):
    values: FloatArray  # by side and row; NaN where blank
    column: str | None  # that of side 0, for messages


class Congestion(NamedTuple):
    """The parameters of the volume-delay function, and the toll, by side and row."""

    capacity: FloatArray  # vehicles per hour
    alpha: FloatArray
    beta: FloatArray
    toll: FloatArray


def _side_columns(table: Table, role: str, *aliases: str) -> tuple[str | None, str | None]:
    """A role's column for each side: AequilibraE's ``_ab`` and ``_ba`` pair, or one for both."""
    chosen = plain_name(table.fields.get(role, ""))
    names = [chosen.removesuffix("_ab")] if chosen else [role, *aliases]
    for name in names:
        single = None if chosen.endswith("_ab") else table.peek(name)
        if single is not None and table.used.get(single, role) == role and plain_name(single) == name:
            break  # a column of exactly this name, which serves no other role, is preferred to a pair
        along = table.peek(f"{name}_ab", f"ab_{name}")
        against = table.peek(f"{name}_ba", f"ba_{name}")
        if along is not None and against is not None and along != against:
            return table.use(along, f"{role} along"), table.use(against, f"{role} against")
    column = table.find(role, *aliases)
    return column, column


def _read_attribute(table: Table, role: str, *aliases: str, infinite: bool = False) -> _Attribute:
    along_column, against_column = _side_columns(table, role, *aliases)
    along = table.numbers(along_column, infinite=infinite)
    against = along if against_column == along_column else table.numbers(against_column, infinite=infinite)
    return _Attribute(values=np.stack([along, against]), column=along_column)


def link_values(network: Network, role: str, field: str | None = None, *, prorate: bool = False) -> FloatArray:
    """By link, one more column of the roads; NaN where it is blank or missing, and on connectors.

    ``field`` names the column, if the user has chosen it. ``prorate`` divides a road's value over its stretches by
    length, as suits a toll.
    """
    roads = network.roads
    table = Table(roads.frame, roads.name, roads.noun, {role: field} if field else roads.fields, roads.monitor)
    table.id_column = roads.id_column
    attribute = _read_attribute(table, role)
    if attribute.column is not None and not field:
        roads.use(attribute.column, role)

    row = network.column("row")
    side = network.column("reversed").astype(np.int64)
    padded = np.pad(attribute.values, ((0, 0), (0, 1)), constant_values=np.nan)  # a connector's row is -1
    values = padded[side, row]
    if not prorate:
        return values
    road_side = 2 * (row + 1) + side
    length = np.nan_to_num(network.column("length_m")) + 1e-9  # stretches without a length get equal shares
    road_length = np.bincount(road_side, length)[road_side]
    return values * (length / road_length)


def _column_unit(table: Table, column: str | None, role: roles.Role, chosen: str | None) -> str | None:
    """The unit in a column's name, which is a known one or ends like one; else the chosen unit."""
    name = plain_name(column or "").removesuffix("_ab")
    for known_name, unit in role.units.items():
        if not unit:
            continue
        ends_alike = known_name.endswith(f"_{unit}") and name.endswith(f"_{unit}")
        if name == known_name or ends_alike:
            if chosen not in (None, unit):
                table.monitor.warn(
                    f'{table.name}: "{column}" is read in {unit}, as its name says, and not in {chosen}.'
                )
            return unit
    return chosen


def stated_lengths(table: Table, settings: NetworkSettings) -> FloatArray:
    """By row, in metres. A column of unknown unit is left alone, as the geometry is safer than a guess."""
    column = table.find(roles.LINK_LENGTH)
    unit = _column_unit(table, column, roles.LINK_LENGTH, settings.length_unit)
    if column is None:
        return table.numbers(None)
    if unit is None:
        if "length_m" in table.fields:
            table.fail(f'the name of the length field "{column}" states no unit. Choose the length unit.')
        del table.used[column]
        table.monitor.info(f'{table.name}: the field "{column}" is not used, as no length unit is chosen for it.')
        return table.numbers(None)
    return table.numbers(column) * METRES[unit]


def times_and_speeds(
    table: Table, allowed: BoolArray, metres: FloatArray, settings: NetworkSettings
) -> tuple[FloatArray, FloatArray]:
    """Free-flow minutes, and km/h for the sides whose minutes are NaN. A closed road's time is infinite.

    ``allowed`` is by side and row, and ``metres`` by row.
    """
    time = _stated_times(table, settings)
    needs_speed = allowed & np.isnan(time.values)
    speed, speed_has_unit = _stated_speeds(table, needs_speed, settings)
    if speed_has_unit and "time_min" not in table.fields and table.used.get(speed.column or "") == "speed_kmh":
        _warn_of_inconsistent_times(table, allowed, metres, time, speed)
    is_missing = needs_speed & np.isnan(speed.values)
    table.warn(
        either_side(is_missing), "neither a speed nor a time", f"They get the default, {settings.default_speed:g} km/h."
    )

    # A speed of zero closes a road. Beside a time it may only mean "unknown": in TNTP's "speed", which states no
    # unit, and on a connector in a format that has no NULL.
    is_connector = table.words(table.peek("connector")).isin(["1"]).to_numpy()
    zero_closes = needs_speed | (speed_has_unit & ~is_connector)
    minutes = np.where((speed.values == 0) & zero_closes, np.inf, time.values)
    table.warn(either_side(allowed & np.isinf(minutes)), "an infinite time or zero speed", "They are closed.")
    return minutes, np.where(is_missing, settings.default_speed, speed.values)


def _stated_times(table: Table, settings: NetworkSettings) -> _Attribute:
    """In minutes. A user who chooses a speed field and no time field means the times to be ignored."""
    is_chosen = "time_min" in table.fields
    if "speed_kmh" in table.fields and not is_chosen:
        return _Attribute(values=np.full((2, len(table)), np.nan), column=None)
    time = _read_attribute(table, *roles.FREE_FLOW_TIME.names, infinite=True)
    if plain_name(time.column) == "free_flow" and not is_chosen and not table.peek("init_node"):
        table.fail(f'the field "{time.column}" could be a time or a speed. Choose it as one of the two.')
    if not np.isfinite(time.values).any():
        return time
    unit = _column_unit(table, time.column, roles.FREE_FLOW_TIME, settings.time_unit)
    if unit is None and time.column != table.peek(roles.TNTP_TIME):
        table.monitor.warn(f'{table.name}: "{time.column}" is taken as minutes. If it is not, choose the time unit.')
    return time._replace(values=time.values * MINUTES[unit or "min"])


def _stated_speeds(table: Table, needs_speed: BoolArray, settings: NetworkSettings) -> tuple[_Attribute, bool]:
    """In km/h, and whether their unit is known. If no side needs a speed, a column of unknown unit is not read."""
    names = [name for name, unit in roles.SPEED.units.items() if unit or needs_speed.any()]
    speed = _read_attribute(table, *names, infinite=True)
    unit = _column_unit(table, speed.column, roles.SPEED, settings.speed_unit)
    if unit is None and (needs_speed & ~np.isnan(speed.values)).any():
        table.monitor.warn(f'{table.name}: "{speed.column}" is taken as km/h. If it is not, choose the speed unit.')
    return speed._replace(values=speed.values * KMH[unit or "kmh"]), unit is not None


def _warn_of_inconsistent_times(
    table: Table, allowed: BoolArray, metres: FloatArray, time: _Attribute, speed: _Attribute
) -> None:
    with np.errstate(invalid="ignore"):  # infinity times zero
        implied_metres = time.values * speed.values / MINUTES_PER_METRE_AT_1_KMH
        differs = np.abs(implied_metres - metres) > 0.02 * metres + 1
    table.warn(
        either_side(allowed & differs & (speed.values > 0) & np.isfinite(time.values)),
        f'a time in "{time.column}" that does not fit its length and its speed in "{speed.column}"',
        "The time is used. To use the speed, clear the time or choose the speed field.",
    )


def congestion(table: Table, takes_time: BoolArray, settings: NetworkSettings, capacities: Capacities) -> Congestion:
    """``takes_time`` marks the open sides whose time is above zero; the others cannot be congested."""
    alpha_names = list(roles.BPR_ALPHA.names)
    if table.peek("power") is not None:  # "b" is too short a name to trust, except beside TNTP's "power"
        alpha_names.append("b")
    alpha = _read_attribute(table, *alpha_names).values
    beta = _read_attribute(table, *roles.BPR_BETA.names).values
    for name, values, default in (("alpha", alpha, settings.alpha), ("beta", beta, settings.beta)):
        table.inform(either_side(takes_time & np.isnan(values)), f"no {name}", f"They get the default, {default:g}.")
        values[np.isnan(values)] = default

    capacity, column = _read_attribute(table, *roles.LINK_CAPACITY.names, infinite=True)
    is_congestible = takes_time & (alpha > 0) & (beta > 0)
    is_missing = is_congestible & ~(capacity > 0)
    rows = either_side(is_missing)
    if column is not None and settings.default_capacity is None:
        report = table.reject if capacities == "required" else table.warn
        report(rows, "no capacity, or zero", f'Fill the field "{column}", or set a default capacity.')
    elif is_missing.any():
        per_lane = settings.default_capacity or LANE_CAPACITY
        lanes = _read_attribute(table, "lanes").values
        capacity[is_missing] = per_lane * np.where(lanes > 0, lanes, 1)[is_missing]
        table.warn(rows, "no capacity", f"They get the default, {per_lane:g} vehicles per hour and lane.")
    toll = np.nan_to_num(_read_attribute(table, "toll").values)
    return Congestion(capacity=capacity, alpha=alpha, beta=beta, toll=toll)
