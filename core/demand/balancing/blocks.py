"""Splitting the trips between districts among their zones: Masoud et al.'s eq. 4, and their freight model, eq. 6.

A block is the cells of one pair of districts. In the freight model, what each zone sends and receives are further
values, tied to the cells by a sum each. Eqs. 6.5 and 6.6 then follow from the blocks' totals.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import MAX_EXAMPLES, amount, count, listed, shown
from .methods import solve
from .problem import AT_LEAST, EQUAL, TOLERANCE, Problem, SparseSums, line_sums, membership, stacked


class Mode(NamedTuple):
    flows: FloatArray  # by block
    serves: BoolArray  # by cell


class Freight(NamedTuple):
    """By zone's row, and then by zone's column."""

    ends: FloatArray  # productions and attractions, foreign trade included
    trade: FloatArray  # exports and imports


class Blocks(NamedTuple):
    zones: int
    origin: IntArray  # by cell
    destination: IntArray
    block: IntArray
    flows: FloatArray  # by block
    name: Callable[[int], str]  # of a block
    subject: str

    def refuse(self, wrong: BoolArray, problem: str, flows: FloatArray, remedy: str) -> None:
        if len(at := np.flatnonzero(wrong)):
            examples = listed((f"{self.name(b)}: {amount(flows[b])}" for b in at[: MAX_EXAMPLES + 1]), separator="; ")
            have = count(len(at), "pair of districts has", "pairs of districts have")
            raise InputError(f"Matrix: {have} {problem} ({examples}). {remedy}")

    def add(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.block, values, len(self.flows))


def split(
    blocks: Blocks,
    seed: FloatArray,
    is_open: BoolArray,
    modes: Mapping[str, Mode],
    freight: Freight | None,
    method: str,
    monitor: Monitor,
) -> FloatArray:
    """By cell."""
    flows, total, cells = blocks.flows, float(blocks.flows.sum()), len(seed)
    is_open = is_open & (flows[blocks.block] > 0)
    _check(blocks, is_open, modes)
    if method == "furness":  # this alone is the answer, unless there are modes or trip ends
        seed = np.where(is_open, seed * flows[blocks.block] / np.maximum(blocks.add(seed)[blocks.block], 1e-300), 0)
    else:
        seed = seed * (total / seed.sum())
    parts, owners = [membership(blocks.block, len(flows))], [np.arange(len(flows))]
    for mode in modes.values():
        needed = mode.flows > 0
        group = np.where(mode.serves & needed[blocks.block], (np.cumsum(needed) - 1)[blocks.block], -1)
        parts.append(membership(group, int(needed.sum())))
        owners.append(np.flatnonzero(needed))
    owner = np.concatenate(owners)
    targets = np.concatenate([flows, *(mode.flows[mode.flows > 0] for mode in modes.values())])
    senses = np.where(np.arange(len(owner)) < len(flows), EQUAL, AT_LEAST)
    upper = np.where(is_open, np.inf, 0)
    plain = Problem(seed, 0.0, upper, SparseSums(stacked(parts)), targets, senses, flows[owner], flows.max())

    def accuse(prices: FloatArray) -> None:
        """Blocks are independent, and the most that one can earn at these prices is in its dearest cell."""
        if len(modes) < 2:
            return
        prices = np.maximum(prices[: len(owner)], 0) * senses
        dearest = np.zeros(len(flows))
        np.maximum.at(dearest, blocks.block, plain.sums.spread(prices) * is_open)
        blocks.refuse(
            np.bincount(owner, prices * targets) > dearest * flows * (1 + TOLERANCE),
            f"too few trips for {listed(map(shown, modes))} together, as these serve different zones",
            flows,
            "Lower the flows of the modes, or give more zones access.",
        )

    def name(at: int) -> str:
        return f"districts {blocks.name(owner[at])}" if at < len(owner) else "the trip ends of a zone"

    problem = plain if freight is None else _with_trip_ends(plain, blocks, freight, method)
    wholes = np.where(np.arange(len(problem.seed)) < cells, total, np.inf)
    values = solve(problem, method, wholes, accuse, name, monitor)
    return values[:cells]


def _check(blocks: Blocks, is_open: BoolArray, modes: Mapping[str, Mode]) -> None:
    blocks.refuse(
        (blocks.flows > 0) & (blocks.add(is_open) == 0),
        f"{blocks.subject}, but none in the pattern or the zones' weights",
        blocks.flows,
        'Give their zones some, or set the empty cells to "fill".',
    )
    for name, mode in modes.items():
        above = mode.flows > blocks.flows * (1 + TOLERANCE)
        blocks.refuse(above, f"more in {shown(name)} than in all", mode.flows, "A mode's flow is part of the total.")
        blocks.refuse(
            (mode.flows > 0) & (blocks.add(is_open & mode.serves) == 0),
            f"a flow of {shown(name)}, but no cell to take it between zones with access",
            mode.flows,
            'Give a zone at each end access, or set the empty cells to "fill".',
        )


def _with_trip_ends(plain: Problem, blocks: Blocks, freight: Freight, method: str) -> Problem:
    """The new values are the domestic trip ends: productions less exports, and attractions less imports."""
    total, lines, cells = float(blocks.flows.sum()), len(freight.ends), len(plain.seed)
    ends, trade = freight.ends.reshape(2, -1), freight.trade.reshape(2, -1)
    wholes = total + trade.sum(axis=1, keepdims=True)  # eq. 6.15
    wanted = (ends / ends.sum(axis=1, keepdims=True) * wholes - trade).ravel()
    sums = line_sums(blocks.origin, blocks.destination, blocks.zones)
    is_live = sums @ (np.asarray(plain.upper) > 0) > 0
    if method == "furness":  # entropy needs a positive seed
        wanted = np.maximum(wanted, TOLERANCE * total / blocks.zones)
    return Problem(
        np.concatenate([plain.seed, wanted]),
        0.0,
        np.concatenate([plain.upper, np.where(is_live, 2 * total, 0)]),
        SparseSums(sparse.bmat([[plain.sums.matrix, None], [sums, -sparse.eye(lines)]])),
        np.concatenate([plain.targets, np.zeros(lines)]),
        np.concatenate([plain.senses, np.full(lines, EQUAL)]),
        np.concatenate([plain.sizes, np.maximum(wanted, total / blocks.zones)]),
        plain.largest,
        np.concatenate([np.ones(cells), np.repeat((blocks.zones * wholes.ravel() / total) ** 2, blocks.zones)]),
    )
