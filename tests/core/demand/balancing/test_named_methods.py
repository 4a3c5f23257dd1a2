"""Each method gives the optimum of its own model in Masoud et al. (2014), found here by general solvers."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from viario import core

SEED = np.array([[40.0, 10, 25, 15], [12, 60, 18, 30], [20, 14, 80, 16], [35, 22, 11, 50]]).ravel()
ORIGIN, DESTINATION = np.indices((4, 4)).reshape(2, -1)
MATRIX = pd.DataFrame({"origin": ORIGIN, "destination": DESTINATION, "trips": SEED})
PRODUCTIONS = np.array([130.0, 125, 150, 95])
ATTRACTIONS = np.array([100.0, 140, 135, 125])
ZONES = pd.DataFrame({"zone_id": range(4), "productions": PRODUCTIONS, "attractions": ATTRACTIONS})
SCALED = SEED * PRODUCTIONS.sum() / SEED.sum()  # the seed's shares of the new total


def balanced(method):
    """The trips, the sums that they must meet as rows of a matrix, and those sums' targets."""
    sums = np.vstack([np.eye(4)[ORIGIN].T, np.eye(4)[DESTINATION].T])
    result = core.balance_matrix(MATRIX, ZONES, method=method)
    return result.matrix["trips"].to_numpy(), sums, np.append(PRODUCTIONS, ATTRACTIONS)


def disaggregated(method):
    """The same for one district, in which two modes need more trips among their zones than the seed has there."""
    district = pd.DataFrame({"origin": ["A"], "destination": "A", "trips": 500.0, "rail": 190.0, "ship": 190.0})
    zones = pd.DataFrame({"zone_id": range(4), "district": "A", "rail": [1, 1, 0, 0], "ship": [0, 1, 0, 1]})
    served = [zones[mode].to_numpy()[ORIGIN] * zones[mode].to_numpy()[DESTINATION] for mode in ("rail", "ship")]
    result = core.disaggregate_matrix(district, zones, MATRIX, method=method, modes=["rail", "ship"])
    return result.matrix["trips"].to_numpy(), np.vstack([np.ones(16), *served]), np.array([500.0, 190, 190])


JOBS = pytest.mark.parametrize("job", [balanced, disaggregated])


@JOBS
def test_furness_multiplies_the_seed_by_one_factor_for_each_sum(job):
    trips, sums, targets = job("furness")
    log_factors = np.linalg.lstsq(sums.T, np.log(trips / SEED), rcond=None)[0]
    assert trips == pytest.approx(SEED * np.exp(sums.T @ log_factors), rel=1e-5)
    assert sums @ trips == pytest.approx(targets, rel=1e-5)


@JOBS
def test_ssd_makes_the_least_sum_of_squared_changes_to_the_shares(job):
    trips, sums, targets = job("ssd")
    shortest_change = np.linalg.lstsq(sums, targets - sums @ SCALED, rcond=1e-10)[0]
    assert trips == pytest.approx(SCALED + shortest_change, rel=1e-5)


@JOBS
def test_minimax_makes_the_least_largest_change_to_a_share(job):
    trips, sums, targets = job("minimax")
    # The columns of the linear programme.
    cells = np.eye(16)
    largest = np.ones((16, 1))
    optimum = linprog(
        np.append(np.zeros(16), 1),
        A_ub=np.block([[cells, -largest], [-cells, -largest]]),
        b_ub=np.append(SCALED, -SCALED),
        A_eq=np.column_stack([sums, np.zeros(len(sums))]),
        b_eq=targets,
    )
    assert np.abs(trips - SCALED).max() == pytest.approx(optimum.fun, rel=1e-5)
    assert sums @ trips == pytest.approx(targets, rel=1e-5)
