"""Each method's first steps, on a corridor whose flows are plain sums of trips. Algorithms are Galligari's (2017)."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import kl_div
from support.instances import at_nodes, trips

from viario import core

PAIRS = [(1, 2), (1, 3), (2, 4), (3, 4)]
PRIOR = np.array([100.0, 150, 80, 120])
USES = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])  # by link and pair
COUNTS = np.array([330.0, 260, 150])
PRIOR_WEIGHT = 0.5
FIRST_MESH = 0.1  # of a pair's prior trips


def estimated(method, assignments):
    roads = pd.DataFrame({"link_id": [1, 2, 3], "from_node": [1, 2, 3], "to_node": [2, 3, 4]})
    result = core.estimate_matrix(
        roads.assign(time_min=1.0, capacity=5000),
        at_nodes(1, 2, 3, 4, through=True),
        trips(*((*pair, prior) for pair, prior in zip(PAIRS, PRIOR))),
        roads[["link_id"]].assign(count=COUNTS),
        method=method,
        prior_weight=PRIOR_WEIGHT,
        max_assignments=assignments,
        engine="stock",
    )
    return result.matrix["trips"].to_numpy()


def objective(matrix):
    entropy = kl_div(matrix, PRIOR)
    return ((USES @ matrix - COUNTS) ** 2 / COUNTS).sum() / 2 + PRIOR_WEIGHT * entropy.sum()


def polled(matrix, pairs, mesh):
    """Lines 4 to 10 of Algorithm 9: the best of a step up and a step down for each pair, or else no step."""
    steps = mesh * np.diag(PRIOR)[pairs]
    return min([matrix, *(matrix + steps), *(matrix - steps)], key=objective)


def test_ismo_cd_polls_all_pairs_and_moves_only_the_best():
    """After the prior's assignment, a poll takes eight. The mesh doubles after a success and halves after a failure."""
    matrix = PRIOR
    mesh = FIRST_MESH
    for polls in range(1, 6):
        before = matrix
        matrix = polled(matrix, [0, 1, 2, 3], mesh)
        mesh *= 0.5 if matrix is before else 2
        assert estimated("ismo-cd", 1 + 8 * polls) == pytest.approx(matrix)


def test_d_ismo_cd_polls_one_block_of_pairs_after_another():
    """Algorithm 10: the eight assignments in which ISMO-CD moves one pair move one in each block of two."""
    matrix = polled(polled(PRIOR, [0, 1], FIRST_MESH), [2, 3], FIRST_MESH)
    assert (matrix != PRIOR).sum() == 2
    assert estimated("d-ismo-cd", 9) == pytest.approx(matrix)


def test_auto_moves_all_pairs_in_one_damped_gauss_newton_step():
    """A fall is taken as a factor, so that trips stay above zero. The step is solved to about one per cent."""
    damping = 0.1
    gradient = USES.T @ (USES @ PRIOR / COUNTS - 1)
    hessian = USES.T @ np.diag(1 / COUNTS) @ USES + np.diag((PRIOR_WEIGHT + damping) / PRIOR)
    growth = np.linalg.solve(hessian, -gradient) / PRIOR
    assert estimated("auto", 2) == pytest.approx(PRIOR * np.where(growth > 0, 1 + growth, np.exp(growth)), abs=0.5)


def test_path_flow_meets_the_counts_with_one_factor_for_each():
    """Bell et al. (1994): a path carries its seed flow times the factors of the counts on it."""
    matrix = estimated("path-flow", 100)
    log_factors = np.linalg.lstsq(USES.T, np.log(matrix / PRIOR), rcond=None)[0]
    assert matrix == pytest.approx(PRIOR * np.exp(USES.T @ log_factors))
    assert USES @ matrix == pytest.approx(COUNTS, rel=1e-4)


def test_d_ismo_cd_ends_at_the_optimum_when_a_blocks_pairs_have_different_meshes():
    """Without a limit on the assignments, one pair of a block comes to the finest mesh before the other."""
    optimum = minimize(objective, PRIOR, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-12}).x
    assert estimated("d-ismo-cd", None) == pytest.approx(optimum, abs=0.01)
