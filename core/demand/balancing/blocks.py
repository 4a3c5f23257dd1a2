"""Splitting the trips between districts among their zones: Masoud et al. (2014), eq. 4, and their freight model, eq. 6.

A *block* is the cells of one pair of districts. The constraints are each block's total, and then each mode's least
flow in the blocks where it has one. In the freight model, what each zone sends and receives are further variables,
each tied to the cells by a constraint. Eqs. 6.5 and 6.6 then follow from the blocks' totals.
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
from .problem import (
    AT_LEAST,
    EQUAL,
    TOLERANCE,
    Problem,
    SparseConstraints,
    incidence_matrix,
    marginal_matrix,
    stack_rows,
)


class ModeFlows(NamedTuple):
    """The part of the trips that must run between zones with access to a mode."""

    flows: FloatArray  # by block
    has_access: BoolArray  # by cell, at both ends


class FreightEnds(NamedTuple):
    """By side (origins, destinations) and zone."""

    trip_ends: FloatArray  # productions and attractions, foreign trade included
    foreign_trade: FloatArray  # exports and imports


class Blocks(NamedTuple):
    """One class of trips between districts, and the cells between their zones."""

    zone_count: int
    origin: IntArray  # by cell
    destination: IntArray
    block: IntArray  # by cell
    flows: FloatArray  # by block
    name: Callable[[int], str]  # of a block
    subject: str  # what an error calls the trips

    def sums(self, values: FloatArray) -> FloatArray:
        """From cells to blocks."""
        return np.bincount(self.block, values, len(self.flows))

    def nonzero_sums(self, values: FloatArray) -> FloatArray:
        """Like ``sums``, but safe to divide by."""
        return np.maximum(self.sums(values), 1e-300)

    def reject(self, is_wrong: BoolArray, problem: str, flows: FloatArray, remedy: str) -> None:
        """Raise an ``InputError`` that names these blocks with their ``flows``, if there are any."""
        wrong = np.flatnonzero(is_wrong)
        if len(wrong):
            examples = (f"{self.name(block)}: {amount(flows[block])}" for block in wrong[: MAX_EXAMPLES + 1])
            have = count(len(wrong), "pair of districts has", "pairs of districts have")
            raise InputError(f"Matrix: {have} {problem} ({listed(examples, separator='; ')}). {remedy}")


def split_blocks(
    blocks: Blocks,
    seed: FloatArray,
    is_allowed: BoolArray,
    *,
    modes: Mapping[str, ModeFlows],
    freight: FreightEnds | None,
    method: str,
    monitor: Monitor,
) -> FloatArray:
    """The trips by cell. ``is_allowed`` marks the cells that may have any."""
    total = float(blocks.flows.sum())
    cell_count = len(seed)
    is_allowed = is_allowed & (blocks.flows[blocks.block] > 0)
    _check_each_block(blocks, is_allowed, modes)
    if method == "furness":  # this alone is the answer, unless there are modes or trip ends
        seed = np.where(is_allowed, seed * blocks.flows[blocks.block] / blocks.nonzero_sums(seed)[blocks.block], 0)
    else:
        seed = seed * (total / seed.sum())
    block_problem, constraint_block = _block_problem(blocks, seed, is_allowed, modes)

    def check_certificate(multipliers: FloatArray) -> None:
        """Farkas's test, block by block: the most that a block can reach is with all its trips in its best cell."""
        if len(modes) < 2:
            return
        mode_multipliers = np.maximum(multipliers[: len(constraint_block)], 0) * block_problem.senses
        coefficients = block_problem.constraints.multiplier_sums(mode_multipliers) * is_allowed
        best_coefficient = np.zeros(len(blocks.flows))
        np.maximum.at(best_coefficient, blocks.block, coefficients)
        required = np.bincount(constraint_block, mode_multipliers * block_problem.targets)
        blocks.reject(
            required > best_coefficient * blocks.flows * (1 + TOLERANCE),
            f"too few trips for {listed(map(shown, modes))} together, as these serve different zones",
            blocks.flows,
            "Lower the flows of the modes, or give more zones access.",
        )

    def constraint_name(constraint: int) -> str:
        if constraint < len(constraint_block):
            return f"districts {blocks.name(constraint_block[constraint])}"
        return "the trip ends of a zone"

    problem = block_problem if freight is None else _with_trip_ends(block_problem, blocks, freight, method)
    is_cell = np.arange(len(problem.seed)) < cell_count
    values = solve(
        problem,
        method,
        monitor,
        totals=np.where(is_cell, total, np.inf),
        check_certificate=check_certificate,
        constraint_name=constraint_name,
    )
    return values[:cell_count]


def _check_each_block(blocks: Blocks, is_allowed: BoolArray, modes: Mapping[str, ModeFlows]) -> None:
    blocks.reject(
        (blocks.flows > 0) & (blocks.sums(is_allowed) == 0),
        f"{blocks.subject}, but none in the pattern or the zones' weights",
        blocks.flows,
        'Give their zones some, or set the empty cells to "fill".',
    )
    for name, mode in modes.items():
        is_over = mode.flows > blocks.flows * (1 + TOLERANCE)
        blocks.reject(is_over, f"more in {shown(name)} than in all", mode.flows, "A mode's flow is part of the total.")
        blocks.reject(
            (mode.flows > 0) & (blocks.sums(is_allowed & mode.has_access) == 0),
            f"a flow of {shown(name)}, but no cell to take it between zones with access",
            mode.flows,
            'Give a zone at each end access, or set the empty cells to "fill".',
        )


def _block_problem(
    blocks: Blocks, seed: FloatArray, is_allowed: BoolArray, modes: Mapping[str, ModeFlows]
) -> tuple[Problem, IntArray]:
    """The problem without the zones' trip ends, and by constraint its block."""
    block_count = len(blocks.flows)
    row_parts = [incidence_matrix(blocks.block, block_count)]
    block_parts = [np.arange(block_count)]
    target_parts = [blocks.flows]
    for mode in modes.values():
        has_flow = mode.flows > 0
        row_of_block = np.cumsum(has_flow) - 1
        row_of_cell = np.where(mode.has_access & has_flow[blocks.block], row_of_block[blocks.block], -1)
        row_parts.append(incidence_matrix(row_of_cell, int(has_flow.sum())))
        block_parts.append(np.flatnonzero(has_flow))
        target_parts.append(mode.flows[has_flow])
    constraint_block = np.concatenate(block_parts)
    problem = Problem(
        seed=seed,
        lower=0.0,
        upper=np.where(is_allowed, np.inf, 0),
        constraints=SparseConstraints(stack_rows(row_parts)),
        targets=np.concatenate(target_parts),
        senses=np.where(np.arange(len(constraint_block)) < block_count, EQUAL, AT_LEAST),
        magnitudes=blocks.flows[constraint_block],
        largest_total=blocks.flows.max(),
    )
    return problem, constraint_block


def _with_trip_ends(problem: Problem, blocks: Blocks, freight: FreightEnds, method: str) -> Problem:
    """The new variables are the domestic trip ends: productions less exports, and attractions less imports."""
    total = float(blocks.flows.sum())
    zone_count = blocks.zone_count
    end_count = 2 * zone_count
    side_totals = total + freight.foreign_trade.sum(axis=1, keepdims=True)  # eq. 6.15
    shares = freight.trip_ends / freight.trip_ends.sum(axis=1, keepdims=True)
    end_seed = (shares * side_totals - freight.foreign_trade).ravel()
    if method == "furness":  # entropy needs a positive seed
        end_seed = np.maximum(end_seed, TOLERANCE * total / zone_count)
    end_inverse_weights = np.repeat((zone_count * side_totals.ravel() / total) ** 2, zone_count)  # from eq. 6.1
    marginal_rows = marginal_matrix(blocks.origin, blocks.destination, zone_count)
    has_allowed_cell = marginal_rows @ (np.asarray(problem.upper) > 0) > 0
    matrix = sparse.bmat([[problem.constraints.matrix, None], [marginal_rows, -sparse.eye(end_count)]])
    return Problem(
        seed=np.concatenate([problem.seed, end_seed]),
        lower=0.0,
        upper=np.concatenate([problem.upper, np.where(has_allowed_cell, 2 * total, 0)]),
        constraints=SparseConstraints(matrix),
        targets=np.concatenate([problem.targets, np.zeros(end_count)]),
        senses=np.concatenate([problem.senses, np.full(end_count, EQUAL)]),
        magnitudes=np.concatenate([problem.magnitudes, np.maximum(end_seed, total / zone_count)]),
        largest_total=problem.largest_total,
        inverse_weights=np.concatenate([np.ones(len(problem.seed)), end_inverse_weights]),
    )
