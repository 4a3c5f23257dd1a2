"""Fitting classes of trips to their row and column totals, each alone or together under caps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import MAX_EXAMPLES, count, listed
from .cuts import Lines
from .furness import furness
from .methods import solve
from .problem import AT_MOST, EQUAL, GridSums, Problem, SparseSums, line_sums, membership, stacked

_IDLE = 1e6  # times all trips
_BINDING = 0.01  # of the highest price on a cap: lower ones are not worth naming


class TripClass(NamedTuple):
    seed: FloatArray  # by cell, as given
    scale: float  # of the seed, to what the result should resemble
    lines: Lines

    @property
    def total(self) -> float:
        return float(self.lines.totals.sum()) / 2


def fit_alone(group: TripClass, method: str, is_bounded: bool, monitor: Monitor) -> FloatArray:
    """By cell. The cells are sorted by origin and then destination."""
    lines, zones = group.lines, len(group.lines.ids)
    is_square = len(group.seed) == zones**2
    if method == "furness" and not is_bounded:
        starts = np.searchsorted(lines.origin, np.arange(zones + 1))
        listing = (group.seed, lines.destination, starts)
        seed = group.seed.reshape(zones, zones) if is_square else sparse.csr_matrix(listing, (zones, zones))
        productions, attractions = lines.totals.reshape(2, -1)
        trips = furness(seed, productions, attractions, lines.ids, monitor, subject=lines.subject).trips
        return trips.ravel() if is_square else trips.data

    def accuse(prices: FloatArray) -> None:
        lines.check_each()
        lines.accuse(prices)

    sums = GridSums(zones) if is_square else SparseSums(line_sums(lines.origin, lines.destination, zones))
    totals, senses = lines.totals, np.full(2 * zones, EQUAL)
    problem = Problem(group.seed * group.scale, lines.lower, lines.upper, sums, totals, senses, totals, totals.max())
    return solve(problem, method, group.total, accuse, lines.name, monitor)


def fit_together(groups: Sequence[TripClass], caps: FloatArray, method: str, monitor: Monitor) -> FloatArray:
    """By class and cell. ``caps`` is by cell, and infinite for none."""
    first, cells = groups[0].lines, len(caps)
    # Far above all trips a cap does nothing.
    caps = np.where(caps > _IDLE * sum(group.total for group in groups), np.inf, caps)
    if np.isinf(caps).all():
        return np.array([fit_alone(group, method, True, monitor) for group in groups])
    lines = [group.lines._replace(upper=np.minimum(group.lines.upper, caps)) for group in groups]
    joint = first._replace(
        lower=sum(each.lower for each in lines),
        upper=np.minimum(sum(each.upper for each in lines), caps),
        totals=np.sum([each.totals for each in lines], axis=0),
        subject="The totals of all classes together",
    )
    for each in (*lines, joint):
        each.check_each()
    hard, capped = _capped_problem(groups, lines, caps), np.flatnonzero(np.isfinite(caps))
    of_lines = len(groups) * len(first.totals)

    def name(at: int) -> str:
        if at < of_lines:
            return first.name(at % len(first.totals))
        cell = capped[at - of_lines]
        return f"{first.ids[first.origin[cell]]} to {first.ids[first.destination[cell]]}"

    def accuse(prices: FloatArray) -> None:
        by_class = prices[:of_lines].reshape(len(groups), -1)
        for each, own in zip((*lines, joint), (*by_class, by_class.sum(axis=0))):
            monitor.check()
            each.accuse(own)
        pressure = -prices[of_lines:]
        if hard.shortfall(prices) > (np.abs(prices) * hard.tolerances()).sum() and pressure.max() > 0:
            tight = np.argsort(-pressure)[: int((pressure > _BINDING * pressure.max()).sum())]
            raise InputError(
                f"The totals cannot be met: the classes compete for {count(len(tight), 'cell')} with too low a cap "
                f"({listed(map(name, of_lines + tight), limit=2 * MAX_EXAMPLES, separator='; ')}). "
                "Raise these caps, or change the totals."
            )

    problem = _with_spare_room(hard, sum(g.seed[capped] for g in groups), monitor) if method == "furness" else hard
    wholes = np.repeat([group.total for group in groups], cells)
    return solve(problem, method, wholes, accuse, name, monitor)[: len(wholes)].reshape(len(groups), cells)


def _capped_problem(groups: Sequence[TripClass], lines: Sequence[Lines], caps: FloatArray) -> Problem:
    first, has_cap = lines[0], np.isfinite(caps)
    zones, capped = len(first.ids), int(has_cap.sum())
    own = sparse.block_diag([line_sums(first.origin, first.destination, zones)] * len(groups), format="csc")
    shared = membership(np.tile(np.where(has_cap, np.cumsum(has_cap) - 1, -1), len(groups)), capped)
    targets = np.concatenate([*(each.totals for each in lines), caps[has_cap]])
    # No cell can pass its row or its column. Twice that is a finite bound for the proofs, and one that never binds.
    ceilings = [2 * np.minimum(each.totals[first.origin], each.totals[zones + first.destination]) for each in lines]
    return Problem(
        np.concatenate([group.seed * group.scale for group in groups]),
        np.concatenate([np.broadcast_to(each.lower, len(caps)) for each in lines]),
        np.concatenate([np.minimum(each.upper, ceiling) for each, ceiling in zip(lines, ceilings)]),
        SparseSums(stacked([own, shared])),
        targets,
        np.repeat([EQUAL, AT_MOST], [own.shape[0], capped]),
        targets,
        max(each.totals.max() for each in lines),
        capped=np.flatnonzero(has_cap) + len(caps) * np.arange(len(groups))[:, None],
    )


def _with_spare_room(hard: Problem, used: FloatArray | float, monitor: Monitor) -> Problem:
    """Chabini and Florian count the room under a cap as one more class. Without room in the seed, it is a limit."""
    at = np.flatnonzero(hard.senses == AT_MOST)
    room = hard.targets[at] - used
    if full := int((room <= 0).sum()):
        monitor.info(f"In {count(full, 'cell')} the matrix already reaches the cap, which is a plain limit there.")
    room, senses = np.maximum(room, 0), hard.senses.copy()
    senses[at[room > 0]] = EQUAL
    return hard._replace(
        seed=np.concatenate([hard.seed, room]),
        lower=np.concatenate([hard.lower, np.zeros(len(at))]),
        upper=np.concatenate([hard.upper, 2 * hard.targets[at] * (room > 0)]),
        sums=SparseSums(sparse.hstack([hard.sums.matrix, membership(at, len(senses))])),
        senses=senses,
        capped=np.vstack([hard.capped, len(hard.seed) + np.arange(len(at))]),
    )
