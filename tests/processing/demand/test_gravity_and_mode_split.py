"""The gravity model and the mode split in QGIS, chained with the other algorithms."""

import geopandas as gpd
import pandas as pd
import pytest
from support.running import Run, qgis_process

MODES = """mode;speed_kmh;extra_min;fare;cost_per_km;max_km;captive;share
Car;;4;;0,2;;;55
Bus;18;10;2;;;0,05;15
Bicycle;15;1;;;;;12
Walk;4,8;;;;4;;18
"""


def test_the_town_goes_from_its_zones_to_car_flows(town, tmp_path):
    (tmp_path / "modes.csv").write_text(MODES)
    zones = town["ZONES"]
    costs = Run("costmatrix", ROADS=town["ROADS"], ORIGINS=zones, OUTPUT=tmp_path / "costs.gpkg")["OUTPUT"]
    outputs = {"OUTPUT": tmp_path / "trips.gpkg", "REPORT": tmp_path / "gravity.html"}
    trips = Run("gravity", TOTALS=zones, COSTS=costs, OBSERVED=town["DEMAND"], FACTOR=0.2, **outputs)
    assert trips["TOTAL"] == pytest.approx(0.2 * sum(gpd.read_file(zones.split("|")[0], layer="zones")["population"]))
    assert trips["COINCIDENCE"] > 0.9
    assert "<svg" in outputs["REPORT"].read_text()

    inputs = {"MATRIX": trips["OUTPUT"], "COSTS": costs}
    outputs = {"OUTPUT": tmp_path / "split.gpkg", "OUTPUT_MODES": tmp_path / "modes.gpkg"}
    split = Run("modesplit", **inputs, MODES=tmp_path / "modes.csv", CALIBRATE="constants", SENSITIVITY=0.1, **outputs)
    assert split.column("model_share", "OUTPUT_MODES") == pytest.approx([0.55, 0.15, 0.12, 0.18])
    again = Run("modesplit", **inputs, MODES=split["OUTPUT_MODES"], OUTPUT="memory:")
    assert again.column("bus_trips") == pytest.approx(split.column("bus_trips"))

    lines = Run("desirelines", MATRIX=split["OUTPUT"], ZONES=zones, VALUE_FIELD="walk_trips", OUTPUT="memory:")
    assert 0 < lines["TOTAL"] < 0.18 * trips["TOTAL"]
    flows = Run("assign", **{**town, "DEMAND": split["OUTPUT"]}, TRIPS_FIELD="car_trips", GAP=0.01, OUTPUT="memory:")
    assert flows["ASSIGNED_TRIPS"] + flows["INTRAZONAL_TRIPS"] == pytest.approx(0.55 * trips["TOTAL"])


def test_a_mean_cost_out_of_reach_leaves_no_output(town, tmp_path):
    run = Run("gravity", TOTALS=town["ZONES"], MEAN_COST=500, OUTPUT=tmp_path / "trips.gpkg")
    assert "The mean cost is 500" in run.error
    assert not list(tmp_path.iterdir())


def test_bristols_commutes_are_rebuilt_from_districts(data, tmp_path):
    folder = data / "zones" / "bristol"
    true = pd.read_csv(folder / "bristol_od.csv")
    zones = gpd.read_file(folder / "bristol.gpkg", layer="zones").rename(columns={"geo_code": "zone_id"})
    for name, end in (("productions", "o"), ("attractions", "d")):
        zones[name] = zones["zone_id"].map(true.groupby(end)["all"].sum())
    zones.to_file(tmp_path / "zones.gpkg")
    plan = tmp_path / "plan.gpkg"
    coarse = tmp_path / "coarse.csv"
    model = tmp_path / "model.csv"
    fine = tmp_path / "fine.csv"

    search = {"COUNT": 12, "POPULATION": "productions", "MAX_ITERATIONS": 500, "RESTARTS": 1, "ENGINE": "stock"}
    qgis_process("district", ZONES=tmp_path / "zones.gpkg", **search, OUTPUT=plan)
    qgis_process("aggregatematrix", MATRIX=folder / "bristol_od.csv", ZONES=plan, VALUE_FIELD="all", OUTPUT=coarse)
    qgis_process("gravity", TOTALS=plan, OBSERVED=coarse, DISTRICT_FIELD="district", OUTPUT=model)
    qgis_process("disaggregatematrix", MATRIX=coarse, PATTERN=model, ZONES=plan, OUTPUT=fine)

    district = gpd.read_file(plan).set_index("zone_id")["district"]
    truth = true.set_index(["o", "d"])["all"].rename_axis(["origin", "destination"])
    summed, modelled, rebuilt = (pd.read_csv(path, index_col=[0, 1]).iloc[:, 0] for path in (coarse, model, fine))
    assert summed.sum() == 238_805
    blocks = rebuilt.rename(district).groupby(level=[0, 1]).sum()
    assert blocks.sub(summed, fill_value=0).abs().max() < 1e-3
    before = modelled.sub(truth, fill_value=0)
    after = rebuilt.sub(truth, fill_value=0)
    assert max(before.groupby(level=end).sum().abs().max() for end in (0, 1)) < 1e-3
    assert after.abs().sum() / 2 < before.abs().sum() / 2 < 0.3 * 238_805
