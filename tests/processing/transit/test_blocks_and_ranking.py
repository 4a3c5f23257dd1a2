"""Both algorithms on the sample town."""

import pytest
from support.running import Run


@pytest.fixture
def layer(town):
    return lambda name: town["ROADS"].replace("layername=roads", f"layername={name}")


def test_the_towns_buses_are_chained_along_its_roads(layer, tmp_path):
    inputs = {"TIMETABLE": layer("timetable"), "STOPS": layer("stops"), "DEPOT": layer("depots")}
    outputs = dict.fromkeys(["OUTPUT_BLOCKS", "OUTPUT_DEADHEADS", "OUTPUT_TIMETABLE"], "memory:")
    run = Run(
        "vehicleblocks",
        **inputs,
        **outputs,
        ROADS=layer("roads"),
        OUTPUT=tmp_path / "trips.gpkg",
        REPORT=tmp_path / "r.html",
    )
    trips = run.layer()
    assert run["PEAK_TRIPS"] <= run["FLEET_SIZE"] == len(trips.renderer().rootRule().children()) - 1
    assert [rule.label() for rule in trips.renderer().rootRule().children() if rule.active()] == [
        "All trips",
        "Block 1",
    ]
    assert sum(run.column("trips", "OUTPUT_BLOCKS")) == len(set(run.column("trip_id", "OUTPUT_TIMETABLE")))
    drawn = sum(feature.geometry().length() for feature in run.layer("OUTPUT_DEADHEADS").getFeatures())
    assert drawn / 1000 == pytest.approx(run["DEADHEAD_KM"], rel=1e-3)
    assert f"Block {run['FLEET_SIZE']}<" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_towns_plans_and_zones_are_ranked(layer, tmp_path):
    plans = Run(
        "rankalternatives",
        ALTERNATIVES=layer("alternatives"),
        CRITERIA=layer("criteria"),
        OUTPUT="memory:",
        OUTPUT_SENSITIVITY="memory:",
    )
    assert plans["WINNER"] == plans.column("alternative")[0] == "Trunk and feeders"
    assert plans.column("weight", "OUTPUT_SENSITIVITY") == [25, 20, 10, 15, 30]
    zones = Run(
        "rankalternatives", ALTERNATIVES=layer("zones"), MAXIMIZE=["population", "jobs"], OUTPUT=tmp_path / "z.gpkg"
    )
    ranked = zones.layer()
    assert ranked.renderer().rootRule().children()[0].label() == "First"


def test_the_towns_modes_split_its_trips(layer):
    costs = Run("costmatrix", ROADS=layer("roads"), ORIGINS=layer("zones"), OUTPUT="memory:")
    run = Run("modesplit", MATRIX=layer("demand"), MODES=layer("modes"), COSTS=costs.layer(), OUTPUT="memory:")
    assert run.layer().featureCount() > 0
