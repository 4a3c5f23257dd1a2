"""``disaggregate_matrix``: split a matrix between districts to their zones."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray, concatenated_ranges, offsets
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice
from ...common.tables.ids import BLANK, Ids
from ...common.tables.od_columns import main_candidates, main_column, warn_of_choice
from ...common.tables.table import Fields, Table, checked_fields, plain_name
from ...common.wording import amount, count, listed, shown
from ...formats.matrices.matrix import Matrix
from ...formats.matrices.zone_matching import match_zones
from .blocks import Blocks, Freight, Mode, split
from .cells import cell_codes, long_frame, placed, read_trips
from .methods import check_size, filled
from .options import EMPTY_CELLS, METHODS
from .result import DisaggregatedMatrix, compared
from .totals import has_trip_ends, read_trip_ends

_ROLES = ("origin", "destination", "value", "zone_id", "district", "weight", "productions", "attractions")


def disaggregate_matrix(
    matrix: pd.DataFrame,
    zones: pd.DataFrame,
    pattern: pd.DataFrame | None = None,
    *,
    method: str = "furness",
    modes: Sequence[str] = (),
    empty_cells: str = "keep",
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> DisaggregatedMatrix:
    """The matrix between zones that is most like the pattern and adds up to the given one (Masoud et al., 2014).

    >>> coarse = pd.DataFrame({"origin": ["A"], "destination": ["A"], "trips": [16]})
    >>> zones = pd.DataFrame({"zone_id": [1, 2], "district": "A", "weight": [1, 3]})
    >>> disaggregate_matrix(coarse, zones).matrix["trips"].round(6).tolist()
    [1.0, 3.0, 3.0, 9.0]

    Args:
        matrix: ``origin`` and ``destination`` districts, and columns of trips, each of which is split.
        zones: ``zone_id`` and ``district``. Without a pattern, a ``weight``. For the freight model ``productions``
            and ``attractions``, and perhaps the ``exports`` and ``imports`` within them.
        pattern: a matrix between the zones, in any unit.
        method: ``furness``, ``ssd`` (least squares) or ``minimax``.
        modes: columns of the matrix with the part of the main column that must run between zones with access.
            ``zones`` has a column of yes and no with each name.
        empty_cells: ``keep`` the pattern's empty cells empty, or let them ``fill``.
        fields: other names for the columns, and ``value`` to split one column only.
    """
    check_choice("method", method, METHODS)
    check_choice("treatment of empty cells", empty_cells, EMPTY_CELLS)
    log, fields, fill = recording_monitor(monitor), checked_fields(fields, _ROLES), empty_cells == "fill"
    table, places = Table(matrix, "Matrix", "row", fields, log), Table(zones, "Zones", "zone", fields, log)
    modes = [str(table.named(mode)) for mode in ([modes] if isinstance(modes, str) else modes or ())]
    coarse = read_trips(table, [fields["value"], *modes] if "value" in fields else [])
    names = _classes(table, coarse, modes)
    warn_of_choice(table, main_candidates(names))
    fine = None if pattern is None else read_trips(_pattern_table(pattern, fields, log))
    if fine is None:
        zone_ids = places.unique_ids(places.require(roles.ZONE_ID))
    else:
        zone_ids, rows = match_zones(places, fine)
    ids, column = zone_ids.values(), places.require("district")
    districts = Ids(zones[column])
    places.reject(districts.numbers == BLANK, f'no value in the field "{column}"', "Fill it.")
    district, labels = districts.numbers, districts.values()
    given = cell_codes("Matrix", coarse, districts.find(pd.Series(coarse.ids)), len(labels), "district of the zones")

    codes = np.zeros(0, np.int64) if fine is None else cell_codes("Pattern", fine, rows, len(ids), "zone")
    check_size(len(codes), method)
    cells = np.union1d(codes, _cells_of(given, district, method)) if fill or fine is None else np.unique(codes)
    origin, destination = np.divmod(cells, len(ids))
    block_codes, block = np.unique(
        np.concatenate([district[origin] * len(labels) + district[destination], given]), return_inverse=True
    )
    block = block[: len(cells)]
    flows = {name: placed(block_codes, given, values) for name, values in coarse.values.items()}
    access = {mode: places.flags(places.use(places.named(mode), mode)) for mode in modes}
    served = {mode: Mode(flows[mode], has[origin] & has[destination]) for mode, has in access.items()}
    log.progress(0.2)

    def block_name(at: int) -> str:
        return " to ".join(str(labels[end]) for end in divmod(block_codes[at], len(labels)))

    main, seeds, fitted, seconds = main_column(names), {}, {}, 0.0
    for number, name in enumerate(names):
        subject = "trips" if len(names) == 1 else f"trips in {shown(name)}"
        blocks = Blocks(len(ids), origin, destination, block, flows[name], block_name, subject)
        freight = _read_freight(places, name, name == main)
        if fine is None:
            seed = _weighted(blocks, _weights(places, freight, number == 0), fill)
        else:
            seed = placed(cells, codes, _pattern_of(fine, name, log))
        seeds[name], started = seed, perf_counter()
        start = filled(seed) if fill and method == "furness" else seed
        stage = log.stage(0.2 + 0.7 * number / len(names), 0.2 + 0.7 * (number + 1) / len(names))
        fitted[name] = split(blocks, start, fill | (seed > 0), served if name == main else {}, freight, method, stage)
        seconds += perf_counter() - started
    for name, mode in served.items():
        carried = fitted[main] * mode.serves
        fitted[name] = carried * (mode.flows / np.maximum(blocks.add(carried), 1e-300))[block]

    places.log_columns()
    total = float(fitted[main].sum())
    log.info(f"Split {amount(total)} trips from {count(len(labels), 'district')} to {count(len(ids), 'zone')}.")
    summary, ends = compared(ids, cells, seeds, fitted)
    return DisaggregatedMatrix(long_frame(ids, cells, fitted), summary, ends, method, total, seconds, tuple(log.notes))


def _classes(table: Table, coarse: Matrix, modes: Sequence[str]) -> list[str]:
    if unread := [mode for mode in modes if mode not in coarse.values]:
        table.fail(f"the mode {shown(unread[0])} is no field of trips. Choose another field.")
    names = [name for name in coarse.values if name not in modes]
    if empty := [name for name in names if not coarse.values[name].any()]:
        table.monitor.warn(f"Matrix: fields without trips are left out ({listed(map(shown, empty), limit=20)}).")
    if len(empty) == len(names):
        table.fail('only the modes have trips. Add a field "trips" with the total of all modes.')
    return [name for name in names if name not in empty]


def _pattern_table(pattern: pd.DataFrame, fields: Fields, log: Monitor) -> Table:
    """The matrix's id fields serve for the pattern too, if it has them."""
    shared = {role: name for role, name in fields.items() if name in getattr(pattern, "columns", ())}
    return Table(pattern, "Pattern", "row", shared, log)


def _pattern_of(fine: Matrix, name: str, log: Monitor) -> FloatArray:
    usable = [column for column, values in fine.values.items() if values.any()]
    column = next((column for column in usable if plain_name(column) == plain_name(name)), main_column(usable))
    log.info(f"{shown(name)} follows the pattern's {shown(column)}.")
    return fine.values[column]


def _cells_of(blocks: IntArray, district: IntArray, method: str) -> IntArray:
    """The codes of all cells in these pairs of districts."""
    sizes, members = np.bincount(district), np.argsort(district, kind="stable")
    (home, away), first = np.divmod(blocks, len(sizes)), offsets(sizes)
    check_size(int((sizes[home] * sizes[away]).sum()), method)
    origins, away = members[concatenated_ranges(first[home], sizes[home])], np.repeat(away, sizes[home])
    return np.repeat(origins, sizes[away]) * len(district) + members[concatenated_ranges(first[away], sizes[away])]


def _read_freight(places: Table, name: str, is_main: bool) -> Freight | None:
    group = name if has_trip_ends(places, name) else None
    if group is None and not (is_main and has_trip_ends(places)):
        return None
    ends, trade = read_trip_ends(places, group), []
    for side, word, values in zip(("exports", "imports"), ("productions", "attractions"), ends):
        if not values.any():
            places.fail(f"all {word} are zero. Fill the field, or remove it.")
        column = places.find(side) if group is None else places.find(f"{side}_{plain_name(group)}")
        trade.append(np.nan_to_num(foreign := places.numbers(column)))
        places.inform(np.isnan(foreign) & (column is not None), f"no {side}", "They count as zero.")
        places.warn(foreign > values, f"more {side} than {word}", f"The {word} should include them.", column)
    places.monitor.info(f"{shown(name)} also follows the zones' productions and attractions.")
    return Freight(np.concatenate(ends), np.concatenate(trade))


def _weights(places: Table, freight: Freight | None, is_first: bool) -> FloatArray:
    """As origins and as destinations, by zone."""
    if freight is not None and "weight" not in places.fields:
        return np.maximum(freight.ends - freight.trade, 0).reshape(2, -1)
    column = places.find(roles.ZONE_WEIGHT)
    if column is None and is_first:
        places.monitor.warn('There is no pattern and the zones have no "weight", so all zones count the same.')
    weights = np.ones(len(places)) if column is None else places.numbers(column)
    places.reject(np.isnan(weights), f'no value in the field "{column}"', "Fill it, with 0 for none.")
    return np.array([weights, weights])


def _weighted(blocks: Blocks, weights: FloatArray, fill: bool) -> FloatArray:
    """A pattern in which each block's trips go by the product of the weights."""
    product = weights[0][blocks.origin] * weights[1][blocks.destination]
    if fill:
        product[blocks.add(product)[blocks.block] == 0] = 1
    return product / np.maximum(blocks.add(product), 1e-300)[blocks.block] * blocks.flows[blocks.block]
