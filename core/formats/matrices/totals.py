"""The rows and columns of a wide table that hold totals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import BoolArray, FloatArray
from ...common.monitor import Monitor
from ...common.tables.names import is_total, may_be_total
from ...common.wording import MAX_EXAMPLES, amount, count, listed, shown
from .headings import bare

_AGREEING = 0.75  # of the lines, for sums to be recognised although some are wrong or out of date
_ROUNDING = 0.01  # of a total: what rounded cells may add up to beside it


def find_totals(
    cells: FloatArray, rows: Sequence[str], columns: Sequence[str], by_sums: bool
) -> tuple[BoolArray, BoolArray]:
    """By row and by column, whether it holds totals: by its label, or at an edge by being the sum of the rest."""
    sides = [(rows, set(map(bare, columns)), cells.T), (columns, set(map(bare, rows)), cells)]
    found = [
        np.array([is_total(label) or (may_be_total(label) and bare(label) not in across) for label in labels], bool)
        for labels, across, _ in sides
    ]
    if not by_sums:
        return found[0], found[1]
    for edge in (-1, 0):
        shares = [
            0.0 if found[side].any() else _agreeing(grid, edge, ~found[1 - side])
            for side, (_, _, grid) in enumerate(sides)
        ]
        for side, (labels, across, _) in enumerate(sides):
            label = labels[edge]
            # A label on both sides is a zone's unless both lines are sums, which few zones could be by chance.
            is_zone = bool(label) and bare(label) in across
            is_sure = min(shares) >= _AGREEING if may_be_total(label) else min(shares) == 1 and len(labels) > 3
            found[side][edge] |= shares[side] >= _AGREEING and (is_sure or not is_zone)
    return found[0], found[1]


def _agreeing(cells: FloatArray, column: int, rows: BoolArray) -> float:
    """The share of rows in which the column is the sum of the others."""
    if cells.shape[1] < 3:
        return 0.0
    stated = np.nan_to_num(cells[:, column], posinf=0, neginf=0)[rows]
    sums = _sums(cells, np.ones(cells.shape[1], bool))[rows] - stated
    telling = (stated != 0) | (sums != 0)
    return float((np.abs(stated - sums) <= _ROUNDING * stated)[telling].mean()) if telling.sum() > 1 else 0.0


def _sums(cells: FloatArray, columns: BoolArray) -> FloatArray:
    return np.sum(cells, axis=1, where=np.isfinite(cells) & columns)


def misfit(cells: FloatArray, total_rows: BoolArray, total_columns: BoolArray) -> float:
    """How far the totals are from their cells, as a mean share; infinite if there are none."""
    shares = []
    for grid, lines, totals in [(cells, ~total_rows, total_columns), (cells.T, ~total_columns, total_rows)]:
        if totals.any():
            stated, sums = np.nan_to_num(grid[lines, np.flatnonzero(totals)[-1]]), _sums(grid, ~totals)[lines]
            shares += (np.abs(stated - sums) / np.maximum(np.maximum(stated, sums), 1e-300)).tolist()
    return float(np.mean(shares)) if shares else np.inf


def report_totals(
    source: str,
    cells: FloatArray,
    labels: tuple[Sequence[str], Sequence[str]],
    totals: tuple[BoolArray, BoolArray],
    monitor: Monitor,
) -> None:
    """Says which lines are left out, and where they disagree with the cells."""
    for side, (noun, other, grid) in enumerate([("row", "column", cells.T), ("column", "row", cells)]):
        if not totals[side].any():
            continue
        names = [labels[side][at] for at in np.flatnonzero(totals[side]).tolist()]
        is_plain = all(not name or is_total(name) or may_be_total(name) for name in names)
        (monitor.info if is_plain else monitor.warn)(
            f"{source}: left out {count(len(names), noun)} of totals ({listed(map(shown, names))})."
        )
        stated, sums = grid[:, np.flatnonzero(totals[side])[-1]], _sums(grid, ~totals[side])
        zones = ~totals[1 - side] & ~np.isnan(stated)
        gap = np.where(zones, np.abs(stated - sums), 0)
        if len(wrong := np.flatnonzero(gap > 1e-9 * np.abs(sums))):
            worst = wrong[np.argsort(-gap[wrong], kind="stable")][: MAX_EXAMPLES + 1]
            examples = (f"{labels[1 - side][at]}: {amount(stated[at])} against {amount(sums[at])}" for at in worst)
            is_rounding = (gap <= np.minimum(_ROUNDING * np.abs(sums), (~totals[side]).sum() / 2))[wrong].all()
            monitor.warn(
                f"{source}: {count(len(wrong), f'{other} has', f'{other}s have')} a stated total that is not the sum "
                f"of the cells ({listed(examples, separator='; ')}). In all, {amount(stated[zones].sum())} are stated "
                f"and the cells hold {amount(sums[zones].sum())}. The cells are used. "
                + ("Rounding can explain it." if is_rounding else "Check for missing or mistyped cells.")
            )
