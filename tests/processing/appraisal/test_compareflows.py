import geopandas as gpd
import pytest
from support.running import Run


@pytest.fixture
def base(town, tmp_path):
    return Run("assign", **town, GAP=1e-2, ENGINE="stock", OUTPUT=tmp_path / "base.gpkg")


def labels(run):
    layer = run.layer()  # which owns the rules
    return [rule.label() for rule in layer.renderer().rootRule().children()]


def test_a_closed_road_gives_a_difference_map(town, base, tmp_path):
    flows = gpd.read_file(base["OUTPUT"])
    roads = gpd.read_file(town["ROADS"].split("|")[0], layer="roads")
    busiest = flows["link_id"][flows["flow"][flows["connector"] == 0].idxmax()]
    roads.loc[roads["link_id"] == busiest, "direction"] = "closed"
    roads.to_file(tmp_path / "roads.gpkg")
    inputs = town | {"ROADS": tmp_path / "roads.gpkg"}
    new = Run("assign", **inputs, GAP=1e-2, ENGINE="stock", OUTPUT=tmp_path / "new.shp")
    outputs = {"OUTPUT": tmp_path / "change.gpkg", "REPORT": tmp_path / "report.html"}
    run = Run("compareflows", FLOWS=new["OUTPUT"], BASE=base["OUTPUT"], **outputs)
    assert run["CHANGE_VEHICLE_HOURS"] == pytest.approx((new["TOTAL_TIME"] - base["TOTAL_TIME"]) / 60)
    assert (run["ADDED_LINKS"], run["REMOVED_LINKS"]) == (0, (flows["link_id"] == busiest).sum())
    assert {"More traffic", "Less traffic", "Closed or removed"} <= set(labels(run))
    assert "Largest gains" in outputs["REPORT"].read_text()


def test_counts_from_a_csv_file_become_points_styled_by_geh(base, tmp_path):
    links = gpd.read_file(base["OUTPUT"]).nlargest(20, "flow")
    links.assign(am=links["flow"] * 2)[["from_node", "to_node", "am"]].to_csv(tmp_path / "counts.csv", index=False)
    inputs = {"FLOWS": base["OUTPUT"], "COUNTS": tmp_path / "counts.csv", "OUTPUT": tmp_path / "fit.gpkg"}
    assert 'no field is named "count"' in Run("compareflows", **inputs).error
    run = Run("compareflows", **inputs, COUNT_FIELD="am")
    assert (run["COUNTS_USED"], run["SLOPE"], run["R_SQUARED"]) == pytest.approx((20, 0.5, 1))
    assert labels(run) == ["GEH under 5", "GEH 5 to 10", "GEH 10 and over"]
