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


class Quantity(NamedTuple):
    values: FloatArray  # by side and row; NaN where blank
    column: str | None  # for messages


class Congestion(NamedTuple):
    """By side and row."""

    capacity: FloatArray
    alpha: FloatArray
    beta: FloatArray
    toll: FloatArray


def _columns(table: Table, role: str, *others: str) -> tuple[str | None, str | None]:
    """A role's column for each side: AequilibraE's ``_ab`` and ``_ba`` pair, or one for both."""
    chosen = plain_name(table.fields.get(role, ""))
    for name in [chosen.removesuffix("_ab")] if chosen else [role, *others]:
        whole = None if chosen.endswith("_ab") else table.peek(name)
        if whole is not None and table.used.get(whole, role) == role and plain_name(whole) == name:
            break
        along, against = (table.peek(f"{name}_{side}", f"{side}_{name}") for side in ("ab", "ba"))
        if along is not None and against is not None and along != against:
            return table.use(along, f"{role} along"), table.use(against, f"{role} against")
    column = table.find(role, *others)
    return column, column


def _quantity(table: Table, role: str, *others: str, infinite: bool = False) -> Quantity:
    along, against = _columns(table, role, *others)
    values = table.numbers(along, infinite=infinite)
    return Quantity(
        np.stack([values, values if against == along else table.numbers(against, infinite=infinite)]), along
    )


def link_values(network: Network, role: str, field: str | None = None, *, shared_out: bool = False) -> FloatArray:
    """By link, one more column of the roads; NaN where it is blank or missing, and on connectors.

    ``shared_out`` gives each stretch of a road its share of the value by length, as suits a toll.
    """
    roads, row, side = network.roads, network.column("row"), network.column("reversed").astype(np.int64)
    table = Table(roads.frame, roads.name, roads.noun, {role: field} if field else roads.fields, roads.monitor)
    table.id_column = roads.id_column
    values, column = _quantity(table, role)
    if column is not None and not field:
        roads.use(column, role)
    values = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)[side, row]
    if not shared_out:
        return values
    road, length = 2 * (row + 1) + side, np.nan_to_num(network.column("length_m")) + 1e-9
    return values * (length / np.bincount(road, length)[road])


def _unit(table: Table, column: str | None, role: roles.Role, chosen: str | None) -> str | None:
    """The unit in a column's name, which is a known one or ends like one; else the chosen unit."""
    name = plain_name(column or "").removesuffix("_ab")
    for known, unit in role.units.items():
        if unit and (name == known or (known.endswith(f"_{unit}") and name.endswith(f"_{unit}"))):
            if chosen not in (None, unit):
                table.monitor.warn(
                    f'{table.name}: "{column}" is read in {unit}, as its name says, and not in {chosen}.'
                )
            return unit
    return chosen


def stated_lengths(table: Table, settings: NetworkSettings) -> FloatArray:
    """By row, in metres. A column of unknown unit is left alone, as the geometry is safer than a guess."""
    column = table.find(roles.LINK_LENGTH)
    unit = _unit(table, column, roles.LINK_LENGTH, settings.length_unit)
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
    """Minutes where a road states them, and km/h, which holds for the rest. A closed road takes for ever."""
    if "speed_kmh" in table.fields and "time_min" not in table.fields:
        time = Quantity(np.full(allowed.shape, np.nan), None)
    else:
        time = _quantity(table, *roles.FREE_FLOW_TIME.names, infinite=True)
    if plain_name(time.column) == "free_flow" and "time_min" not in table.fields and not table.peek("init_node"):
        table.fail(f'the field "{time.column}" could be a time or a speed. Choose it as one of the two.')
    minutes = time.values
    if np.isfinite(minutes).any():
        unit = _unit(table, time.column, roles.FREE_FLOW_TIME, settings.time_unit)
        if unit is None and time.column != table.peek(roles.TNTP_TIME):
            table.monitor.warn(
                f'{table.name}: "{time.column}" is taken as minutes. If it is not, choose the time unit.'
            )
        minutes = minutes * MINUTES[unit or "min"]
    needed = allowed & np.isnan(minutes)
    # TNTP's "speed" is often zero for "unknown", so beside a time only a column that states a unit can close a road.
    names = [name for name, unit in roles.SPEED.units.items() if unit or needed.any()]
    speed = _quantity(table, *names, infinite=True)
    unit = _unit(table, speed.column, roles.SPEED, settings.speed_unit)
    if unit is None and (needed & ~np.isnan(speed.values)).any():
        table.monitor.warn(f'{table.name}: "{speed.column}" is taken as km/h. If it is not, choose the speed unit.')
    kmh = speed.values * KMH[unit or "kmh"]
    if unit is not None and "time_min" not in table.fields and table.used.get(speed.column or "") == "speed_kmh":
        with np.errstate(invalid="ignore"):  # infinity times zero
            differs = np.abs(minutes * kmh / MINUTES_PER_METRE_AT_1_KMH - metres) > 0.02 * metres + 1
        table.warn(
            either_side(allowed & differs & (kmh > 0) & np.isfinite(minutes)),
            f'a time in "{time.column}" that does not fit its length and its speed in "{speed.column}"',
            "The time is used. To use the speed, clear the time or choose the speed field.",
        )
    missing = needed & np.isnan(kmh)
    table.warn(
        either_side(missing), "neither a speed nor a time", f"They get the default, {settings.default_speed:g} km/h."
    )
    # Some formats have no NULL, and give a connector a speed of zero.
    closes = needed | ((unit is not None) & ~table.words(table.peek("connector")).isin(["1"]).to_numpy())
    minutes = np.where((kmh == 0) & closes, np.inf, minutes)
    table.warn(either_side(allowed & np.isinf(minutes)), "an infinite time or zero speed", "They are closed.")
    return minutes, np.where(missing, settings.default_speed, kmh)


def congestion(table: Table, takes_time: BoolArray, settings: NetworkSettings, capacities: Capacities) -> Congestion:
    """``takes_time`` marks the open sides whose time is above zero; the others cannot be congested."""
    # "b" is too short a name to trust, except beside TNTP's "power".
    alpha = _quantity(table, *roles.BPR_ALPHA.names, *["b"] * (table.peek("power") is not None)).values
    beta = _quantity(table, *roles.BPR_BETA.names).values
    for name, values, default in (("alpha", alpha, settings.alpha), ("beta", beta, settings.beta)):
        table.inform(either_side(takes_time & np.isnan(values)), f"no {name}", f"They get the default, {default:g}.")
        values[np.isnan(values)] = default

    capacity, column = _quantity(table, *roles.LINK_CAPACITY.names, infinite=True)
    missing = takes_time & (alpha > 0) & (beta > 0) & ~(capacity > 0)
    rows = either_side(missing)
    if column is not None and settings.default_capacity is None:
        complain = table.reject if capacities == "required" else table.warn
        complain(rows, "no capacity, or zero", f'Fill the field "{column}", or set a default capacity.')
    elif missing.any():
        per_lane = settings.default_capacity or LANE_CAPACITY
        lanes = _quantity(table, "lanes").values
        capacity[missing] = per_lane * np.where(lanes > 0, lanes, 1)[missing]
        table.warn(rows, "no capacity", f"They get the default, {per_lane:g} vehicles per hour and lane.")
    return Congestion(capacity, alpha, beta, np.nan_to_num(_quantity(table, "toll").values))
