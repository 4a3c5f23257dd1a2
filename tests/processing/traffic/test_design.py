from itertools import permutations

import geopandas as gpd
import pytest
from support.instances import trips
from support.running import Run, qgis_process


def test_signals_are_timed_on_the_sample_town(town, tmp_path):
    outputs = {"OUTPUT": tmp_path / "flows.gpkg", "OUTPUT_SIGNALS": tmp_path / "signals.gpkg"}
    points = town["ROADS"].replace("=roads", "=signals")
    assert qgis_process("signaltiming", **town, SIGNALS=points, ENGINE="stock", **outputs)["CONVERGED"]
    signals = gpd.read_file(outputs["OUTPUT_SIGNALS"])
    assert len(signals)
    assert (signals["green_1_s"] + signals["green_2_s"]).tolist() == pytest.approx([82] * len(signals))


def test_assigning_the_designed_roads_gives_the_reported_time(town, tmp_path):
    options = {"COST_MODEL": "bpr", "MAX_ITERATIONS": 12, "ENGINE": "stock", "REPORT": tmp_path / "report.html"}
    plan = qgis_process("designnetwork", **town, **options, OUTPUT=tmp_path / "roads.gpkg")
    assert plan["TOTAL_TIME"] < plan["TOTAL_TIME_BEFORE"]
    again = Run("assign", **town | {"ROADS": plan["OUTPUT"]}, GAP=1e-10, ENGINE="stock", OUTPUT="memory:")
    assert again["TOTAL_TIME"] == pytest.approx(plan["TOTAL_TIME"], rel=1e-7)


def test_helsinki_as_designed_keeps_its_turns_and_gives_the_reported_time(data, tmp_path):
    files = {name: tmp_path / f"{name}.gpkg" for name in ("ROADS", "TURNS", "SIGNALS")}
    outputs = {f"OUTPUT_{name}": path for name, path in files.items()}
    assert Run("importosm", FILE=data / "osm" / "Helsinki.osm.pbf", **outputs).error is None
    files |= {"ZONES": tmp_path / "zones.gpkg", "DEMAND": tmp_path / "trips.csv"}
    places = gpd.points_from_xy([24.938, 24.938, 24.951, 24.951], [60.166, 60.171, 60.166, 60.177], crs=4326)
    gpd.GeoDataFrame({"zone_id": range(4)}, geometry=places).to_file(files["ZONES"])
    trips(*((a, b, 200) for a, b in permutations(range(4), 2))).to_csv(files["DEMAND"], index=False)
    plan = qgis_process("designnetwork", **files, MAX_ITERATIONS=12, ENGINE="stock", OUTPUT=tmp_path / "plan.gpkg")
    assert plan["TOTAL_TIME"] < plan["TOTAL_TIME_BEFORE"]
    again = Run("signaltiming", **files | {"ROADS": plan["OUTPUT"]}, ENGINE="stock", OUTPUT="memory:")
    assert again["TOTAL_TIME"] == pytest.approx(plan["TOTAL_TIME"], rel=1e-5)
