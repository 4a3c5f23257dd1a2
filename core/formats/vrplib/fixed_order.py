"""Instance files that are rows of numbers in a fixed order: Solomon's, Golden's, Duhamel's and Cordeau's."""

from __future__ import annotations

import numpy as np

from ...common.arrays import FloatArray
from ...common.tables.numbers import is_plain_number
from ...common.units import METRES
from ...common.wording import shown
from .source import FleetRow, Line, RawInstance, Source

_UNLIMITED_RANGE = 999_999  # how the fleet-mix files say that routes may be of any length
# Cordeau's problem types.
_MULTI_DEPOT = 2
_MULTI_DEPOT_WITH_WINDOWS = 6


def read_solomon(source: Source) -> RawInstance:
    """After a title come the fleet's row, and a row for each node, from the depot on. Each part has headings."""
    start = next(at for at, line in enumerate(source.lines) if line.text.upper().startswith("VEHICLE"))
    body = source.lines[start:]
    # Only headings come before the depot's row, so that a mistyped id further down is an error.
    numeric = [at for at, line in enumerate(body) if any(map(is_plain_number, line.text.split()[:2]))]
    if len(numeric) < 3:
        raise source.error(body[-1], "the file ends before its customers. It may be cut short: copy it again.")
    fleet_at, depot_at = numeric[:2]
    vehicles, capacity = source.table([body[fleet_at]], ["count", "capacity"])[0]
    lines = [line for line in body[depot_at:] if line.text.upper() != "EOF"]
    source.node_count(lines[-1], len(lines))
    names = ["id", "x", "y", "delivery", "earliest", "latest", "service_min"]
    columns = dict(zip(names, source.table(lines, names).T))
    ids = source.ids(lines, columns.pop("id"))
    fleet = [FleetRow(available=vehicles, capacity=capacity)]
    return RawInstance(ids=ids, depots=[0], fleet=fleet, columns=columns, rounding="tenths")


def read_fleet_mix(source: Source) -> RawInstance:
    """A header, a row for each vehicle type, the depot, and the customers.

    Golden's files have coordinates. Duhamel's name the depot, and have a matrix in metres with rates by the km.
    """
    header, *body = source.lines
    names = ["customers", "types", "range", "service time", "lower bound", "best known"]
    customers, types, max_range, service = source.table([header], names)[0, :4]
    node_count = source.node_count(header, customers + 1)
    type_count = int(types)
    has_matrix = len(body) > type_count and len(body[type_count].text.split()) == 1
    matrix_rows = node_count if has_matrix else 0
    _check_length(source, 1 + type_count + matrix_rows + node_count)

    max_duration = max_range if 0 < max_range < _UNLIMITED_RANGE else np.nan
    fleet_rows = source.table(body[:type_count], ["count", "capacity", "fixed cost", "cost per distance"])
    fleet = [
        FleetRow(available=number, capacity=capacity, fixed_cost=fixed, cost_per_km=rate, max_duration_min=max_duration)
        for number, capacity, fixed, rate in fleet_rows
    ]
    depot_line, *lines = body[type_count:]
    columns = {"service_min": np.full(node_count, service)}
    matrix = None
    if has_matrix:
        if source.numbers(depot_line)[0]:
            raise source.error(depot_line, f"the depot is {shown(depot_line.text)}. Put the depot first, as node 0.")
        matrix = _read_square_matrix(source, lines[:node_count]) / METRES["km"]
        demand = _read_demands(source, lines[node_count:])
    else:
        rows = source.table(lines, ["x", "y", "demand"])
        depot_xy = source.table([depot_line], ["x", "y"])
        columns["x"], columns["y"] = np.vstack([depot_xy, rows[:, :2]]).T
        demand = rows[:, 2]
    columns["delivery"] = np.append(0.0, demand)
    return RawInstance(ids=np.arange(node_count), depots=[0], fleet=fleet, columns=columns, matrix=matrix)


def _read_square_matrix(source: Source, lines: list[Line]) -> FloatArray:
    for line in lines:
        length = len(line.text.split())
        if length != len(lines):
            raise source.error(line, f"this row has {length} distances. Give {len(lines)}.")
    return np.array([source.amounts(line, "a distance") for line in lines])


def _read_demands(source: Source, lines: list[Line]) -> FloatArray:
    ids, demand = source.table(lines, ["id", "demand"]).T
    for expected, (line, found) in enumerate(zip(lines, ids), 1):
        if found != expected:
            raise source.error(line, f"customer {found:g} stands where {expected} should. List them in order.")
    return demand


def read_cordeau(source: Source) -> RawInstance:
    """A header, the vehicles' limits at each depot, and a row for each customer and then for each depot."""
    header, *body = source.lines
    problem_type, vehicles, customers, depots = source.table([header], ["type", "count", "customers", "depots"])[0]
    if problem_type not in (_MULTI_DEPOT, _MULTI_DEPOT_WITH_WINDOWS):
        raise source.error(
            header, f"the problem type is {problem_type:g}. Only types 2 and 6, with several depots, are read."
        )
    node_count = source.node_count(header, customers + depots)
    depot_count = int(depots)
    _check_length(source, 1 + depot_count + node_count)
    limits = source.table(body[:depot_count], ["duration", "capacity"])
    lines = body[depot_count:]
    window = ["earliest", "latest"] if problem_type == _MULTI_DEPOT_WITH_WINDOWS else []
    names = ["id", "x", "y", "service_min", "delivery", *window]
    rows = source.table([_without_patterns(source, line, len(window)) for line in lines], names)
    columns = dict(zip(names, rows.T))
    ids = source.ids(lines, columns.pop("id"))
    first_depot = node_count - depot_count
    fleet = [
        FleetRow(available=vehicles, capacity=capacity, max_duration_min=max_duration or np.nan, depot_id=depot_id)
        for (max_duration, capacity), depot_id in zip(limits, ids[first_depot:])
    ]
    return RawInstance(ids=ids, depots=list(range(first_depot, node_count)), fleet=fleet, columns=columns)


def _without_patterns(source: Source, line: Line, window_size: int) -> Line:
    """Drops the visit frequency, the number of patterns and the patterns, which only periodic problems use.

    Five values come before these, and ``window_size`` values after.
    """
    values = source.numbers(line)
    if len(values) < 7 + window_size or len(values) != 7 + values[6] + window_size:
        raise source.error(
            line,
            f"{shown(line.text)} has the wrong number of values. Give id, x, y, service time, demand, frequency, "
            f"the number of patterns, then the patterns{' and the window' if window_size else ''}.",
        )
    words = line.text.split()
    return Line(line.number, " ".join(words[:5] + words[len(words) - window_size :]))


def _check_length(source: Source, expected: int) -> None:
    lines = source.lines
    if len(lines) != expected:
        raise source.error(
            lines[min(expected, len(lines) - 1)],
            f"the file has {len(lines):,} rows where line {lines[0].number} announces {expected:,}. "
            "Correct that line, or copy the file again if it is cut short.",
        )
