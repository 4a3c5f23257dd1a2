"""Balancing and disaggregating in QGIS."""

import pytest
from support.running import Run

from viario import core


def written(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return {name: folder / f"{name}.csv" for name in texts}


def test_a_balanced_matrix_can_be_drawn_and_assigned(town, tmp_path):
    demand = core.sample_town().demand
    sums = [demand.groupby(end)["trips"].sum() * 1.1 for end in ("origin", "destination")]
    totals = sums[0].to_frame("out").join(sums[1].rename("in"), how="outer").fillna(0).rename_axis("zone_id")
    files = written(tmp_path, TOTALS=totals.to_csv())
    outputs = {"OUTPUT": tmp_path / "m.gpkg", "REPORT": tmp_path / "r.html"}
    run = Run(
        "balancematrix", MATRIX=town["DEMAND"], PRODUCTIONS_FIELD="out", ATTRACTIONS_FIELD="in", **files, **outputs
    )
    assert run["TOTAL"] == pytest.approx(1.1 * demand["trips"].sum())
    assert run["MAX_SHARE_CHANGE"] < 1e-9
    assert "Balanced matrix" in outputs["REPORT"].read_text()
    assert Run("desirelines", MATRIX=run["OUTPUT"], ZONES=town["ZONES"], OUTPUT="memory:")["LINES"] > 0
    assert Run("assign", **{**town, "DEMAND": run["OUTPUT"]}, GAP=0.01, OUTPUT="memory:")["UNASSIGNED_TRIPS"] == 0


def test_a_wide_table_with_bounds_and_impossible_ones(tmp_path):
    files = written(
        tmp_path,
        MATRIX=",A,B\nA,10,5\nB,5,10",
        TOTALS="zone_id,productions,attractions\nA,20,18\nB,15,17",
        BOUNDS="origin,destination,max\nA,A,11",
    )
    assert Run("balancematrix", METHOD="ssd", OUTPUT="memory:", **files).column("trips") == pytest.approx([11, 9, 7, 8])
    written(tmp_path, BOUNDS="origin,destination,max\nA,A,1")
    assert "cannot be met" in Run("balancematrix", OUTPUT=tmp_path / "out.csv", **files).error
    assert not (tmp_path / "out.csv").exists()


def test_rail_freight_goes_through_the_zone_with_a_yard(tmp_path):
    files = written(
        tmp_path,
        MATRIX="origin,destination,tonnes,rail\nN,S,10,8",
        ZONES="zone_id,district,rail\n1,N,yes\n2,N,no\n3,S,yes",
        PATTERN="origin,destination,trips\n1,3,1\n2,3,1",
    )
    run = Run("disaggregatematrix", METHOD="minimax", MODES="rail", OUTPUT="memory:", **files)
    assert run.column("tonnes") + run.column("rail") == pytest.approx([8, 2, 8, 0])
    assert run["MAX_SHARE_CHANGE"] == pytest.approx(0.3)
