"""``assigntransit`` and ``retime`` inside QGIS."""

import pytest
from support.running import Run
from support.sample_layers import sample_layer


def test_the_sample_town_is_loaded_and_retimed_with_defaults(tmp_path, town):
    calls = sample_layer(town, "timetable")
    stops = sample_layer(town, "stops")
    demand = sample_layer(town, "commuters")
    files = {"OUTPUT_RIDES": tmp_path / "rides.csv", "REPORT": tmp_path / "loads.html"}
    files |= {"OUTPUT_LINKS": tmp_path / "links.gpkg", "OUTPUT_STOPS": tmp_path / "stops.gpkg"}
    loads = Run("assigntransit", TIMETABLE=calls, STOPS=stops, DEMAND=demand, ENGINE="stock", OUTPUT="memory:", **files)
    assert (loads["UNASSIGNED_TRIPS"], max(loads.column("load"))) == (0, 50)
    assert loads["TOLERANCE"] > 0
    assert sum(loads.column("load")) == pytest.approx(sum(loads.column("load", "OUTPUT_LINKS")))
    for layer in map(loads.layer, ("OUTPUT_LINKS", "OUTPUT_STOPS")):
        assert layer.renderer().type() == "RuleRenderer"
    assert "Load profiles" in files["REPORT"].read_text()

    inputs = {"TIMETABLE": calls, "RIDES": loads["OUTPUT_RIDES"], "OUTPUT": "memory:"}
    shifts = Run("retime", **inputs, OUTPUT_TIMETABLE=tmp_path / "new.gpkg", REPORT=tmp_path / "shifts.html")
    assert shifts["COST"] < shifts["COST_BEFORE"]
    assert sum(shift != 0 for shift in shifts.column("shift_min")) == shifts["SHIFTED_TRIPS"]
    assert "Give the GTFS feed" in Run("retime", **inputs, OUTPUT_FEED=tmp_path / "new.zip").error
