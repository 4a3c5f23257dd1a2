"""Square arrays as OD tables and back, and the linear programs that check a fitted matrix."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog


def long_table(**squares):
    """A column for each square. The zones are numbered from 1."""
    shape = np.shape(next(iter(squares.values())))
    origin, destination = np.indices(shape).reshape(2, -1) + 1
    columns = {name: np.ravel(square) for name, square in squares.items()}
    return pd.DataFrame({"origin": origin, "destination": destination, **columns})


def zone_table(**columns):
    zone_count = len(next(iter(columns.values())))
    return pd.DataFrame({"zone_id": np.arange(zone_count) + 1, **columns})


def square_of(result, size, name="trips"):
    cells = np.zeros((size, size))
    cells[result.matrix["origin"] - 1, result.matrix["destination"] - 1] = result.matrix[name]
    return cells


def marginal_rows(size):
    """The matrix that gives the row sums and then the column sums of a flattened square."""
    return np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])


class FeasibleSet(NamedTuple):
    """``equations @ x == targets`` and ``inequalities @ x <= limits``, with x between ``lower`` and ``upper``."""

    equations: np.ndarray
    targets: np.ndarray
    inequalities: np.ndarray
    limits: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def within(self, seed, max_change):
        lower = np.clip(seed - max_change, self.lower, self.upper)
        upper = np.clip(seed + max_change, self.lower, self.upper)
        return self._replace(lower=lower, upper=upper)

    def least_largest_change(self, seed, totals):
        """The optimum of Masoud et al.'s eq. 3 as a plain linear program, or None if it is infeasible.

        Its last variable is the largest change, as a share of ``totals``.
        """
        identity = np.eye(len(seed))
        change_column = -np.broadcast_to(totals, len(seed))[:, None]
        no_change = np.zeros((len(self.inequalities), 1))
        return linprog(
            np.eye(len(seed) + 1)[-1],
            A_ub=np.block([[identity, change_column], [-identity, change_column], [self.inequalities, no_change]]),
            b_ub=np.r_[seed, -seed, self.limits],
            A_eq=np.pad(self.equations, ((0, 0), (0, 1))),
            b_eq=self.targets,
            bounds=[*zip(self.lower, self.upper), (0, None)],
        ).fun

    def assert_optimal(self, values, gradient):
        """A convex function is least where the values are feasible and no feasible point lies downhill."""
        assert self.equations @ values == pytest.approx(self.targets, abs=1e-5)
        assert (self.inequalities @ values <= self.limits + 1e-5).all()
        assert (values >= self.lower).all()
        assert (values <= self.upper + 1e-6).all()
        lowest = linprog(
            gradient,
            A_ub=self.inequalities,
            b_ub=self.limits,
            A_eq=self.equations,
            b_eq=self.targets,
            bounds=np.column_stack([self.lower, self.upper]),
        )
        assert gradient @ values - lowest.fun < 1e-3
