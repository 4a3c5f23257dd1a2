import geopandas as gpd
import pytest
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
