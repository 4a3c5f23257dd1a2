"""The rows and columns of a wide table that hold totals (its margins).

Each helper is written for a column of totals. For a row of totals it gets the transposed table.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray
from ...common.monitor import Monitor
from ...common.tables.names import is_total, may_be_total
from ...common.wording import MAX_EXAMPLES, amount, count, listed, shown
from .headings import label_key

_MIN_AGREEMENT = 0.75  # the share of totals that must be right, since some may be mistyped or out of date
_ROUNDING = 0.01  # of a total: how far from it the sum of rounded cells may be


class WideTable(NamedTuple):
    cells: FloatArray  # by row and column; NaN for a blank
    row_labels: Sequence[str]
    column_labels: Sequence[str]

    def transposed(self) -> WideTable:
        return WideTable(cells=self.cells.T, row_labels=self.column_labels, column_labels=self.row_labels)


class Totals(NamedTuple):
    """By row and by column, whether it holds totals."""

    rows: BoolArray
    columns: BoolArray

    def transposed(self) -> Totals:
        return Totals(rows=self.columns, columns=self.rows)


def find_totals(table: WideTable, *, is_trips: bool) -> Totals:
    """Totals are known by their label. Those of trips are also known, at an edge, by being the sum of the rest."""
    transposed = table.transposed()
    totals = Totals(rows=_labelled_as_totals(transposed), columns=_labelled_as_totals(table))
    if not is_trips:
        return totals
    for edge in (-1, 0):
        row_agreement = _agreement(transposed.cells, edge, totals.transposed())
        column_agreement = _agreement(table.cells, edge, totals)
        joint_agreement = min(row_agreement, column_agreement)
        if row_agreement >= _MIN_AGREEMENT and not _is_zone(transposed, edge, joint_agreement):
            totals.rows[edge] = True
        if column_agreement >= _MIN_AGREEMENT and not _is_zone(table, edge, joint_agreement):
            totals.columns[edge] = True
    return totals


def _labelled_as_totals(table: WideTable) -> BoolArray:
    """By column. A label that could also be a zone's counts only if no row has it."""
    row_keys = set(map(label_key, table.row_labels))
    is_labelled = [
        is_total(label) or (may_be_total(label) and label_key(label) not in row_keys) for label in table.column_labels
    ]
    return np.array(is_labelled, bool)


def _is_zone(table: WideTable, column: int, joint_agreement: float) -> bool:
    """A label on both sides is a zone's unless its row and its column are both sums, as few zones' are by chance."""
    label = table.column_labels[column]
    if not label or label_key(label) not in set(map(label_key, table.row_labels)):
        return False
    if may_be_total(label):
        return joint_agreement < _MIN_AGREEMENT
    return joint_agreement < 1 or len(table.column_labels) <= 3


def _agreement(cells: FloatArray, column: int, known: Totals) -> float:
    """The share of rows in which the column is the sum of the others; zero if a column of totals is already known."""
    if known.columns.any() or cells.shape[1] < 3:
        return 0.0
    stated = np.nan_to_num(cells[:, column], posinf=0, neginf=0)[~known.rows]
    sums = _row_sums(cells, np.ones(cells.shape[1], bool))[~known.rows] - stated
    is_informative = (stated != 0) | (sums != 0)
    if is_informative.sum() <= 1:
        return 0.0
    agrees = np.abs(stated - sums) <= _ROUNDING * stated
    return float(agrees[is_informative].mean())


def _row_sums(cells: FloatArray, columns: BoolArray) -> FloatArray:
    return np.sum(cells, axis=1, where=np.isfinite(cells) & columns)


def mean_relative_error(cells: FloatArray, totals: Totals) -> float:
    """How far the stated totals are from the sums of their cells; infinite if there are none."""
    errors = _relative_errors(cells, totals) + _relative_errors(cells.T, totals.transposed())
    return float(np.mean(errors)) if errors else np.inf


def _relative_errors(cells: FloatArray, totals: Totals) -> list[float]:
    if not totals.columns.any():
        return []
    last_total = np.flatnonzero(totals.columns)[-1]
    stated = np.nan_to_num(cells[~totals.rows, last_total])
    sums = _row_sums(cells, ~totals.columns)[~totals.rows]
    larger = np.maximum(np.maximum(stated, sums), 1e-300)
    return (np.abs(stated - sums) / larger).tolist()


def report_totals(source: str, table: WideTable, totals: Totals, monitor: Monitor) -> None:
    """Says which rows and columns are left out, and where they disagree with the cells."""
    _report_columns(source, table.transposed(), totals.transposed(), monitor, column_noun="row", row_noun="column")
    _report_columns(source, table, totals, monitor, column_noun="column", row_noun="row")


def _report_columns(
    source: str, table: WideTable, totals: Totals, monitor: Monitor, *, column_noun: str, row_noun: str
) -> None:
    total_columns = np.flatnonzero(totals.columns).tolist()
    if not total_columns:
        return
    labels = [table.column_labels[column] for column in total_columns]
    is_obvious = all(not label or is_total(label) or may_be_total(label) for label in labels)
    report = monitor.info if is_obvious else monitor.warn
    report(f"{source}: left out {count(len(labels), column_noun)} of totals ({listed(map(shown, labels))}).")

    stated = table.cells[:, total_columns[-1]]
    sums = _row_sums(table.cells, ~totals.columns)
    has_total = ~totals.rows & ~np.isnan(stated)
    difference = np.where(has_total, np.abs(stated - sums), 0)
    wrong = np.flatnonzero(difference > 1e-9 * np.abs(sums))
    if not len(wrong):
        return
    worst = wrong[np.argsort(-difference[wrong], kind="stable")][: MAX_EXAMPLES + 1]
    examples = (f"{table.row_labels[row]}: {amount(stated[row])} against {amount(sums[row])}" for row in worst)
    max_rounding = np.minimum(_ROUNDING * np.abs(sums), (~totals.columns).sum() / 2)  # half a trip in each cell
    is_rounding = (difference <= max_rounding)[wrong].all()
    advice = "Rounding can explain it." if is_rounding else "Check for missing or mistyped cells."
    monitor.warn(
        f"{source}: {count(len(wrong), f'{row_noun} has', f'{row_noun}s have')} a stated total that is not the sum "
        f"of the cells ({listed(examples, separator='; ')}). In all, {amount(stated[has_total].sum())} are stated "
        f"and the cells hold {amount(sums[has_total].sum())}. The cells are used. {advice}"
    )
