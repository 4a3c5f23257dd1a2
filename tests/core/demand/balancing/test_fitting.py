"""Balancing and disaggregating against published numbers, and against general solvers on dense constraints."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

from viario import core
from viario.core.common.monitor import Silent
from viario.core.demand.balancing import minimax
from viario.core.demand.balancing.furness import furness

METHODS = ["furness", "ssd", "minimax"]


def long(**grids):
    origin, destination = np.indices(np.shape(next(iter(grids.values())))).reshape(2, -1) + 1
    return pd.DataFrame({"origin": origin, "destination": destination, **{k: np.ravel(v) for k, v in grids.items()}})


def by_zone(**columns):
    return pd.DataFrame({"zone_id": np.arange(len(next(iter(columns.values())))) + 1, **columns})


def grid(result, size, name="trips"):
    cells = np.zeros((size, size))
    cells[result.matrix["origin"] - 1, result.matrix["destination"] - 1] = result.matrix[name]
    return cells


def line_rows(size):
    return np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])


def least_change(seed, wholes, equal, targets, at_most, limits, bounds):
    """The plain linear program of eq. 3, or None if it is infeasible."""
    eye, column = np.eye(len(seed)), -np.broadcast_to(wholes, len(seed))[:, None]
    rows = np.block([[eye, column], [-eye, column], [at_most, np.zeros((len(at_most), 1))]])
    costs, equal = np.eye(len(seed) + 1)[-1], np.pad(equal, ((0, 0), (0, 1)))
    return linprog(costs, rows, np.r_[seed, -seed, limits], equal, targets, [*bounds, (0, None)]).fun


def assert_optimal(values, slope, equal, targets, at_most, limits, bounds):
    """A convex function is least where the values are feasible and no feasible point lies downhill."""
    lower, upper = np.array(bounds).T
    assert equal @ values == pytest.approx(targets, abs=1e-5)
    assert (at_most @ values <= limits + 1e-5).all() and (values >= lower).all() and (values <= upper + 1e-6).all()
    assert slope @ values - linprog(slope, at_most, limits, equal, targets, bounds).fun < 1e-3


def boxed(bounds, seed, reach):
    return np.clip(np.column_stack([seed - reach, seed + reach]), *np.array(bounds).T[:, :, None])


MASOUD = np.array([[1, 3, 3, 3, 1], [1, 2, 5, 2, 5], [4, 1, 3, 3, 4], [3, 2, 1, 5, 1], [4, 3, 6, 3, 3]])


def masoud(method):
    coarse, zones = long(trips=[[10, 7], [8, 6]]), by_zone(district=[1, 1, 1, 2, 2])
    return core.disaggregate_matrix(coarse, zones, long(trips=MASOUD), method=method)


def test_masouds_second_example():
    cells = grid(masoud("ssd"), 5)
    assert cells[0] == pytest.approx([0.44, 1.30, 1.30, 1.17, 0.31], abs=0.006)
    assert cells[3:, :3].ravel() == pytest.approx([1.26, 0.83, 0.40, 1.69, 1.26, 2.55], abs=0.006)
    assert cells[3:, 3:].ravel() == pytest.approx([2.3611, 0.6389, 1.5, 1.5], abs=1e-4)
    assert masoud("minimax").max_share_change == pytest.approx(0.0067204, abs=1e-7)
    assert grid(masoud("furness"), 5)[:3, :3] == pytest.approx(MASOUD[:3, :3] * 10 / 23)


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
    seed = long(car=[[10, 5], [5, 10]], van=[[8, 2], [4, 6]])
    totals = by_zone(
        productions_car=[20, 15], attractions_car=[18, 17], van_productions=[12, 10], van_attractions=[14, 8]
    )
    bounds = cap and long(cap=[[cap, 99], [99, 99]])
    result = core.balance_matrix(seed, totals, bounds=bounds, method=method, similarity="trips")
    assert result.matrix.loc[0, ["car", "van"]].tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("case", range(10))
def test_ssd_matches_a_general_solver(case):
    rng, size = np.random.default_rng(case), 4
    seed, truth = rng.gamma(0.5, 10, (2, size, size))
    totals = by_zone(productions=truth.sum(1), attractions=truth.sum(0))
    aim, rows = seed.ravel() * truth.sum() / seed.sum(), line_rows(size)[:-1]
    sums = {"type": "eq", "fun": lambda x: rows @ (x - truth.ravel()), "jac": lambda x: rows}
    general = minimize(
        lambda x: ((x - aim) @ (x - aim) / 2, x - aim),
        truth.ravel(),
        jac=True,
        bounds=[(0, None)] * size**2,
        constraints=sums,
        method="SLSQP",
        tol=1e-12,
    )
    ours = grid(core.balance_matrix(long(trips=seed), totals, method="ssd"), size)
    assert ours.ravel() == pytest.approx(general.x, abs=1e-4)


@pytest.mark.parametrize("case", range(16))
def test_balancing_is_optimal_or_refused_as_linear_programs_say(case):
    rng = np.random.default_rng(case)
    size, names = int(rng.integers(2, 8)), ["car", "van"][: 1 + case % 2]
    shape = (len(names), size, size)
    seed = rng.gamma(1, 10, shape) * ((rng.random(shape) < 0.75) | np.eye(size, dtype=bool))
    truth = np.ceil(rng.gamma(0.7, 10, shape)) * ((seed > 0) | (rng.random(shape) < 0.1))
    lower = np.floor(truth * rng.random(shape)) * (rng.random(shape) < 0.2) * (seed > 0)
    upper = np.where(rng.random(shape) < 0.2, lower + truth * rng.uniform(0.4, 1.5, shape), 1e4)
    caps = np.where(rng.random(shape[1:]) < 0.4, lower.sum(0) + truth.sum(0) * rng.uniform(0.5, 1.5), np.nan)
    named = {"productions": truth.sum(2), "attractions": truth.sum(1), "min": lower, "max": upper}
    columns = [(f"{word}_{name}", value) for word, values in named.items() for name, value in zip(names, values)]
    totals, table = by_zone(**dict(columns[: 2 * len(names)])), long(cap=caps, **dict(columns[2 * len(names) :]))

    equal, shared = np.kron(np.eye(len(names)), line_rows(size)), np.tile(np.eye(size**2), len(names))
    bounds = np.column_stack([lower.ravel(), (upper * (seed > 0)).ravel()])
    rules = equal, equal @ truth.ravel(), shared, np.nan_to_num(caps, nan=1e5).ravel()
    wholes = np.repeat(truth.sum((1, 2)), size**2)
    aim = (seed / seed.sum((1, 2), keepdims=True)).ravel() * wholes
    best = least_change(aim, wholes, *rules, bounds)
    for method in METHODS:
        try:
            result = core.balance_matrix(long(**dict(zip(names, seed))), totals, bounds=table, method=method)
        except core.InputError as error:
            assert best is None and "cannot be met" in str(error), error
            continue
        values = np.ravel([grid(result, size, name) for name in names])
        if method == "minimax":
            assert result.max_share_change == pytest.approx(best, rel=1e-6, abs=1e-9)
            if len(names) == 1 or np.isfinite(caps).any():
                assert_optimal(values, values - aim, *rules, boxed(bounds, aim, best * wholes * (1 + 1e-7) + 1e-9))
        elif method == "ssd":
            assert_optimal(values, values - aim, *rules, bounds)
        else:
            slope = np.log(np.maximum(values, 1e-12) / np.maximum(aim, 1e-12))
            assert_optimal(values, slope * (len(names) == 1), *rules, bounds)


@pytest.mark.parametrize("case", range(8))
def test_the_freight_model_is_optimal_or_refused_as_linear_programs_say(case):
    rng, size = np.random.default_rng(case), 8
    district = np.sort(np.r_[0:3, rng.integers(0, 3, size - 3)])
    member = np.eye(3)[district].T
    seed, flows = rng.gamma(0.6, 10, (size, size)), rng.gamma(2, 30, (3, 3)) * (rng.random((3, 3)) < 0.9)
    access = dict(zip(("rail", "water"), rng.random((2, size)) < 0.5))
    modes = {k: flows * rng.uniform(0, 0.7, (3, 3)) * (np.outer(member @ v, member @ v) > 0) for k, v in access.items()}
    trade = rng.gamma(1, 10, (2, size))
    ends = trade + rng.gamma(1, 60, (2, size))
    zones = by_zone(
        district=district + 1, productions=ends[0], attractions=ends[1], exports=trade[0], imports=trade[1], **access
    )

    blocks, total, lines = np.kron(member, member), flows.sum(), line_rows(size)
    at_most = -np.vstack([blocks * np.outer(has, has).ravel() for has in access.values()])
    rules, bounds = (blocks, flows.ravel(), at_most, -np.ravel(list(modes.values()))), [(0, 1e5)] * size**2
    aim, wholes = seed.ravel() / seed.sum() * total, np.repeat(total + trade.sum(1), size)
    best = least_change(aim, total, *rules, bounds)
    for method in METHODS:
        try:
            coarse = long(trips=flows, **modes)
            result = core.disaggregate_matrix(coarse, zones, long(trips=seed), method=method, modes=list(modes))
        except core.InputError as error:
            assert best is None and "serve different zones" in str(error), error
            continue
        values = grid(result, size).ravel()
        change = (lines @ values + trade.ravel()) / wholes - (ends / ends.sum(1, keepdims=True)).ravel()
        slope = values - aim + lines.T @ (change / wholes) * (total / size) ** 2  # of eq. 6.1
        if method == "minimax":
            assert result.max_share_change == pytest.approx(best, rel=1e-6)
        box = boxed(bounds, aim, best * total * (1 + 1e-7)) if method == "minimax" else bounds
        assert_optimal(values, slope * (method != "furness"), *rules, box)
        assert blocks @ grid(result, size, "rail").ravel() == pytest.approx(modes["rail"].ravel())
        assert (result.matrix["rail"] <= result.matrix["trips"] + 1e-6).all()


def test_minimax_by_linear_programs_alone_in_small_batches_finds_the_same(monkeypatch):
    rng = np.random.default_rng(1)
    seed, truth = rng.gamma(0.5, 10, (2, 16, 16))
    inputs = long(trips=seed), by_zone(productions=truth.sum(1), attractions=truth.sum(0))
    whole = grid(core.balance_matrix(*inputs, method="minimax"), 16)
    monkeypatch.setattr(minimax, "_BATCH", 40)
    monkeypatch.setattr(minimax, "_TRIES", 0)
    assert grid(core.balance_matrix(*inputs, method="minimax"), 16) == pytest.approx(whole, abs=1e-4)


@pytest.mark.parametrize("size", [2, 40])
@pytest.mark.parametrize("method", METHODS)
def test_totals_that_force_cells_to_zero(method, size):
    totals = by_zone(productions=np.ones(size), attractions=np.ones(size))
    result = core.balance_matrix(long(trips=np.triu(np.ones((size, size)))), totals, method=method)
    assert grid(result, size) == pytest.approx(np.eye(size), abs=1e-6)


def test_furness_on_a_seed_that_falls_steeply():
    rng = np.random.default_rng(0)
    place, (sent, received) = rng.random(60), rng.dirichlet(np.ones(60), 2) * 1000
    scaled = furness(np.exp(-200 * abs(place - place[:, None])), sent, received, np.arange(60), Silent())
    assert np.r_[scaled.trips.sum(1), scaled.trips.sum(0)] == pytest.approx(np.r_[sent, received], rel=1e-8)


ISLANDS = long(trips=np.kron(np.eye(4), np.ones((2, 2))))


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_group_of_zones_is_named_and_filling_cures_it(method):
    totals = by_zone(productions=[9, 9, 5, 5, 5, 5, 5, 5], attractions=[6] * 8)
    message = r"2 rows \(zone 1, 2\) must send 18 trips, but 2 columns \(zone 1, 2\) can receive only 12"
    with pytest.raises(core.InputError, match=message):
        core.balance_matrix(ISLANDS, totals, method=method)
    cells = grid(core.balance_matrix(ISLANDS, totals, method=method, empty_cells="fill"), 8)
    assert cells.sum(1) == pytest.approx(totals["productions"])


@pytest.mark.parametrize(("rule", "total"), [("productions", 8), ("attractions", 16), ("mean", 12)])
def test_the_side_that_rules(rule, total):
    result = core.balance_matrix(ISLANDS, by_zone(productions=[1] * 8, attractions=[2] * 8), rule=rule)
    assert result.total == pytest.approx(total)
    assert f"scaled to {total}" in result.report()


@pytest.mark.parametrize("method", METHODS)
def test_caps_that_only_the_classes_together_break_are_named(method):
    seed = long(car=np.ones((2, 2)), van=np.ones((2, 2)))
    totals = by_zone(productions_car=[9, 1], attractions_car=[9, 1], productions_van=[5, 5], attractions_van=[5, 5])
    bounds = pd.DataFrame({"origin": [1], "destination": [1], "cap": [8.5], "min_van": [0.8]})
    with pytest.raises(core.InputError, match=r"too low a cap \(1 to 1\)"):
        core.balance_matrix(seed, totals, bounds=bounds, method=method)


SQUARE, EVEN = long(trips=np.ones((2, 2))), by_zone(productions=[4, 4], attractions=[4, 4])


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


COARSE = pd.DataFrame({"origin": ["N", "N"], "destination": ["N", "S"], "trips": [16, 8], "rail": [0, 2]})
ZONES = by_zone(district=["N", "N", "S"], population=[1, 3, 2], rail=["yes", "no", "yes"])


@pytest.mark.parametrize("method", METHODS)
def test_weights_serve_without_a_pattern_and_every_column_is_split(method):
    result = core.disaggregate_matrix(COARSE, ZONES, method=method)
    assert grid(result, 3).ravel() == pytest.approx([1, 3, 2, 3, 9, 6, 0, 0, 0])
    assert grid(result, 3, "rail")[:, 2] == pytest.approx([0.5, 1.5, 0])


@pytest.mark.parametrize("method", METHODS)
def test_a_block_that_the_pattern_misses_can_be_filled(method):
    result = core.disaggregate_matrix(COARSE, ZONES, SQUARE, method=method, empty_cells="fill")
    assert grid(result, 3)[:, 2] == pytest.approx([4, 4, 0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pattern": SQUARE}, r"none in the pattern .*\(N to S: 8\)"),
        ({"pattern": SQUARE.assign(origin=[1, 1, 9, 9])}, r"Pattern: 1 id matches no zone \(9\)"),
        ({"zones": ZONES[:2]}, r'no district of the zones \("S"\)'),
        ({"zones": ZONES.assign(district=["N", None, "S"])}, "zone_id 2"),
        ({"zones": ZONES.assign(rail="no"), "modes": ["rail"]}, r"zones with access \(N to S: 2\)"),
        ({"matrix": COARSE.assign(rail=9), "modes": ["rail"]}, r"than in all \(N to S: 9\)"),
        ({"zones": ZONES.drop(columns="rail"), "modes": ["rail"]}, 'Zones: there is no field "rail"'),
        ({"zones": by_zone(district=["N"] * 6000 + ["S"])}, "the limit"),
    ],
)
def test_bad_input_to_disaggregating(changes, message):
    with pytest.raises(core.InputError, match=message):
        core.disaggregate_matrix(**{"matrix": COARSE, "zones": ZONES, **changes})


@pytest.mark.parametrize("method", METHODS)
def test_a_cancel_is_heard_while_solving(method):
    class Impatient(Silent):
        share = 0

        def show_progress(self, fraction):
            self.share = fraction

        def is_cancelled(self):
            return self.share >= 0.2

    with pytest.raises(core.Cancelled):
        core.balance_matrix(SQUARE, EVEN.assign(productions=[1, 7]), method=method, monitor=Impatient())
