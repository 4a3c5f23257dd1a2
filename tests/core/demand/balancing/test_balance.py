"""Balancing against published numbers, and against general solvers on dense constraints."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support.matrices import FeasibleSet, long_table, marginal_rows, square_of, zone_table

from viario import core
from viario.core.common.monitor import Silent
from viario.core.demand.balancing import minimax
from viario.core.demand.balancing.furness import furness

METHODS = ["furness", "ssd", "minimax"]


@pytest.mark.parametrize(
    ("method", "cap", "expected"),
    [
        ("furness", None, (13.1417, 9.7741)),
        ("furness", 20, (10.9088, 8.5126)),
        ("ssd", None, (12.75, 9.5)),
        ("ssd", 20, (11.625, 8.375)),
    ],
)
def test_two_classes_under_chabini_and_florians_caps(method, cap, expected):
    seed = long_table(car=[[10, 5], [5, 10]], van=[[8, 2], [4, 6]])
    totals = zone_table(
        productions_car=[20, 15], attractions_car=[18, 17], van_productions=[12, 10], van_attractions=[14, 8]
    )
    bounds = cap and long_table(cap=[[cap, 99], [99, 99]])
    result = core.balance_matrix(seed, totals, bounds=bounds, method=method, similarity="trips")
    assert result.matrix.loc[0, ["car", "van"]].tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("case", range(10))
def test_ssd_matches_a_general_solver(case):
    rng = np.random.default_rng(case)
    size = 4
    seed, truth = rng.gamma(0.5, 10, (2, size, size))
    totals = zone_table(productions=truth.sum(1), attractions=truth.sum(0))
    scaled = seed.ravel() * truth.sum() / seed.sum()
    rows = marginal_rows(size)[:-1]  # the last follows from the others
    sums = {"type": "eq", "fun": lambda x: rows @ (x - truth.ravel()), "jac": lambda x: rows}
    general = minimize(
        lambda x: ((x - scaled) @ (x - scaled) / 2, x - scaled),
        truth.ravel(),
        jac=True,
        bounds=[(0, None)] * size**2,
        constraints=sums,
        method="SLSQP",
        tol=1e-12,
    )
    ours = square_of(core.balance_matrix(long_table(trips=seed), totals, method="ssd"), size)
    assert ours.ravel() == pytest.approx(general.x, abs=1e-4)


@pytest.mark.parametrize("case", range(16))
def test_balancing_is_optimal_or_refused_as_linear_programs_say(case):
    rng = np.random.default_rng(case)
    size = int(rng.integers(2, 8))
    names = ["car", "van"][: 1 + case % 2]
    shape = (len(names), size, size)
    seed = rng.gamma(1, 10, shape) * ((rng.random(shape) < 0.75) | np.eye(size, dtype=bool))
    truth = np.ceil(rng.gamma(0.7, 10, shape)) * ((seed > 0) | (rng.random(shape) < 0.1))
    lower = np.floor(truth * rng.random(shape)) * (rng.random(shape) < 0.2) * (seed > 0)
    upper = np.where(rng.random(shape) < 0.2, lower + truth * rng.uniform(0.4, 1.5, shape), 1e4)
    caps = np.where(rng.random(shape[1:]) < 0.4, lower.sum(0) + truth.sum(0) * rng.uniform(0.5, 1.5), np.nan)

    def by_class(prefix, values):
        return {f"{prefix}_{name}": value for name, value in zip(names, values)}

    matrix = long_table(**dict(zip(names, seed)))
    totals = zone_table(**by_class("productions", truth.sum(2)), **by_class("attractions", truth.sum(1)))
    bounds = long_table(cap=caps, **by_class("min", lower), **by_class("max", upper))

    equations = np.kron(np.eye(len(names)), marginal_rows(size))
    feasible = FeasibleSet(
        equations=equations,
        targets=equations @ truth.ravel(),
        inequalities=np.tile(np.eye(size**2), len(names)),
        limits=np.nan_to_num(caps, nan=1e5).ravel(),
        lower=lower.ravel(),
        upper=(upper * (seed > 0)).ravel(),
    )
    class_totals = np.repeat(truth.sum((1, 2)), size**2)
    scaled = (seed / seed.sum((1, 2), keepdims=True)).ravel() * class_totals
    best = feasible.least_largest_change(scaled, class_totals)
    for method in METHODS:
        try:
            result = core.balance_matrix(matrix, totals, bounds=bounds, method=method)
        except core.InputError as error:
            assert best is None and "cannot be met" in str(error), error
            continue
        values = np.ravel([square_of(result, size, name) for name in names])
        if method == "minimax":
            assert result.max_share_change == pytest.approx(best, rel=1e-6, abs=1e-9)
            if len(names) == 1 or np.isfinite(caps).any():
                ties = feasible.within(scaled, best * class_totals * (1 + 1e-7) + 1e-9)
                ties.assert_optimal(values, values - scaled)
        elif method == "ssd":
            feasible.assert_optimal(values, values - scaled)
        else:
            # The spare capacity under caps is in the objective too, so for two classes only feasibility is checked.
            gradient = np.log(np.maximum(values, 1e-12) / np.maximum(scaled, 1e-12))
            feasible.assert_optimal(values, gradient * (len(names) == 1))


def test_minimax_by_linear_programs_alone_in_small_batches_finds_the_same(monkeypatch):
    rng = np.random.default_rng(1)
    seed, truth = rng.gamma(0.5, 10, (2, 16, 16))
    matrix = long_table(trips=seed)
    totals = zone_table(productions=truth.sum(1), attractions=truth.sum(0))
    expected = square_of(core.balance_matrix(matrix, totals, method="minimax"), 16)
    monkeypatch.setattr(minimax, "_BATCH_SIZE", 40)
    monkeypatch.setattr(minimax, "_MAX_NEWTON_TRIES", 0)
    assert square_of(core.balance_matrix(matrix, totals, method="minimax"), 16) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("size", [2, 40])
@pytest.mark.parametrize("method", METHODS)
def test_totals_that_force_cells_to_zero(method, size):
    totals = zone_table(productions=np.ones(size), attractions=np.ones(size))
    result = core.balance_matrix(long_table(trips=np.triu(np.ones((size, size)))), totals, method=method)
    assert square_of(result, size) == pytest.approx(np.eye(size), abs=1e-6)


def test_furness_on_a_seed_that_falls_steeply():
    rng = np.random.default_rng(0)
    position = rng.random(60)
    sent, received = rng.dirichlet(np.ones(60), 2) * 1000
    scaled = furness(np.exp(-200 * abs(position - position[:, None])), sent, received, np.arange(60), Silent())
    assert np.r_[scaled.trips.sum(1), scaled.trips.sum(0)] == pytest.approx(np.r_[sent, received], rel=1e-8)


ISLANDS = long_table(trips=np.kron(np.eye(4), np.ones((2, 2))))


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_group_of_zones_is_named_and_filling_cures_it(method):
    totals = zone_table(productions=[9, 9, 5, 5, 5, 5, 5, 5], attractions=[6] * 8)
    message = r"2 rows \(zone 1, 2\) must send 18 trips, but 2 columns \(zone 1, 2\) can receive only 12"
    with pytest.raises(core.InputError, match=message):
        core.balance_matrix(ISLANDS, totals, method=method)
    cells = square_of(core.balance_matrix(ISLANDS, totals, method=method, empty_cells="fill"), 8)
    assert cells.sum(1) == pytest.approx(totals["productions"])


@pytest.mark.parametrize(("rule", "total"), [("productions", 8), ("attractions", 16), ("mean", 12)])
def test_the_side_that_rules(rule, total):
    result = core.balance_matrix(ISLANDS, zone_table(productions=[1] * 8, attractions=[2] * 8), rule=rule)
    assert result.total == pytest.approx(total)
    assert f"scaled to {total}" in result.report()


@pytest.mark.parametrize("method", METHODS)
def test_caps_that_only_the_classes_together_break_are_named(method):
    seed = long_table(car=np.ones((2, 2)), van=np.ones((2, 2)))
    totals = zone_table(productions_car=[9, 1], attractions_car=[9, 1], productions_van=[5, 5], attractions_van=[5, 5])
    bounds = pd.DataFrame({"origin": [1], "destination": [1], "cap": [8.5], "min_van": [0.8]})
    with pytest.raises(core.InputError, match=r"too low a cap \(1 to 1\)"):
        core.balance_matrix(seed, totals, bounds=bounds, method=method)


SQUARE = long_table(trips=np.ones((2, 2)))
EVEN = zone_table(productions=[4, 4], attractions=[4, 4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"totals": EVEN.assign(productions=[4, None])}, 'no value in the field "productions" .zone_id 2'),
        ({"totals": EVEN.assign(attractions=[-1, 4])}, "negative value"),
        ({"totals": EVEN.assign(attractions=0)}, "above zero"),
        ({"totals": EVEN.assign(attractions=5), "rule": "neither"}, "add up to 8 and the attractions to 10"),
        ({"totals": EVEN[:1]}, r"1 id matches no zone of the totals \(2\)"),
        ({"matrix": SQUARE[:2]}, r"1 row \(zone 2\) must send 4 trips"),
        ({"matrix": SQUARE.assign(trips=0)}, "no trips"),
        ({"bounds": SQUARE}, "no field holds bounds"),
        ({"bounds": SQUARE.assign(min=2, max=1)}, 'a "min" above the "max"'),
        ({"bounds": SQUARE.assign(min=[5, 0, 0, 0])}, r"1 row \(zone 1\) .* at least 5"),
        ({"bounds": SQUARE.assign(max=[9, 1, 9, 1])}, r"1 column \(zone 2\) .* only 2"),
        ({"method": "fratar"}, "unknown"),
    ],
)
def test_bad_input_to_balancing(changes, message):
    with pytest.raises(core.InputError, match=message):
        core.balance_matrix(**{"matrix": SQUARE, "totals": EVEN, **changes})


@pytest.mark.parametrize("method", METHODS)
def test_a_cancel_is_heard_while_solving(method):
    class CancelsWhileSolving(Silent):
        share = 0

        def show_progress(self, fraction):
            self.share = fraction

        def is_cancelled(self):
            return self.share >= 0.2

    with pytest.raises(core.Cancelled):
        core.balance_matrix(SQUARE, EVEN.assign(productions=[1, 7]), method=method, monitor=CancelsWhileSolving())
