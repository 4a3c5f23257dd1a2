"""Instance files that are rows of numbers in a fixed order: Solomon's, Golden's, Duhamel's and Cordeau's."""

from __future__ import annotations

import numpy as np

from ...common.tables.numbers import is_plain_number
from ...common.wording import shown
from .text import Draft, Line, Source, Vehicle

_NO_RANGE = 999_999  # how the fleet-mix files say that routes may be of any length
_MULTI_DEPOT, _MULTI_DEPOT_WINDOWS = 2, 6  # Cordeau's problem types


def read_solomon(source: Source) -> Draft:
    start = next(i for i, line in enumerate(source.lines) if line.text.upper().startswith("VEHICLE"))
    body = source.lines[start:]
    # Only headings come before the depot's row, so that a mistyped id further down is an error.
    numeric = [i for i, line in enumerate(body) if any(map(is_plain_number, line.text.split()[:2]))]
    if len(numeric) < 3:
        raise source.error(body[-1], "the file ends before its customers. It may be cut short: copy it again.")
    ((vehicles, capacity),) = source.table([body[numeric[0]]], ["count", "capacity"])
    lines = [line for line in body[numeric[1] :] if line.text.upper() != "EOF"]
    source.check_size(lines[-1], len(lines))
    names = ["id", "x", "y", "delivery", "earliest", "latest", "service_min"]
    columns = dict(zip(names, source.table(lines, names).T))
    ids = source.ids(lines, columns.pop("id"))
    return Draft(ids, [0], [Vehicle(vehicles, capacity)], columns, rounding="tenths")


def read_fleet_mix(source: Source) -> Draft:
    """Golden's files have coordinates. Duhamel's name the depot, and have a matrix in metres with rates by the km."""
    head, *rest = source.lines
    names = ["customers", "types", "range", "service time", "lower bound", "best known"]
    customers, types, reach, service = source.table([head], names)[0, :4]
    size, kinds = source.check_size(head, customers + 1), int(types)
    has_matrix = len(rest) > kinds and len(rest[kinds].text.split()) == 1
    _check_length(source, 1 + kinds + (2 * size if has_matrix else size))
    shift = reach if 0 < reach < _NO_RANGE else np.nan
    rows = source.table(rest[:kinds], ["count", "capacity", "fixed cost", "cost per distance"])
    fleet = [Vehicle(number, capacity, fixed, rate, shift) for number, capacity, fixed, rate in rows]
    depot, *rest = rest[kinds:]
    columns, matrix = {"service_min": np.full(size, service)}, None
    if has_matrix:
        if source.numbers(depot)[0]:
            raise source.error(depot, f"the depot is {shown(depot.text)}. Put the depot first, as node 0.")
        for line in rest[:size]:
            if len(line.text.split()) != size:
                raise source.error(line, f"this row has {len(line.text.split())} distances. Give {size}.")
        matrix = np.array([source.amounts(line, "a distance") for line in rest[:size]]) / 1000
        ids, demand = source.table(rest[size:], ["id", "demand"]).T
        for expected, (line, found) in enumerate(zip(rest[size:], ids), 1):
            if found != expected:
                raise source.error(line, f"customer {found:g} stands where {expected} should. List them in order.")
    else:
        rows = source.table(rest, ["x", "y", "demand"])
        columns["x"], columns["y"] = np.vstack([source.table([depot], ["x", "y"]), rows[:, :2]]).T
        demand = rows[:, 2]
    columns["delivery"] = np.append(0.0, demand)
    return Draft(np.arange(size), [0], fleet, columns, matrix)


def read_cordeau(source: Source) -> Draft:
    head, *rest = source.lines
    kind, vehicles, customers, days = source.table([head], ["type", "count", "customers", "depots"])[0]
    if kind not in (_MULTI_DEPOT, _MULTI_DEPOT_WINDOWS):
        raise source.error(head, f"the problem type is {kind:g}. Only types 2 and 6, with several depots, are read.")
    size, depots = source.check_size(head, customers + days), int(days)
    _check_length(source, 1 + depots + size)
    limits, lines = source.table(rest[:depots], ["duration", "capacity"]), rest[depots:]
    window = ["earliest", "latest"] if kind == _MULTI_DEPOT_WINDOWS else []
    names = ["id", "x", "y", "service_min", "delivery", *window]
    rows = source.table([_without_patterns(source, line, len(window)) for line in lines], names)
    columns = dict(zip(names, rows.T))
    ids = source.ids(lines, columns.pop("id"))
    fleet = [
        Vehicle(vehicles, capacity, max_duration_min=shift or np.nan, depot_id=depot)
        for (shift, capacity), depot in zip(limits, ids[size - depots :])
    ]
    return Draft(ids, list(range(size - depots, size)), fleet, columns)


def _without_patterns(source: Source, line: Line, after: int) -> Line:
    """Drops the visit frequency, the number of patterns and the patterns, which only periodic problems use."""
    values, words = source.numbers(line), line.text.split()
    if len(values) < 7 + after or len(values) != 7 + values[6] + after:
        raise source.error(
            line,
            f"{shown(line.text)} has the wrong number of values. Give id, x, y, service time, demand, frequency, "
            f"the number of patterns, then the patterns{' and the window' if after else ''}.",
        )
    return Line(line.number, " ".join(words[:5] + words[len(words) - after :]))


def _check_length(source: Source, expected: int) -> None:
    lines = source.lines
    if len(lines) != expected:
        raise source.error(
            lines[min(expected, len(lines) - 1)],
            f"the file has {len(lines):,} rows where line {lines[0].number} announces {expected:,}. "
            "Correct that line, or copy the file again if it is cut short.",
        )
