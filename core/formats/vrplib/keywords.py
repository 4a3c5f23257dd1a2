"""VRPLIB: TSPLIB's ``KEY_LINE : value`` lines and sections, with the additions of LKH-3 and PyVRP."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.wording import shown
from .source import FleetRow, Line, RawInstance, Source

KEY_LINE = re.compile(r"([A-Za-z][A-Za-z_ ]*?)\s*:\s*(.*)")
_SECTION = re.compile(r"([A-Za-z_]+_SECTION)\b\s*:?\s*(.*)", re.I)
_MAX_VEHICLES = 100_000

# The sections with a row for each node, and the columns that they give.
_BY_NODE = {
    "DISPLAY_DATA_SECTION": ["x", "y"],
    "NODE_COORD_SECTION": ["x", "y"],
    "DEMAND_SECTION": ["delivery"],
    "LINEHAUL_SECTION": ["delivery"],
    "SERVICE_TIME_SECTION": ["service_min"],
    "TIME_WINDOW_SECTION": ["earliest", "latest"],
}
# Each is a key for the whole fleet, or a section by vehicle. With it stands its field of ``FleetRow``.
_BY_VEHICLE = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_km",
    "VEHICLES_MAX_DURATION": "max_duration_min",
    "VEHICLES_DEPOT": "depot_id",
}
_KNOWN = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "DISTANCE", "SERVICE_TIME", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_TYPE", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("DEPOT_SECTION", "BACKHAUL_SECTION", *_BY_NODE, *_BY_VEHICLE, *(f"{name}_SECTION" for name in _BY_VEHICLE)),
}
_ROUNDING = {"EUC_2D": "nearest", "EXACT_2D": "none", "CEIL_2D": "up", "FLOOR_2D": "down", "EXPLICIT": "none"}
# By format: the function that lists its cells, and the diagonal that it starts from.
# A triangle by columns is the other triangle by rows.
_TRIANGLES = {
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (np.tril_indices, -1)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (np.tril_indices, 0)),
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (np.triu_indices, 1)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (np.triu_indices, 0)),
}


class _Entries:
    """A file's keys and sections, by name. ``keys`` has each one's line, cut down to what follows the name."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.keys: dict[str, Line] = {}
        self.sections: dict[str, list[Line]] = {}
        rows = None  # of the section that is being read
        for line in source.lines:
            if line.text.upper() == "EOF":
                break
            match = _SECTION.fullmatch(line.text) or KEY_LINE.fullmatch(line.text)
            if match:
                name = "_".join(match[1].upper().split())
                rows = self._add(line, name, match[2])
            elif rows is None:
                raise source.error(line, f'{shown(line.text)} is in no section. Write keys as "CAPACITY : 100".')
            else:
                rows.append(line)

    def _add(self, line: Line, name: str, value: str) -> list[Line] | None:
        """Add a key, or a section, whose list of rows is then returned."""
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

    def require(self, name: str) -> Line:
        if name not in self.keys:
            raise InputError(f"{self.source.name} has no {name}. Add it, or copy the file again if it is cut short.")
        return self.keys[name]

    def word(self, name: str) -> str:
        return self.keys[name].text.upper() if name in self.keys else ""

    def number(self, name: str, default: float = np.nan) -> float:
        if name not in self.keys:
            return default
        return float(self.source.table([self.keys[name]], [name])[0, 0])

    def columns(self, section: str, names: list[str], row_count: int) -> FloatArray:
        """The named columns of a section with a row for each id from 1, in the order of the ids."""
        lines = self.sections[section]
        rows = self.source.table(lines, ["id", *names])
        ids = self.source.ids(lines, rows[:, 0])
        for line, number in zip(lines, ids):
            self._check_id(line, number, row_count)
        if len(ids) < row_count:
            missing = np.setdiff1d(np.arange(1, row_count + 1), ids)[0]
            raise self.source.error(
                self.keys[section],
                f"{section} has {len(ids):,} of {row_count:,} rows, and none for id {missing}. "
                "Add it, or copy the file again if it is cut short.",
            )
        return rows[ids.argsort(), 1:].T

    def nodes(self, section: str, node_count: int) -> list[int]:
        """The positions of the nodes that a section lists. A -1 ends the list."""
        listed = [(line, node) for line in self.sections[section] for node in self.source.numbers(line) if node != -1]
        for line, node in listed:
            self._check_id(line, node, node_count)
        return sorted({int(node) - 1 for _, node in listed})

    def _check_id(self, line: Line, number: float, max_id: int) -> None:
        if number % 1 or not 1 <= number <= max_id:
            raise self.source.error(line, f"the id is {number:g}. Give a whole number from 1 to {max_id:,}.")


def read_vrplib(source: Source) -> RawInstance:
    entries = _Entries(source)
    node_count = source.node_count(entries.require("DIMENSION"), entries.number("DIMENSION"))
    problem_type = entries.word("TYPE")
    weight_type = entries.require("EDGE_WEIGHT_TYPE").text.upper()
    if weight_type not in _ROUNDING:
        raise source.error(
            entries.keys["EDGE_WEIGHT_TYPE"],
            f"{shown(weight_type)} is not supported. Use one of: {', '.join(_ROUNDING)}.",
        )
    entries.require("EDGE_WEIGHT_SECTION" if weight_type == "EXPLICIT" else "NODE_COORD_SECTION")
    columns = {"service_min": np.full(node_count, entries.number("SERVICE_TIME", 0.0))}
    for section, names in _BY_NODE.items():
        if section in entries.sections:
            columns.update(zip(names, entries.columns(section, names, node_count)))
    if "TSP" in problem_type and "DEPOT_SECTION" not in entries.sections:
        depots = [0]
    else:
        entries.require("DEPOT_SECTION")
        depots = entries.nodes("DEPOT_SECTION", node_count)
    if "TSP" not in problem_type and "delivery" not in columns:
        entries.require("DEMAND_SECTION")
    columns.setdefault("delivery", np.zeros(node_count))
    raw = RawInstance(
        ids=np.arange(1, node_count + 1),
        depots=depots,
        fleet=_read_fleet(entries, depots),
        columns=columns,
        rounding=_ROUNDING[weight_type],
    )
    if weight_type == "EXPLICIT":
        raw.matrix = _read_matrix(entries, node_count)
    elif weight_type == "EUC_2D" and (problem_type == "HFVRP" or len(depots) > 1):
        raw.rounding = "none"
    elif weight_type == "EUC_2D" and "latest" in columns:
        raw.rounding = "tenths"
    if "BACKHAUL_SECTION" in entries.sections:
        _add_backhauls(entries, raw)
    if problem_type == "OVRP":
        raw.options["open_routes"] = True
    return raw


def _read_matrix(entries: _Entries, node_count: int) -> FloatArray:
    source = entries.source
    layout = entries.require("EDGE_WEIGHT_FORMAT").text.upper()
    cells = None
    if layout in _TRIANGLES:
        indices, offset = _TRIANGLES[layout]
        cells = indices(node_count, offset)
    elif layout != "FULL_MATRIX":
        raise source.error(
            entries.keys["EDGE_WEIGHT_FORMAT"],
            f"{shown(layout)} is not supported. Use one of: FULL_MATRIX, {', '.join(_TRIANGLES)}.",
        )
    rows = [source.amounts(line, "a distance") for line in entries.sections["EDGE_WEIGHT_SECTION"]]
    values = np.concatenate([np.empty(0), *rows])
    expected = node_count * node_count if cells is None else len(cells[0])
    if len(values) != expected:
        raise source.error(
            entries.keys["EDGE_WEIGHT_SECTION"],
            f"the section has {len(values):,} distances, but {layout} for {node_count:,} nodes takes {expected:,}. "
            "Correct the format or the dimension, or copy the file again if it is cut short.",
        )
    if cells is None:
        return values.reshape(node_count, node_count)
    matrix = np.zeros((node_count, node_count))
    matrix[cells] = values
    matrix.T[cells] = values
    return matrix


def _read_fleet(entries: _Entries, depots: list[int]) -> list[FleetRow]:
    source = entries.source
    problem_type = entries.word("TYPE")
    vehicles = entries.number("VEHICLES", 1.0 if "TSP" in problem_type else np.nan)
    if "VEHICLES" in entries.keys and (vehicles % 1 or not 1 <= vehicles <= _MAX_VEHICLES):
        raise source.error(
            entries.keys["VEHICLES"], f"VEHICLES is {vehicles:g}. Give a whole number from 1 to {_MAX_VEHICLES:,}."
        )
    if "TSP" not in problem_type and "CAPACITY_SECTION" not in entries.sections:
        entries.require("CAPACITY")
    # DISTANCE counts service times too, as in the instances of Christofides, Mingozzi and Toth.
    defaults = FleetRow(available=vehicles, capacity=1.0, max_duration_min=entries.number("DISTANCE") or np.nan)
    common = {field: entries.number(key, getattr(defaults, field)) for key, field in _BY_VEHICLE.items()}
    fleet = _split_by_vehicle_sections(entries, defaults._replace(**common))
    for row in fleet:
        if not np.isnan(row.depot_id) and row.depot_id - 1 not in depots:
            line = entries.keys.get("VEHICLES_DEPOT_SECTION") or entries.keys["VEHICLES_DEPOT"]
            raise source.error(line, f"node {row.depot_id:g} is no depot. Name a node of DEPOT_SECTION.")
    # PyVRP's copies of the instances of Pessoa, Sadykov and Uchoa hold costs in hundredths; their solutions do not.
    if problem_type == "HFVRP" and "PYVRP" in entries.word("COMMENT") and "PESSOA" in entries.word("COMMENT"):
        source.monitor.info(f"{source.name} holds vehicle costs in hundredths, so they are divided by 100.")
        fleet = [row._replace(fixed_cost=row.fixed_cost / 100, cost_per_km=row.cost_per_km / 100) for row in fleet]
    return fleet


def _split_by_vehicle_sections(entries: _Entries, whole_fleet: FleetRow) -> list[FleetRow]:
    """A row for each group of vehicles to which the sections give the same values."""
    by_vehicle = {}
    for key, field in _BY_VEHICLE.items():
        section = f"{key}_SECTION"
        if section in entries.sections:
            entries.require("VEHICLES")
            by_vehicle[field] = entries.columns(section, [field], int(whole_fleet.available))[0].tolist()
    if not by_vehicle:
        return [whole_fleet]
    groups = Counter(zip(*by_vehicle.values()))
    return [whole_fleet._replace(available=size, **dict(zip(by_vehicle, values))) for values, size in groups.items()]


def _add_backhauls(entries: _Entries, raw: RawInstance) -> None:
    """The section either lists the nodes whose demand is a pickup, ending with -1, or gives each node's pickup."""
    node_count = len(raw.ids)
    lines = entries.sections["BACKHAUL_SECTION"]
    columns = raw.columns
    is_list = not lines or lines[-1].text.split()[-1] == "-1"
    if is_list:
        is_pickup = np.isin(np.arange(node_count), entries.nodes("BACKHAUL_SECTION", node_count))
        columns["pickup"] = columns["delivery"] * is_pickup
        columns["delivery"] = columns["delivery"] * ~is_pickup
    else:
        columns["pickup"] = entries.columns("BACKHAUL_SECTION", ["pickup"], node_count)[0]
    if entries.word("TYPE").startswith("VRPB"):
        raw.options.update(backhauls="last", pickup_routes=False)
        if is_list and "VEHICLES" in entries.keys and "latest" not in columns:  # Toth and Vigo's problem
            raw.options["use_all_vehicles"] = True
