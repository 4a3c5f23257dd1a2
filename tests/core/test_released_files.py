"""Files that an earlier release wrote still open. Those in tests/released are never made again.

Release 0.1.0 (f6ea408) wrote them from the sample town, with the calls below. Should the sample change, keep its old
tables beside them.
"""

import shutil
from pathlib import Path

import pytest
from support.published import tntp_files

from viario import core

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture
def main_roads(town):
    return town.roads[town.roads["road_class"] != "local"]


@pytest.fixture
def from_real_networks(data):
    if not (folder := data.with_name("released")).is_dir():
        pytest.skip("no files from real networks beside the data")
    return folder


def went_on_from(plan, layouts):
    return f"Going on from the checkpoint, after {layouts} layouts." in [note.text for note in plan.notes]


@pytest.mark.parametrize("engine", ["stock", "compiled"])
def test_a_path_file_of_format_1_is_a_whole_warm_start(town, main_roads, engine):
    if engine == "compiled":
        pytest.importorskip("numba")
    demand = town.demand[town.demand["origin"] <= 20]
    paths = RELEASED / "town_paths_1.npz"
    result = core.assign(main_roads, town.zones, demand, gap=1e-9, engine=engine, warm_start=paths)
    assert result.converged
    assert len(result.history) == 1
    assert result.objective == pytest.approx(31164.488196834503, rel=1e-9)


def test_a_checkpoint_of_format_1_goes_on(town, main_roads, tmp_path):
    demand = town.demand[town.demand["origin"] <= 6]
    checkpoint = shutil.copy(RELEASED / "town_checkpoint_1.json", tmp_path)
    options = {"cost_model": "bpr", "engine": "stock", "restarts": 1, "seed": 1}
    plan = core.design_network(main_roads, town.zones, demand, max_iterations=15, checkpoint=checkpoint, **options)
    assert went_on_from(plan, 12)
    assert plan.layouts_tried == 15
    assert plan.total_time <= 8873.083


def test_the_released_paths_of_sioux_falls_are_an_equilibrium(data, from_real_networks):
    model = core.read_tntp(*tntp_files(data, "SiouxFalls"))
    paths = from_real_networks / "sioux_falls_paths.npz"
    result = core.assign(model.roads, model.zones, model.demand, gap=1e-9, engine="stock", warm_start=paths)
    assert result.converged
    assert len(result.history) == 1


def test_the_released_checkpoint_of_friedrichshain_goes_on(data, from_real_networks, tmp_path):
    model = core.read_tntp(*tntp_files(data, "Berlin-Friedrichshain"))
    checkpoint = shutil.copyfile(from_real_networks / "friedrichshain_checkpoint.json", tmp_path / "checkpoint.json")
    options = {"cost_model": "bpr", "engine": "stock", "restarts": 1, "seed": 1}
    plan = core.design_network(
        model.roads, model.zones, model.demand, max_iterations=65, checkpoint=checkpoint, **options
    )
    assert went_on_from(plan, 60)
    assert plan.total_time <= 658_602.04
