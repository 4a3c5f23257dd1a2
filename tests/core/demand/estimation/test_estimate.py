import numpy as np
import pandas as pd
import pytest
from support.instances import ENGINES, Recorder, at_nodes, trips, warnings_of
from support.published import tntp_files

from viario import core


def corridor(*counts):
    """Nodes 1, 2 and 3 in a row, with trips between all of them."""
    roads = pd.DataFrame({"link_id": [1, 2], "from_node": [1, 2], "to_node": [2, 3], "time_min": 1.0, "capacity": 5000})
    prior = trips((1, 2, 100), (1, 3, 100), (2, 3, 100), (2, 2, 7))
    return roads, at_nodes(1, 2, 3, through=True), prior, pd.DataFrame(counts, columns=["link_id", "count"])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["auto", "ismo-cd", "d-ismo-cd"])
def test_every_method_finds_the_least_objective(method, engine):
    """At the optimum a pair's factor is exp(-(the sum of its counts' relative errors) / the prior's weight)."""
    options = {"method": method, "engine": engine, "prior_weight": 0.5, "max_assignments": 600}
    result = core.estimate_matrix(*corridor((1, 300), (2, 150)), **options)
    a, ab, intrazonal, b = result.matrix["trips"]
    first = (a + ab) / 300 - 1
    second = (ab + b) / 150 - 1
    assert np.log([a / 100, ab / 100, b / 100]) == pytest.approx(
        -2 * np.array([first, first + second, second]), abs=5e-3
    )
    assert result.counts["modelled"].tolist() == pytest.approx([a + ab, ab + b])
    assert intrazonal == 7


def test_bounds_hold_and_counts_that_disagree_meet_in_between():
    bounded = core.estimate_matrix(*corridor((1, 900), (2, 10)), min_factor=0.8, max_factor=1.5, prior_weight=0)
    assert bounded.matrix["trips"].tolist() == pytest.approx([150, 80, 7, 80])
    assert "2 counts have a GEH of 5 or more" in warnings_of(bounded)
    for method in ("auto", "path-flow"):
        torn = core.estimate_matrix(*corridor((1, 200), (1, 300)), prior_weight=0, method=method)
        assert torn.counts["modelled"].tolist() == pytest.approx([240, 240], rel=2e-3)  # weighted by 1 / count


@pytest.mark.parametrize("engine", ENGINES)
def test_sioux_falls_is_fitted_without_straying(data, engine):
    model = core.read_tntp(*tntp_files(data, "SiouxFalls"))
    rng = np.random.default_rng(1)
    links = core.assign(model.roads, model.zones, model.demand, gap=1e-12, engine=engine).links
    counts = links[::2][["from_node", "to_node"]].assign(count=links["flow"])
    truth = model.demand[model.demand["trips"] > 0]
    prior = truth.assign(trips=truth["trips"] * rng.normal(1, 0.1, len(truth)))
    for weight in (0, 0.05):
        result = core.estimate_matrix(model.roads, model.zones, prior, counts, prior_weight=weight, engine=engine)
        again = core.assign(model.roads, model.zones, result.matrix, gap=1e-12, engine=engine).links["flow"][::2]
        assert np.sqrt(np.mean((again - counts["count"]) ** 2)) == pytest.approx(result.count_rmse, abs=0.1)
        assert len(counts) * result.count_rmse**2 / 2 < 2.5 if weight == 0 else result.fit.rmse_pct < 1
        errors = [np.linalg.norm(od["trips"].to_numpy() - truth["trips"].to_numpy()) for od in (result.matrix, prior)]
        assert errors[0] < errors[1]


@pytest.mark.parametrize(("capacity", "flows"), [(5000, [731.06, 268.94]), (600, [600, 400])])
def test_bells_estimator_on_two_routes(capacity, flows):
    roads = pd.DataFrame(
        {"link_id": [1, 2, 3], "from_node": [1, 2, 2], "to_node": [2, 3, 3], "time_min": [1.0, 10, 12]}
    )
    counts = pd.DataFrame({"link_id": [1, 2, 3], "count": [1000, 1, 1], "weight": [1, 0, 0]})
    roads["capacity"] = [5000, capacity, 5000]
    result = core.estimate_matrix(roads, at_nodes(1, 3), None, counts, method="path-flow", dispersion=0.5)
    assert result.counts["modelled"].tolist() == pytest.approx([1000, *flows], abs=0.01)
    assert result.matrix.to_numpy().tolist() == [pytest.approx([1, 3, 1000])]


def test_a_count_is_only_followed_to_the_edge_of_its_band():
    result = core.estimate_matrix(*corridor((1, 300), (2, 210)), method="path-flow", count_tolerance=10)
    assert result.counts["modelled"][0] == pytest.approx(270, rel=1e-4)
    assert result.matrix["trips"][3] == pytest.approx(100 * 231 / 235, rel=0.03)


def test_the_towns_counts_are_points_and_some_can_be_held_out(town):
    result = core.estimate_matrix(town.roads, town.zones, town.demand, town.counts, hold_out=25, engine="stock")
    assert result.counts["held_out"].sum() == result.test.used == round(len(town.counts) / 4)
    assert result.fit.geh_under_5 == 1 > result.fit_before.geh_under_5
    assert result.test.rmse < result.test_before.rmse
    assert all(heading in result.report() for heading in ("Held-out counts, after", "How far the matrix moved"))


def test_a_cancel_ends_the_search():
    with pytest.raises(core.Cancelled):
        core.estimate_matrix(*corridor((1, 300)), method="ismo-cd", engine="stock", monitor=Recorder(cancel_at=60))


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([(9, 100)], {}, r"not in the network \(row 1: 9\)"),
        ([(1, -5)], {}, "a negative value"),
        ([(1, None)], {}, "none has both a value and a link"),
        ([(1, 5)], {"hold_out": 50}, "leaves none to fit"),
        ([(1, 5)], {"min_factor": 2}, "must take in 1"),
        ([(1, 5)], {"max_factor": 2, "method": "path-flow"}, "has no bounds"),
    ],
)
def test_bad_input_is_named(counts, options, message):
    with pytest.raises(core.InputError, match=message):
        core.estimate_matrix(*corridor(*counts), **options)
