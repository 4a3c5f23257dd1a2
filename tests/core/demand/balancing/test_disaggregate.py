"""Disaggregating against published numbers, and against general solvers on dense constraints."""

import numpy as np
import pandas as pd
import pytest
from support.matrices import FeasibleSet, long_table, marginal_rows, square_of, zone_table

from viario import core

METHODS = ["furness", "ssd", "minimax"]
MASOUD = np.array([[1, 3, 3, 3, 1], [1, 2, 5, 2, 5], [4, 1, 3, 3, 4], [3, 2, 1, 5, 1], [4, 3, 6, 3, 3]])


def masoud(method):
    matrix = long_table(trips=[[10, 7], [8, 6]])
    zones = zone_table(district=[1, 1, 1, 2, 2])
    return core.disaggregate_matrix(matrix, zones, long_table(trips=MASOUD), method=method)


def test_masouds_second_example():
    cells = square_of(masoud("ssd"), 5)
    assert cells[0] == pytest.approx([0.44, 1.30, 1.30, 1.17, 0.31], abs=0.006)
    assert cells[3:, :3].ravel() == pytest.approx([1.26, 0.83, 0.40, 1.69, 1.26, 2.55], abs=0.006)
    assert cells[3:, 3:].ravel() == pytest.approx([2.3611, 0.6389, 1.5, 1.5], abs=1e-4)
    assert masoud("minimax").max_share_change == pytest.approx(0.0067204, abs=1e-7)
    assert square_of(masoud("furness"), 5)[:3, :3] == pytest.approx(MASOUD[:3, :3] * 10 / 23)


@pytest.mark.parametrize("case", range(8))
def test_the_freight_model_is_optimal_or_refused_as_linear_programs_say(case):
    rng = np.random.default_rng(case)
    size = 8
    district = np.sort(np.r_[0:3, rng.integers(0, 3, size - 3)])
    members = np.eye(3)[district].T
    seed = rng.gamma(0.6, 10, (size, size))
    flows = rng.gamma(2, 30, (3, 3)) * (rng.random((3, 3)) < 0.9)
    access = dict(zip(("rail", "water"), rng.random((2, size)) < 0.5))
    modes = {}
    for name, has_access in access.items():
        is_connected = np.outer(members @ has_access, members @ has_access) > 0
        modes[name] = flows * rng.uniform(0, 0.7, (3, 3)) * is_connected
    trade = rng.gamma(1, 10, (2, size))
    ends = trade + rng.gamma(1, 60, (2, size))
    matrix = long_table(trips=flows, **modes)
    zones = zone_table(
        district=district + 1, productions=ends[0], attractions=ends[1], exports=trade[0], imports=trade[1], **access
    )

    block_rows = np.kron(members, members)
    mode_rows = np.vstack([block_rows * np.outer(has_access, has_access).ravel() for has_access in access.values()])
    feasible = FeasibleSet(
        equations=block_rows,
        targets=flows.ravel(),
        inequalities=-mode_rows,
        limits=-np.ravel(list(modes.values())),
        lower=np.zeros(size**2),
        upper=np.full(size**2, 1e5),
    )
    total = flows.sum()
    scaled = seed.ravel() / seed.sum() * total
    marginals = marginal_rows(size)
    side_totals = np.repeat(total + trade.sum(1), size)
    end_shares = (ends / ends.sum(1, keepdims=True)).ravel()
    best = feasible.least_largest_change(scaled, total)
    for method in METHODS:
        try:
            result = core.disaggregate_matrix(matrix, zones, long_table(trips=seed), method=method, modes=list(modes))
        except core.InputError as error:
            assert best is None and "serve different zones" in str(error), error
            continue
        values = square_of(result, size).ravel()
        share_change = (marginals @ values + trade.ravel()) / side_totals - end_shares
        gradient = values - scaled + marginals.T @ (share_change / side_totals) * (total / size) ** 2  # of eq. 6.1
        if method == "minimax":
            assert result.max_share_change == pytest.approx(best, rel=1e-6)
            feasible.within(scaled, best * total * (1 + 1e-7)).assert_optimal(values, gradient)
        else:  # furness has another objective, so only its feasibility is checked
            feasible.assert_optimal(values, gradient * (method == "ssd"))
        assert block_rows @ square_of(result, size, "rail").ravel() == pytest.approx(modes["rail"].ravel())
        assert (result.matrix["rail"] <= result.matrix["trips"] + 1e-6).all()


SQUARE = long_table(trips=np.ones((2, 2)))
DISTRICT_MATRIX = pd.DataFrame({"origin": ["N", "N"], "destination": ["N", "S"], "trips": [16, 8], "rail": [0, 2]})
ZONES = zone_table(district=["N", "N", "S"], population=[1, 3, 2], rail=["yes", "no", "yes"])


@pytest.mark.parametrize("method", METHODS)
def test_weights_serve_without_a_pattern_and_every_column_is_split(method):
    result = core.disaggregate_matrix(DISTRICT_MATRIX, ZONES, method=method)
    assert square_of(result, 3).ravel() == pytest.approx([1, 3, 2, 3, 9, 6, 0, 0, 0])
    assert square_of(result, 3, "rail")[:, 2] == pytest.approx([0.5, 1.5, 0])


@pytest.mark.parametrize("method", METHODS)
def test_a_block_that_the_pattern_misses_can_be_filled(method):
    result = core.disaggregate_matrix(DISTRICT_MATRIX, ZONES, SQUARE, method=method, empty_cells="fill")
    assert square_of(result, 3)[:, 2] == pytest.approx([4, 4, 0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pattern": SQUARE}, r"none in the pattern .*\(N to S: 8\)"),
        ({"pattern": SQUARE.assign(origin=[1, 1, 9, 9])}, r"Pattern: 1 id matches no zone \(9\)"),
        ({"zones": ZONES[:2]}, r'no district of the zones \("S"\)'),
        ({"zones": ZONES.assign(district=["N", None, "S"])}, "zone_id 2"),
        ({"zones": ZONES.assign(rail="no"), "modes": ["rail"]}, r"zones with access \(N to S: 2\)"),
        ({"matrix": DISTRICT_MATRIX.assign(rail=9), "modes": ["rail"]}, r"than in all \(N to S: 9\)"),
        ({"zones": ZONES.drop(columns="rail"), "modes": ["rail"]}, 'Zones: there is no field "rail"'),
        ({"zones": zone_table(district=["N"] * 6000 + ["S"])}, "the limit"),
    ],
)
def test_bad_input_to_disaggregating(changes, message):
    with pytest.raises(core.InputError, match=message):
        core.disaggregate_matrix(**{"matrix": DISTRICT_MATRIX, "zones": ZONES, **changes})
