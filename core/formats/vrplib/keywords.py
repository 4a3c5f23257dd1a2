"""VRPLIB: TSPLIB's ``KEY : value`` lines and sections, with the additions of LKH-3 and PyVRP."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.wording import shown
from .text import Draft, Line, Source, Vehicle

KEY = re.compile(r"([A-Za-z][A-Za-z_ ]*?)\s*:\s*(.*)")
_SECTION = re.compile(r"([A-Za-z_]+_SECTION)\b\s*:?\s*(.*)", re.I)
_MAX_VEHICLES = 100_000

_BY_NODE = {
    "DISPLAY_DATA_SECTION": ["x", "y"],
    "NODE_COORD_SECTION": ["x", "y"],
    "DEMAND_SECTION": ["delivery"],
    "LINEHAUL_SECTION": ["delivery"],
    "SERVICE_TIME_SECTION": ["service_min"],
    "TIME_WINDOW_SECTION": ["earliest", "latest"],
}
# Each is a key for the whole fleet, or a section by vehicle. In the order of Vehicle's fields after the count.
_BY_VEHICLE = {
    "CAPACITY": np.nan,
    "VEHICLES_FIXED_COST": 0.0,
    "VEHICLES_UNIT_DISTANCE_COST": 1.0,
    "VEHICLES_MAX_DURATION": np.nan,
    "VEHICLES_DEPOT": np.nan,
}
_KNOWN = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_TYPE", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("DEPOT_SECTION", "BACKHAUL_SECTION", *_BY_NODE, *_BY_VEHICLE, *(f"{name}_SECTION" for name in _BY_VEHICLE)),
}
_ROUNDING = {"EUC_2D": "nearest", "EXACT_2D": "none", "CEIL_2D": "up", "FLOOR_2D": "down", "EXPLICIT": "none"}
# A triangle by columns is the other triangle by rows.
_TRIANGLES = {
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (np.tril_indices, -1)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (np.tril_indices, 0)),
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (np.triu_indices, 1)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (np.triu_indices, 0)),
}


class _Parts:
    """The keys, each as its line cut down to the value, and the sections."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.keys: dict[str, Line] = {}
        self.sections: dict[str, list[Line]] = {}
        rows = None
        for line in source.lines:
            if line.text.upper() == "EOF":
                break
            match = _SECTION.fullmatch(line.text) or KEY.fullmatch(line.text)
            if match:
                rows = self._start(line, "_".join(match[1].upper().split()), match[2])
            elif rows is None:
                raise source.error(line, f'{shown(line.text)} is in no section. Write keys as "CAPACITY : 100".')
            else:
                rows.append(line)

    def _start(self, line: Line, name: str, value: str) -> list[Line] | None:
        if name in self.keys and name != "COMMENT":
            raise self.source.error(line, f"{name} is also on line {self.keys[name].number}. Keep one of them.")
        if name not in _KNOWN:
            if name.endswith("_SECTION"):
                raise self.source.error(line, f"{name} is not supported. Remove it to solve the problem without it.")
            self.source.monitor.warn(f"{self.source.name}, line {line.number}: {name} is not supported, and ignored.")
        self.keys[name] = Line(line.number, value)
        if not name.endswith("_SECTION"):
            return None
        return self.sections.setdefault(name, [self.keys[name]] if value else [])

    def need(self, name: str) -> Line:
        if name not in self.keys:
            raise InputError(f"{self.source.name} has no {name}. Add it, or copy the file again if it is cut short.")
        return self.keys[name]

    def word(self, name: str) -> str:
        return self.keys[name].text.upper() if name in self.keys else ""

    def number(self, name: str, default: float = np.nan) -> float:
        return float(self.source.table([self.keys[name]], [name])[0, 0]) if name in self.keys else default

    def table(self, section: str, names: list[str], size: int) -> FloatArray:
        """The named columns of a section with a row for each id from 1, in the order of the ids."""
        lines = self.sections[section]
        rows = self.source.table(lines, ["id", *names])
        ids = self.source.ids(lines, rows[:, 0])
        for line, number in zip(lines, ids):
            self._check_id(line, number, size)
        if len(ids) < size:
            missing = np.setdiff1d(np.arange(1, size + 1), ids)[0]
            raise self.source.error(
                self.keys[section],
                f"{section} has {len(ids):,} of {size:,} rows, and none for id {missing}. "
                "Add it, or copy the file again if it is cut short.",
            )
        return rows[ids.argsort(), 1:].T

    def nodes(self, section: str, size: int) -> list[int]:
        """The positions of the nodes that a section lists."""
        found = [(line, node) for line in self.sections[section] for node in self.source.numbers(line) if node != -1]
        for line, node in found:
            self._check_id(line, node, size)
        return sorted({int(node) - 1 for _, node in found})

    def _check_id(self, line: Line, number: float, size: int) -> None:
        if number % 1 or not 1 <= number <= size:
            raise self.source.error(line, f"the id is {number:g}. Give a whole number from 1 to {size:,}.")


def read_vrplib(source: Source) -> Draft:
    parts = _Parts(source)
    size = source.check_size(parts.need("DIMENSION"), parts.number("DIMENSION"))
    kind, weights = parts.word("TYPE"), parts.need("EDGE_WEIGHT_TYPE").text.upper()
    if weights not in _ROUNDING:
        raise source.error(
            parts.keys["EDGE_WEIGHT_TYPE"], f"{shown(weights)} is not supported. Use one of: {', '.join(_ROUNDING)}."
        )
    parts.need("EDGE_WEIGHT_SECTION" if weights == "EXPLICIT" else "NODE_COORD_SECTION")
    columns = {"service_min": np.full(size, parts.number("SERVICE_TIME", 0.0))}
    for section, names in _BY_NODE.items():
        if section in parts.sections:
            columns.update(zip(names, parts.table(section, names, size)))
    if "TSP" in kind and "DEPOT_SECTION" not in parts.sections:
        depots = [0]
    else:
        parts.need("DEPOT_SECTION")
        depots = parts.nodes("DEPOT_SECTION", size)
    if "TSP" not in kind and "delivery" not in columns:
        parts.need("DEMAND_SECTION")
    columns.setdefault("delivery", np.zeros(size))
    draft = Draft(np.arange(1, size + 1), depots, _fleet(parts, depots), columns, rounding=_ROUNDING[weights])
    if weights == "EXPLICIT":
        draft.matrix = _matrix(parts, size)
    elif weights == "EUC_2D" and (kind == "HFVRP" or len(depots) > 1):
        draft.rounding = "none"
    elif weights == "EUC_2D" and "latest" in columns:
        draft.rounding = "tenths"
    if "BACKHAUL_SECTION" in parts.sections:
        _add_backhauls(parts, draft)
    if kind == "OVRP":
        draft.options["open_routes"] = True
    return draft


def _matrix(parts: _Parts, size: int) -> FloatArray:
    source, layout = parts.source, parts.need("EDGE_WEIGHT_FORMAT").text.upper()
    cells = None
    if layout in _TRIANGLES:
        indices, offset = _TRIANGLES[layout]
        cells = indices(size, offset)
    elif layout != "FULL_MATRIX":
        raise source.error(
            parts.keys["EDGE_WEIGHT_FORMAT"],
            f"{shown(layout)} is not supported. Use one of: FULL_MATRIX, {', '.join(_TRIANGLES)}.",
        )
    rows = [source.amounts(line, "a distance") for line in parts.sections["EDGE_WEIGHT_SECTION"]]
    values, expected = np.concatenate([np.empty(0), *rows]), size * size if cells is None else len(cells[0])
    if len(values) != expected:
        raise source.error(
            parts.keys["EDGE_WEIGHT_SECTION"],
            f"the section has {len(values):,} distances, but {layout} for {size:,} nodes takes {expected:,}. "
            "Correct the format or the dimension, or copy the file again if it is cut short.",
        )
    if cells is None:
        return values.reshape(size, size)
    matrix = np.zeros((size, size))
    matrix[cells] = matrix[cells[::-1]] = values
    return matrix


def _fleet(parts: _Parts, depots: list[int]) -> list[Vehicle]:
    source, kind = parts.source, parts.word("TYPE")
    vehicles = parts.number("VEHICLES", 1.0 if "TSP" in kind else np.nan)
    if "VEHICLES" in parts.keys and (vehicles % 1 or not 1 <= vehicles <= _MAX_VEHICLES):
        raise source.error(
            parts.keys["VEHICLES"], f"VEHICLES is {vehicles:g}. Give a whole number from 1 to {_MAX_VEHICLES:,}."
        )
    if "TSP" not in kind and "CAPACITY_SECTION" not in parts.sections:
        parts.need("CAPACITY")
    # DISTANCE counts service times too, as in the instances of Christofides, Mingozzi and Toth.
    defaults = {**_BY_VEHICLE, "CAPACITY": 1.0, "VEHICLES_MAX_DURATION": parts.number("DISTANCE") or np.nan}
    shared = Vehicle(vehicles, *(parts.number(name, default) for name, default in defaults.items()))
    own = {}
    for name, column in zip(_BY_VEHICLE, Vehicle._fields[1:]):
        if f"{name}_SECTION" in parts.sections:
            parts.need("VEHICLES")
            own[column] = parts.table(f"{name}_SECTION", [column], int(vehicles))[0].tolist()
    alike = Counter(zip(*own.values()))
    fleet = [shared._replace(available=number, **dict(zip(own, row))) for row, number in alike.items()] or [shared]
    for row in fleet:
        if not np.isnan(row.depot_id) and row.depot_id - 1 not in depots:
            line = parts.keys.get("VEHICLES_DEPOT_SECTION") or parts.keys["VEHICLES_DEPOT"]
            raise source.error(line, f"node {row.depot_id:g} is no depot. Name a node of DEPOT_SECTION.")
    # PyVRP's copies of the instances of Pessoa, Sadykov and Uchoa hold costs in hundredths; their solutions do not.
    if kind == "HFVRP" and "PYVRP" in parts.word("COMMENT") and "PESSOA" in parts.word("COMMENT"):
        source.monitor.info(f"{source.name} holds vehicle costs in hundredths, so they are divided by 100.")
        fleet = [row._replace(fixed_cost=row.fixed_cost / 100, cost_per_km=row.cost_per_km / 100) for row in fleet]
    return fleet


def _add_backhauls(parts: _Parts, draft: Draft) -> None:
    """The section either lists the nodes whose demand is a pickup, ending with -1, or gives each node's pickup."""
    size, lines, columns = len(draft.ids), parts.sections["BACKHAUL_SECTION"], draft.columns
    is_list = not lines or lines[-1].text.split()[-1] == "-1"
    if is_list:
        is_pickup = np.isin(np.arange(size), parts.nodes("BACKHAUL_SECTION", size))
        columns["pickup"], columns["delivery"] = columns["delivery"] * is_pickup, columns["delivery"] * ~is_pickup
    else:
        columns["pickup"] = parts.table("BACKHAUL_SECTION", ["pickup"], size)[0]
    if parts.word("TYPE").startswith("VRPB"):
        draft.options.update(backhauls="last", pickup_routes=False)
        if is_list and "VEHICLES" in parts.keys and "latest" not in columns:  # Toth and Vigo's problem
            draft.options["use_all_vehicles"] = True
