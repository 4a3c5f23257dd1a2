"""Wide tables, which have a row for each origin and a column for each destination."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...common.arrays import BoolArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import count, listed, shown
from ..tables import TableFile
from .body import Body
from .headings import Heading, bare
from .matrix import BLOCK_CELLS, Matrix, check_grid, from_grid
from .totals import find_totals, misfit, report_totals

_FITTING = 0.05  # totals that are this close under one decimal mark, and closer than under the other, prove it


def read_wide(
    file: TableFile,
    heading: Heading,
    is_trips: Mapping[str, bool],
    keep_zeros: bool,
    decimal: str | None,
    monitor: Monitor,
) -> Matrix:
    name, by_sums = file.name, all(is_trips.values())
    monitor.info(f"{name}: a wide table, with the zones of its columns on line {heading.line}.")
    body = Body(file, heading, monitor.stage(0, 0.7))
    if len(body.marks) > 1:
        both = " and ".join(f"{shown(text)} on line {line}" for line, text in body.marks.values())
        raise InputError(f"{name} has both decimal points and decimal commas ({both}). Use one of them throughout.")
    is_doubtful = bool(body.doubtful())
    body.settle(next(iter(body.marks), decimal) or ".")
    in_rows, in_columns = _with_values(name, body, monitor)
    row_at, column_at = np.flatnonzero(in_rows), np.flatnonzero(in_columns)
    rows, columns = [body.rows[at] for at in row_at], [body.columns[at] for at in column_at]
    check_grid(name, len(rows), len(columns))

    def cells() -> np.ndarray:
        is_plain = row_at[-1] == len(row_at) - 1 and column_at[-1] == len(column_at) - 1
        return body.cells[: len(rows), : len(columns)] if is_plain else body.cells[np.ix_(row_at, column_at)]

    if is_doubtful and not body.marks and not decimal:
        misfits = {}
        for mark in ".,":
            body.settle(mark)
            misfits[mark] = misfit(cells(), *find_totals(cells(), rows, columns, by_sums))
        body.settle(_decimal(file, body, misfits, monitor))
    grid = cells()
    total_rows, total_columns = find_totals(grid, rows, columns, by_sums)
    _require_labels(name, body, row_at[~total_rows], column_at[~total_columns])
    report_totals(name, grid, (rows, columns), (total_rows, total_columns), monitor)

    origins, destinations = np.flatnonzero(~total_rows), np.flatnonzero(~total_columns)
    labels = [rows[at] for at in origins], [columns[at] for at in destinations]
    labels = labels[0], _respelled(name, *labels, monitor)
    if by_sums:
        _compare_sides(name, *labels, monitor)
    step = BLOCK_CELLS // len(destinations) + 1
    blocks = ([grid[origins[at : at + step]][:, destinations]] for at in range(0, len(origins), step))
    return from_grid(name, labels, blocks, is_trips, keep_zeros, monitor.stage(0.7, 1))


def _with_values(name: str, body: Body, monitor: Monitor) -> tuple[BoolArray, BoolArray]:
    """The rows and columns that are not names, notes or spacers. Among them, a word is an error."""
    filled = ~np.isnan(body.cells)
    has_rows, has_columns = filled.any(axis=1), filled.any(axis=0)
    tops, lefts = set(map(bare, body.columns)) - {""}, set(map(bare, body.rows)) - {""}
    rows = has_rows | np.array([bare(label) in tops for label in body.rows], bool)
    columns = has_columns | np.array([bare(label) in lefts for label in body.columns], bool)
    if body.words:
        row, column, texts = map(np.concatenate, zip(*body.words))
        if (wrong := rows[row] & columns[column]).any():
            raise InputError(
                f"{name}: {count(int(wrong.sum()), 'cell is not a number', 'cells are not numbers')} "
                f"({body.examples(row[wrong], column[wrong], texts[wrong])}). Correct the values, or clear them."
            )
    if not has_rows.any():
        raise InputError(f"{name} has no numbers below its labels. Fill the table, or set the layout to long.")
    if not rows.all():
        notes = listed(f"line {body.lines[at]}: {shown(body.rows[at])}" for at in np.flatnonzero(~rows))
        monitor.info(f"{name}: left out {count(int((~rows).sum()), 'row')} without numbers ({notes}).")
    if named := [label for label, wanted in zip(body.columns, columns) if label and not wanted]:
        monitor.info(f"{name}: left out {count(len(named), 'column')} without numbers ({listed(map(shown, named))}).")
    if short := [body.lines[at] for at in body.short if rows[at]]:
        monitor.warn(
            f"{name}: {count(len(short), 'row is', 'rows are')} shorter than the heading "
            f"(line {listed(map(str, short))}). The last cells count as blank; check that none is missing earlier."
        )
    return rows, columns


def _decimal(file: TableFile, body: Body, misfits: dict[str, float], monitor: Monitor) -> str:
    """The mark of a table in which every marked number is like 1,234."""
    texts = body.doubtful()
    has_commas, has_points = any("," in text for text in texts), any("." in text for text in texts)
    best, other = sorted(misfits, key=misfits.__getitem__)
    if misfits[best] < _FITTING and 2 * misfits[best] + 1e-9 < misfits[other]:
        role = "a decimal mark" if best in texts[0] else "a thousands separator"
        monitor.info(f"{file.name}: the mark in {shown(texts[0])} is {role}, as the totals show.")
        return best
    if not has_commas and file.delimiter != ";":
        return "."
    if has_commas != has_points:
        # Read as fractions they are all below 1,000. Whole numbers in the hundreds beside them speak against that.
        body.settle("," if has_commas else ".")
        sizes = np.abs(body.cells[np.isfinite(body.cells)])
        whole = sizes[(sizes % 1 == 0) & (sizes > 0)]
        if len(whole) >= len(texts) + 5 and 100 <= whole.max() < 1000:
            monitor.warn(
                f"{file.name}: the mark in {shown(texts[0])} is taken as a thousands separator, because all other "
                "numbers are whole and below 1,000. If that is wrong, choose the decimal mark in Import matrix."
            )
            return "." if has_commas else ","
    raise body.doubt()


def _require_labels(name: str, body: Body, rows: np.ndarray, columns: np.ndarray) -> None:
    if not (len(rows) and len(columns)):
        raise InputError(f"{name} holds only totals. Give a row for each origin and a column for each destination.")
    if lines := [str(body.lines[at]) for at in rows if not body.rows[at]]:
        raise InputError(
            f"{name}: {count(len(lines), 'row has', 'rows have')} numbers but no zone (line {listed(lines)}). "
            'Give each its zone, or the label "Total".'
        )
    for at in columns:
        if not body.columns[at]:
            row = int(np.isnan(body.cells[:, at]).argmin())
            raise InputError(
                f"{name}: line {body.lines[row]} has the value {shown(float(body.cells[row, at]))} in a column "
                'without a zone. Give the column its zone or the label "Total", or put quotes around values that '
                "contain the delimiter."
            )


def _respelled(name: str, rows: list[str], columns: list[str], monitor: Monitor) -> list[str]:
    """The columns' labels as the rows spell them, where a heading in capitals leaves no doubt."""
    spelling = {bare(label): label for label in rows if not label.isdigit()}
    if any(len(set(map(bare, side))) < len(set(side)) for side in (rows, columns)):
        return columns
    result = [spelling.get(bare(label), label) for label in columns]
    if changed := [f"{shown(old)} as {shown(new)}" for old, new in zip(columns, result) if old != new]:
        monitor.info(f"{name}: read {count(len(changed), 'column label')} as the rows spell it ({listed(changed)}).")
    return result


def _compare_sides(name: str, rows: list[str], columns: list[str], monitor: Monitor) -> None:
    for labels, others, noun, other in [(rows, columns, "row", "column"), (columns, rows, "column", "row")]:
        across = set(map(bare, others))
        if alone := [label for label in labels if bare(label) not in across]:
            monitor.warn(
                f"{name}: {count(len(alone), 'zone has', 'zones have')} a {noun} but no {other} "
                f"({listed(map(shown, alone))}). If the table should be square, check its labels."
            )
