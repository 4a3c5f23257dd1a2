"""``balance_matrix``: fit a matrix to new row and column totals."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice
from ...common.tables.od_columns import main_column
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, listed, shown
from ...formats.matrices.zone_matching import match_zones
from .bounds import Bounds, no_bounds, read_bounds
from .cells import cell_codes, long_frame, placed, read_trips
from .cuts import Lines
from .furness import FULL
from .margins import TripClass, fit_alone, fit_together
from .methods import check_size, filled
from .options import EMPTY_CELLS, METHODS, RULES, SIMILARITIES
from .result import BalancedMatrix, compared
from .totals import has_trip_ends, read_trip_ends, reconciled

_ROLES = ("origin", "destination", "value", "zone_id", "productions", "attractions")


def balance_matrix(
    matrix: pd.DataFrame,
    totals: pd.DataFrame,
    *,
    bounds: pd.DataFrame | None = None,
    method: str = "furness",
    rule: str = "productions",
    empty_cells: str = "keep",
    similarity: str = "shares",
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> BalancedMatrix:
    """The matrix most like the given one that has these row and column totals.

    The methods are those of Masoud et al. (2014), and the joint caps those of Chabini and Florian (1994).

    >>> seed = pd.DataFrame({"origin": [1, 1, 2, 2], "destination": [1, 2, 1, 2], "trips": [10, 5, 5, 10]})
    >>> totals = pd.DataFrame({"zone_id": [1, 2], "productions": [20, 15], "attractions": [18, 17]})
    >>> balance_matrix(seed, totals).matrix["trips"].round(2).tolist()
    [13.14, 6.86, 4.86, 10.14]

    Args:
        matrix: ``origin``, ``destination`` and a column of trips for each class.
        totals: ``zone_id``, ``productions`` and ``attractions``; for classes, ``productions_car`` and so on.
        bounds: ``origin``, ``destination``, and ``min_car``, ``max_car`` or a ``cap`` on the sum of the classes.
        method: ``furness``, ``ssd`` (least squares) or ``minimax``.
        rule: whose sum holds if they differ: ``productions``, ``attractions``, ``mean``, or ``neither`` for an error.
        empty_cells: ``keep`` them empty, or let them ``fill``.
        similarity: whether ``ssd`` and ``minimax`` stay near the ``shares`` of the cells or their ``trips``.
        fields: other names for the columns of ids and totals, and ``value`` to balance one column only.
    """
    check_choice("method", method, METHODS)
    check_choice("ruling side", rule, RULES)
    check_choice("treatment of empty cells", empty_cells, EMPTY_CELLS)
    check_choice("similarity", similarity, SIMILARITIES)
    log, fields = recording_monitor(monitor), checked_fields(fields, _ROLES)
    table, places = Table(matrix, "Matrix", "row", fields, log), Table(totals, "Totals", "zone", fields, log)
    pairs = read_trips(table, [fields["value"]] if "value" in fields else [])
    zones, rows = match_zones(places, pairs)
    targets, ids = _read_targets(places, list(pairs.values), rule), zones.values()
    codes = cell_codes("Matrix", pairs, rows, len(ids), "zone of the totals")
    limits = no_bounds(len(targets))
    if bounds is not None:
        limits = read_bounds(Table(bounds, "Bounds", "row", fields, log), list(targets), zones)

    fill, square = empty_cells == "fill", len(ids) ** 2
    is_capped = bool(np.isfinite(limits.cap).any())
    check_size((square if fill else len(codes)) * (len(targets) if is_capped else 1), method)
    is_square = fill or (len(codes) >= FULL * square and method != "minimax" and not is_capped)
    cells = np.arange(square) if is_square else np.union1d(codes, limits.codes)
    seeds = {name: placed(cells, codes, pairs.values[name]) for name in targets}
    for name, seed in seeds.items():
        if not seed.any():
            table.fail(f"there are no trips in {shown(name)}. Fill the field, or remove its totals.")
    del pairs, codes
    log.progress(0.2)

    ends, at = np.divmod(cells, len(ids)), np.searchsorted(cells, limits.codes)
    groups = []
    for number, (name, seed) in enumerate(seeds.items()):
        lines = _lines(ids, ends, seed > 0 if not fill else None, targets[name], at, limits, number)
        lines = lines._replace(subject=f"The totals of {shown(name)}") if len(seeds) > 1 else lines
        scale = targets[name].sum() / 2 / seed.sum() if similarity == "shares" or method == "furness" else 1.0
        groups.append(TripClass(filled(seed) if fill and method == "furness" else seed, scale, lines))
    started = perf_counter()
    if is_capped:
        caps = np.full(len(cells), np.inf)
        caps[at] = limits.cap
        trips = list(fit_together(groups, caps, method, log.stage(0.2, 0.9)))
    else:
        marks = np.linspace(0.2, 0.9, len(groups) + 1)
        trips = [fit_alone(g, method, len(at) > 0, log.stage(*marks[k : k + 2])) for k, g in enumerate(groups)]
    seconds, fitted = perf_counter() - started, dict(zip(seeds, trips))
    del groups, lines, ends

    summary, trip_ends = compared(ids, cells, seeds, fitted)
    total = float(summary["after"].sum())
    log.info(
        f"Balanced {listed(map(shown, seeds), limit=20)} from {amount(summary['before'].sum())} to {amount(total)}."
    )
    return BalancedMatrix(long_frame(ids, cells, fitted), summary, trip_ends, method, total, seconds, tuple(log.notes))


def _read_targets(places: Table, names: Sequence[str], rule: str) -> dict[str, FloatArray]:
    """By class, the productions and then the attractions. A class is a column of trips that has totals."""
    is_chosen = "productions" in places.fields or "attractions" in places.fields
    groups: dict[str, str | None] = {name: name for name in names if not is_chosen and has_trip_ends(places, name)}
    groups = groups or {main_column(names): None}
    if left := [name for name in names if name not in groups]:
        places.monitor.warn(
            f"Matrix: fields without totals of their own are left out ({listed(map(shown, left), limit=20)}). "
            f'To balance one, add the totals "productions_{left[0]}" and "attractions_{left[0]}".'
        )
    targets = {
        name: np.concatenate(reconciled(places, read_trip_ends(places, group), rule, group))
        for name, group in groups.items()
    }
    places.log_columns()
    return targets


def _lines(
    ids: NDArray[Any],
    ends: tuple[IntArray, IntArray],
    is_open: NDArray[Any] | None,
    totals: FloatArray,
    at: IntArray,
    limits: Bounds,
    number: int,
) -> Lines:
    """The bounds of a class's cells. One that is to stay empty gets its minimum, and no more."""
    origin, destination = ends
    sends, receives = totals.reshape(2, -1) > 0
    is_live = sends[origin] & receives[destination]
    is_live = is_live if is_open is None else is_live & is_open
    if not len(at):
        return Lines(ids, origin, destination, 0.0, np.inf if is_live.all() else np.where(is_live, np.inf, 0), totals)
    lower, upper = np.zeros(len(origin)), np.where(is_live, np.inf, 0)
    lower[at] = limits.lower[number]
    upper[at] = np.maximum(np.minimum(upper[at], limits.upper[number]), lower[at])
    return Lines(ids, origin, destination, lower, upper, totals)
