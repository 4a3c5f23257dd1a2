"""``capacitytolls`` inside QGIS."""

import pytest
from support.running import Run


def test_the_tolls_hold_a_link_and_a_group_and_assign_repeats_the_flows(tmp_path, town):
    base = Run("assign", **town, OUTPUT="memory:")
    rows = zip(*(base.column(name) for name in ("connector", "flow", "from_node", "to_node")))
    first, *others = sorted((row[1:] for row in rows if not row[0]), reverse=True)[:40:15]
    bounds = [round(0.8 * first[0]), round(0.9 * sum(row[0] for row in others))]
    lines = [f"{first[1]},{first[2]},{bounds[0]},", *(f"{start},{end},{bounds[1]},centre" for _, start, end in others)]
    (table := tmp_path / "limits.csv").write_text("\n".join(["from_node,to_node,limit,group", *lines]))
    files = {"OUTPUT": tmp_path / "flows.gpkg", "OUTPUT_LIMITS": tmp_path / "limits.shp", "REPORT": tmp_path / "r.html"}
    run = Run("capacitytolls", **town, LIMITS=table, VALUE_OF_TIME=15, ENGINE="stock", **files)
    assert (run["CONVERGED"], run["TOLLED_LIMITS"], run["TRIPS_PRICED_OFF"]) == (True, 2, 0)
    assert run.column("after", "OUTPUT_LIMITS") == pytest.approx(bounds[::-1], rel=1e-5)
    assert run["REVENUE"] == pytest.approx(sum(a * b for a, b in zip(run.column("flow"), run.column("toll"))))
    assert run.layer().renderer().type() == "RuleRenderer"
    assert "centre" in files["REPORT"].read_text()
    again = Run("assign", **{**town, "ROADS": run["OUTPUT"]}, TOLL_WEIGHT=4, OUTPUT="memory:")
    assert again["TOTAL_TIME"] == pytest.approx(run["TOTAL_TIME"], rel=1e-4)


def test_limits_that_cannot_be_met_are_an_error_and_leave_no_file(tmp_path, town):
    run = Run(
        "capacitytolls",
        **town,
        LIMITS=town["ROADS"],
        CAPACITY_SHARE=0.05,
        ENGINE="stock",
        OUTPUT=tmp_path / "flows.gpkg",
    )
    assert "cannot be met" in run.error
    assert not list(tmp_path.iterdir())
