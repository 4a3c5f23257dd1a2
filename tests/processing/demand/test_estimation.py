import pytest
from support.running import Run, qgis_process


def test_the_corrected_matrix_gives_the_reported_fit_when_it_is_assigned(town, tmp_path):
    counts = town["ROADS"].replace("=roads", "=counts")
    outputs = {
        "OUTPUT": tmp_path / "matrix.csv",
        "OUTPUT_COUNTS": tmp_path / "counts.gpkg",
        "REPORT": tmp_path / "r.html",
    }
    results = qgis_process("estimatematrix", **town, COUNTS=counts, ENGINE="stock", **outputs)
    assert results["COUNT_RMSE"] < results["COUNT_RMSE_BEFORE"] / 3
    flows = Run(
        "assign", **town | {"DEMAND": results["OUTPUT"]}, GAP=1e-9, ENGINE="stock", OUTPUT=tmp_path / "flows.gpkg"
    )
    fit = Run("compareflows", FLOWS=flows["OUTPUT"], COUNTS=counts, OUTPUT="memory:")
    assert fit["COUNT_RMSE"] == pytest.approx(results["COUNT_RMSE"], abs=0.05)
