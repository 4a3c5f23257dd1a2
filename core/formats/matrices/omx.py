"""Reading Open Matrix files: HDF5 with the matrices in ``data`` and the zone ids in ``lookup``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.tables.ids import id_key
from ...common.tables.table import plain_name
from ...common.wording import count, listed, shown
from .hdf import Array, open_groups
from .matrix import BLOCK_CELLS, Matrix, check_grid, from_grid
from .names import are_trips, chosen

_ZONE_LOOKUPS = ("zone_id", "zone", "zones", "zone_number", "zoneid", "taz", "main_index", "no", "id")


def read_omx(
    path: FilePath,
    values: str | Sequence[str] | None,
    lookup: str | None,
    kind: str,
    keep_zeros: bool,
    monitor: Monitor,
) -> Matrix:
    source = Path(path).name
    with open_groups(path, "data", "lookup") as groups:
        found = {name: array for name, array in groups["data"].items() if len(array.shape) == 2 and array.is_numeric}
        if other := [name for name in groups["data"] if name not in found]:
            monitor.warn(f"{source}: left out what is no matrix of numbers ({listed(map(shown, other))}).")
        if not found:
            raise InputError(f'{source} is an HDF5 file, but has no matrix in a group "data". Export it as OMX.')
        names = chosen(source, list(found), values or ())
        rows, columns = shape = found[names[0]].shape
        if odd := [name for name in names if found[name].shape != shape]:
            raise InputError(
                f"{source}: the matrices {shown(names[0])} and {shown(odd[0])} differ in size. "
                "Choose those of one size."
            )
        if not rows * columns:
            raise InputError(f"{source}: the matrix {shown(names[0])} has no cells. Export it again.")
        check_grid(source, rows, columns, len(names))
        monitor.info(
            f"{source}: reading {len(names):,} of {count(len(found), 'matrix', 'matrices')} "
            f"of {rows:,} by {columns:,} zones ({listed(map(shown, names), limit=10)})."
        )
        origins = _labels(source, groups["lookup"], lookup, rows, shape, monitor)
        destinations = (
            origins if rows == columns else _labels(source, groups["lookup"], lookup, columns, shape, monitor)
        )
        blocks = _blocks([found[name] for name in names], monitor)
        is_trips = are_trips(names, kind, Path(path).stem)
        return from_grid(source, (origins, destinations), blocks, is_trips, keep_zeros, monitor)


def _blocks(arrays: list[Array], monitor: Monitor) -> Iterator[list[FloatArray]]:
    rows, columns = arrays[0].shape
    step = 4 * BLOCK_CELLS // (columns * len(arrays)) + 1
    blanks = [np.ravel(array.attribute("NA")) for array in arrays]
    for start in range(0, rows, step):
        block = []
        for array, blank in zip(arrays, blanks):
            monitor.check()
            block.append(cells := array.rows(start, min(start + step, rows)))
            if len(blank) == 1 and blank.dtype.kind in "iuf":
                cells[cells == blank[0]] = np.nan
        yield block


def _labels(
    source: str, lookups: dict[str, Array], wanted: str | None, size: int, shape: tuple[int, ...], monitor: Monitor
) -> Sequence[Any]:
    """The ids along a side of the given size."""
    fitting = [name for name, array in lookups.items() if array.shape == (size,)]
    if wanted:
        name = next((name for name in lookups if name.casefold() == wanted.strip().casefold()), None)
        if name is None or lookups[name].shape not in [(side,) for side in shape]:
            raise InputError(
                f"{source} has no lookup {shown(wanted)} of {size:,} zones. "
                f"Leave it empty, or choose among: {listed(map(shown, fitting), limit=20) or 'none'}."
            )
        fitting = [name] if name in fitting else fitting
    elif lookups and not fitting and shape[0] == shape[1]:
        raise InputError(
            f"{source}: no lookup ({listed(map(shown, lookups))}) has {size:,} entries, as the matrices do. "
            "Export it again with an id for each zone."
        )
    if not fitting:
        monitor.warn(f"{source} has no lookup of zone ids, so the zones are numbered from 1 to {size:,}.")
        return range(1, size + 1)
    problem = ""
    for name in sorted(fitting, key=lambda name: plain_name(name) not in _ZONE_LOOKUPS):
        labels = [id_key(label) for label in lookups[name].labels()]
        if len(set(labels) - {""}) == size:
            others = [other for other in fitting if other != name]
            (monitor.warn if others else monitor.info)(
                f"{source}: the zone ids come from the lookup {shown(name)}."
                + f" To use another ({listed(map(shown, others))}), choose it." * bool(others)
            )
            return labels
        problem = problem or name
    if wanted:
        raise InputError(f"{source}: the lookup {shown(problem)} has blank or repeated ids. Choose another.")
    monitor.warn(
        f"{source}: the lookup {shown(problem)} has blank or repeated ids, "
        f"so the zones are numbered from 1 to {size:,}."
    )
    return range(1, size + 1)
