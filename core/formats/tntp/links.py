"""The links of a TNTP network file: which column is which, and in what unit."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.units import MINUTES
from ...common.wording import count, listed
from ..units import LENGTH_WORDS, unit_named
from .text import Source, Table, read_table

# In the format's standard order. Names are compared in lower case, without spaces or punctuation.
_SPELLINGS = {
    "from_node": "initnode init initialnode tail tailnode from fromnode fromnodeid anode a startnode",
    "to_node": "termnode term terminalnode head headnode to tonode tonodeid bnode endnode",
    "capacity": "capacity totalcapacity cap",
    "length": "length len distance dist",
    "time_min": "freeflowtime freeflowtraveltime fft fftt fftime ftime time traveltime t0",
    "alpha": "b alpha",
    "beta": "power beta",
    "tntp_speed": "speed speedlimit ffspeed freeflowspeed speedkmh",
    "toll": "toll",
    "link_type": "linktype type",
}
_COLUMNS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_REQUIRED = ("from_node", "to_node", "capacity", "time_min")
_DEFAULTS = {"alpha": 0.15, "beta": 4.0, "toll": 0.0}
_RESERVED = ("link_id", "length_m", "geometry", "direction", "fid")
_TIME_UNITS = {"hours": (r"h|hrs?|hours?", MINUTES["h"]), "seconds": (r"s|secs?|seconds?", MINUTES["s"])}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WORD = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?")
_LONGEST_NAME = 4  # words, as in "free flow travel time"


class Heading(NamedTuple):
    name: str
    unit: str = ""


class Links(NamedTuple):
    table: pd.DataFrame  # its "length", if any, is still in the file's unit
    length_unit: str | None  # where a header states it


def read_links(source: Source, monitor: Monitor) -> Links:
    if source.holds_trips():
        raise InputError(
            f"{source.name} holds trips, not a network. Give the *_net.tntp file as the network, "
            "and this one as the trips."
        )
    table = read_table(source)
    width = len(table.columns)
    if not width:
        raise InputError(f"{source.name} holds no links. Choose a TNTP network file (*_net.tntp).")
    # The collection's files keep their first header as metadata, and only that one has units.
    lines = [*reversed(table.headings), source.tags.get("ORIGINAL HEADER", "")]
    headers = [header for header in (_header(line, width) for line in lines) if header]
    names = _names(table, headers, monitor)
    units = {heading.name: heading.unit for header in reversed(headers) for heading in header if heading.unit}

    columns = {name: _column(table, index, name) for index, name in enumerate(names)}
    for name, value in _DEFAULTS.items():
        if name not in columns:
            columns[name] = np.full(len(table.lines), value)
            tell = monitor.warn if value else monitor.info
            tell(f"{source.name} has no column for {name}: {value:g} is used on every link.")
    for unit, (pattern, minutes) in _TIME_UNITS.items():
        if re.fullmatch(pattern, units.get("time_min", "")):
            columns["time_min"] = columns["time_min"] * minutes
            monitor.info(f"{source.name}: the header gives times in {unit}; they are converted to minutes.")
    first = [name for name in _SPELLINGS if name in columns and name not in ("tntp_speed", "link_type")]
    links = pd.DataFrame({name: columns[name] for name in [*first, *columns]})
    links.insert(0, "link_id", np.arange(1, len(links) + 1, dtype=np.int64))
    return Links(links, unit_named(units.get("length", ""), LENGTH_WORDS))


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", text).lower())


def _heading(text: str) -> Heading:
    unit = _BRACKETS.search(text)
    plain = re.sub(r"\W+", "_", _BRACKETS.sub("", text).lower()).strip("_")
    stem, _, suffix = plain.rpartition("_")
    if _COLUMNS.get(_key(stem)) in ("length", "time_min") and _is_unit(suffix):
        return Heading(_COLUMNS[_key(stem)], suffix)
    return Heading(_COLUMNS.get(_key(text), plain), unit[1].strip().lower() if unit else "")


def _is_unit(text: str) -> bool:
    forms = [*LENGTH_WORDS.values(), *(form for form, _ in _TIME_UNITS.values()), "min|minutes"]
    return any(re.fullmatch(form, text) for form in forms)


def _phrases(line: str) -> list[str]:
    """Split at spaces, but keep known names such as "Free Flow Time (min)" together."""
    words, phrases = _WORD.findall(line), []
    while words:
        known = (n for n in range(_LONGEST_NAME, 1, -1) if _key(" ".join(words[:n])) in _COLUMNS)
        size = next(known, 1)
        phrases.append(" ".join(words[:size]))
        del words[:size]
    return phrases


def _header(line: str, width: int) -> list[Heading]:
    """The columns that a line names, or none if it is some other comment."""
    line = line.strip("~#; \t").partition("~")[0]
    found = []
    for cells in (line.split("\t"), re.split(r"\s{2,}|[\t,]", line), _phrases(line)):
        header = [_heading(cell) for cell in cells if _key(cell)]
        if [heading.name for heading in header[:2]] == ["from_node", "alpha"]:  # nodes "A" and "B"
            header[1] = Heading("to_node")
        known = {heading.name for heading in header} & set(_SPELLINGS)
        if {"from_node", "to_node"} <= known and 2 * len(known) >= min(len(header), width):
            found.append((len(header) == width, len(known), header))
    return max(found, key=lambda entry: entry[:2])[2] if found else []


def _names(table: Table, headers: list[list[Heading]], monitor: Monitor) -> list[str]:
    file, width, standard = table.source.name, len(table.columns), list(_SPELLINGS)
    header = next((header for header in headers if len(header) == width), headers[0] if headers else [])
    names = [heading.name for heading in header] or standard
    if header and len(header) != width:
        monitor.warn(
            f"{file}: the header names {count(len(header), 'column')} and the rows have {width}. "
            f"They are read as {', '.join(names[:width])}."
        )
    names = names[:width] + [f"column_{index + 1}" for index in range(len(names), width)]
    bpr = standard[: standard.index("tntp_speed")]
    in_order = all(names.index(name) == index for index, name in enumerate(bpr) if name in names)
    for index, name in enumerate(names):
        if in_order and index < len(bpr) and name not in (*standard, "lanes") and bpr[index] not in names:
            names[index] = standard[index]
            monitor.warn(f'{file}: the column "{name}" is read as {standard[index]}, going by its position.')
        elif name in _RESERVED:
            names[index] = f"tntp_{name}"
        if names[index] in names[:index]:
            names[index] += f"_{index + 1}"
    missing = [name for name in _REQUIRED if name not in names]
    if missing:
        raise table.source.error(
            table.lines[0],
            f"the rows have {count(width, 'value')}, and none for {listed(missing)}. Choose a TNTP network "
            "file (*_net.tntp), whose rows start: init node, term node, capacity, length, free flow time.",
        )
    if not header:
        monitor.info(f"{file} has no known header, so its columns are read as {', '.join(names)}.")
    return names


def _column(table: Table, index: int, name: str) -> Any:
    if name in ("from_node", "to_node"):
        return table.ids(index, name)
    if name in _SPELLINGS and name not in ("tntp_speed", "link_type"):
        values = table.numbers(index, name)
        if name != "toll":
            table.require(values >= 0, index, name, "It cannot be negative: correct the value.")
        return values
    for kind in (np.float64,) if name == "tntp_speed" else (np.int64, np.float64):
        try:
            return np.array(table.columns[index], kind)
        except (ValueError, OverflowError):
            continue
    return list(table.columns[index])
