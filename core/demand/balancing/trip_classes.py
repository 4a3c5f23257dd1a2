"""Fitting classes of trips to their marginals: each alone, or together under caps (Chabini and Florian, 1994).

Under caps, the variables are all cells of the first class, then those of the second, and so on. The constraints are
each class's marginals in the same order, and then the caps.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import MAX_EXAMPLES, count, listed
from .furness import furness, marginal_problem
from .marginals import Marginals
from .methods import solve
from .problem import AT_MOST, EQUAL, Problem, SparseConstraints, incidence_matrix, marginal_matrix, stack_rows

_MAX_EFFECTIVE_CAP = 1e6  # times all trips: a higher cap does nothing
_MIN_NAMED_MULTIPLIER = 0.01  # of the largest on any cap: a cap with a smaller one is not worth naming in an error


class TripClass(NamedTuple):
    seed: FloatArray  # by cell, as given
    scale: float  # the result should resemble the seed times this
    marginals: Marginals

    @property
    def total(self) -> float:
        return float(self.marginals.totals.sum()) / 2


def fit_class(trip_class: TripClass, method: str, monitor: Monitor, *, has_bounds: bool) -> FloatArray:
    """The trips by cell. The cells must be sorted by origin and then destination."""
    marginals = trip_class.marginals
    is_dense = len(trip_class.seed) == len(marginals.ids) ** 2
    if method == "furness" and not has_bounds:
        return _fit_by_ipf(trip_class, monitor, is_dense=is_dense)

    def check_certificate(multipliers: FloatArray) -> None:
        marginals.check_each()
        marginals.check_min_cut(multipliers)

    return solve(
        marginal_problem(trip_class.seed * trip_class.scale, marginals, is_dense=is_dense),
        method,
        monitor,
        totals=trip_class.total,
        check_certificate=check_certificate,
        constraint_name=marginals.name,
    )


def _fit_by_ipf(trip_class: TripClass, monitor: Monitor, *, is_dense: bool) -> FloatArray:
    marginals = trip_class.marginals
    zone_count = len(marginals.ids)
    if is_dense:
        seed = trip_class.seed.reshape(zone_count, zone_count)
    else:
        row_starts = np.searchsorted(marginals.origin, np.arange(zone_count + 1))
        seed = sparse.csr_matrix((trip_class.seed, marginals.destination, row_starts), (zone_count, zone_count))
    productions, attractions = marginals.totals.reshape(2, -1)
    trips = furness(seed, productions, attractions, marginals.ids, monitor, subject=marginals.subject).trips
    return trips.ravel() if is_dense else trips.data


def fit_under_caps(classes: Sequence[TripClass], caps: FloatArray, method: str, monitor: Monitor) -> FloatArray:
    """The trips by class and cell. ``caps`` is by cell, and infinite for none."""
    all_trips = sum(trip_class.total for trip_class in classes)
    caps = np.where(caps > _MAX_EFFECTIVE_CAP * all_trips, np.inf, caps)
    if np.isinf(caps).all():
        return np.array([fit_class(trip_class, method, monitor, has_bounds=True) for trip_class in classes])
    capped = _CappedClasses(classes, caps, monitor)
    problem = capped.problem
    if method == "furness":
        seed_trips = sum(trip_class.seed[capped.cells] for trip_class in classes)
        problem = _with_spare_capacity_class(problem, seed_trips, monitor)
    totals = np.repeat([trip_class.total for trip_class in classes], len(caps))
    values = solve(
        problem,
        method,
        monitor,
        totals=totals,
        check_certificate=capped.check_certificate,
        constraint_name=capped.constraint_name,
    )
    return values[: len(totals)].reshape(len(classes), len(caps))


class _CappedClasses:
    """The problem of all classes together, with the errors that explain why it has no solution."""

    def __init__(self, classes: Sequence[TripClass], caps: FloatArray, monitor: Monitor) -> None:
        self._monitor = monitor
        self._by_class = [
            trip_class.marginals._replace(upper=np.minimum(trip_class.marginals.upper, caps)) for trip_class in classes
        ]
        self._summed = self._by_class[0]._replace(
            lower=sum(marginals.lower for marginals in self._by_class),
            upper=np.minimum(sum(marginals.upper for marginals in self._by_class), caps),
            totals=np.sum([marginals.totals for marginals in self._by_class], axis=0),
            subject="The totals of all classes together",
        )
        for marginals in (*self._by_class, self._summed):
            marginals.check_each()
        self.cells = np.flatnonzero(np.isfinite(caps))  # by cap
        self.problem = self._make_problem(classes, caps)

    def _make_problem(self, classes: Sequence[TripClass], caps: FloatArray) -> Problem:
        origin = self._summed.origin
        destination = self._summed.destination
        zone_count = len(self._summed.ids)
        cell_count = len(caps)
        cap_count = len(self.cells)
        one_class_rows = marginal_matrix(origin, destination, zone_count)
        marginal_rows = sparse.block_diag([one_class_rows] * len(classes), format="csc")
        cap_of_cell = np.full(cell_count, -1)
        cap_of_cell[self.cells] = np.arange(cap_count)
        cap_rows = incidence_matrix(np.tile(cap_of_cell, len(classes)), cap_count)
        upper = []
        for marginals in self._by_class:
            # No cell can pass its row or its column. Twice that never binds, and is finite, as certificates need.
            ceiling = 2 * np.minimum(marginals.totals[origin], marginals.totals[zone_count + destination])
            upper.append(np.minimum(marginals.upper, ceiling))
        targets = np.concatenate([*(marginals.totals for marginals in self._by_class), caps[self.cells]])
        return Problem(
            seed=np.concatenate([trip_class.seed * trip_class.scale for trip_class in classes]),
            lower=np.concatenate([np.broadcast_to(marginals.lower, cell_count) for marginals in self._by_class]),
            upper=np.concatenate(upper),
            constraints=SparseConstraints(stack_rows([marginal_rows, cap_rows])),
            targets=targets,
            senses=np.repeat([EQUAL, AT_MOST], [marginal_rows.shape[0], cap_count]),
            magnitudes=targets,
            largest_total=max(marginals.totals.max() for marginals in self._by_class),
            capped_variables=self.cells + cell_count * np.arange(len(classes))[:, None],
        )

    def constraint_name(self, constraint: int) -> str:
        marginals = self._summed
        if constraint < self.problem.first_cap:
            return marginals.name(constraint % len(marginals.totals))
        cell = self.cells[constraint - self.problem.first_cap]
        return f"{marginals.ids[marginals.origin[cell]]} to {marginals.ids[marginals.destination[cell]]}"

    def check_certificate(self, multipliers: FloatArray) -> None:
        """Blames the zones of one class if it can, else those of all classes together, and else the caps."""
        first_cap = self.problem.first_cap
        by_class = multipliers[:first_cap].reshape(len(self._by_class), -1)
        cuts_to_try = [*zip(self._by_class, by_class), (self._summed, by_class.sum(axis=0))]
        for marginals, potentials in cuts_to_try:
            self._monitor.check()
            marginals.check_min_cut(potentials)
        shadow_prices = -multipliers[first_cap:]
        tolerance = (np.abs(multipliers) * self.problem.tolerances()).sum()
        if self.problem.farkas_gap(multipliers) > tolerance and shadow_prices.max() > 0:
            binding_count = int((shadow_prices > _MIN_NAMED_MULTIPLIER * shadow_prices.max()).sum())
            binding = first_cap + np.argsort(-shadow_prices)[:binding_count]
            examples = listed(map(self.constraint_name, binding), limit=2 * MAX_EXAMPLES, separator="; ")
            raise InputError(
                f"The totals cannot be met: the classes compete for {count(binding_count, 'cell')} with too low a cap "
                f"({examples}). Raise these caps, or change the totals."
            )


def _with_spare_capacity_class(problem: Problem, seed_trips: FloatArray | float, monitor: Monitor) -> Problem:
    """Chabini and Florian scale the spare capacity under the caps as one more class, which makes them equations.

    ``seed_trips`` is by cap. A cap that the seed already reaches has nothing to scale, and stays an inequality.
    """
    caps = np.flatnonzero(problem.senses == AT_MOST)
    spare = np.maximum(problem.targets[caps] - seed_trips, 0)
    has_spare = spare > 0
    full_count = int((~has_spare).sum())
    if full_count:
        monitor.info(
            f"In {count(full_count, 'cell')} the matrix already reaches the cap, which is a plain limit there."
        )
    senses = problem.senses.copy()
    senses[caps[has_spare]] = EQUAL
    spare_columns = incidence_matrix(caps, len(senses))
    return problem._replace(
        seed=np.concatenate([problem.seed, spare]),
        lower=np.concatenate([problem.lower, np.zeros(len(caps))]),
        upper=np.concatenate([problem.upper, 2 * problem.targets[caps] * has_spare]),
        constraints=SparseConstraints(sparse.hstack([problem.constraints.matrix, spare_columns])),
        senses=senses,
        capped_variables=np.vstack([problem.capped_variables, len(problem.seed) + np.arange(len(caps))]),
    )
