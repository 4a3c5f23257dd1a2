"""The matrix algorithms in QGIS."""

import pandas as pd
import pytest
from qgis.core import QgsRenderContext
from support.running import Run, qgis_process

from viario import core


@pytest.mark.parametrize(
    ("suffix", "layout"), [("csv", "long"), ("xlsx", "wide"), ("ods", "wide"), ("tntp", "long"), ("omx", "long")]
)
def test_the_towns_demand_survives_export_and_import(town, tmp_path, suffix, layout):
    if suffix == "omx":
        pytest.importorskip("h5py")
    path = tmp_path / f"demand.{suffix}"
    assert Run("exportmatrix", MATRIX=town["DEMAND"], ZONES=town["ZONES"], LAYOUT=layout, OUTPUT=path)["OUTPUT"]
    back = Run("importmatrix", FILE=path, OUTPUT="memory:")
    trips = core.sample_town().demand["trips"]
    assert back["TOTAL"] == pytest.approx(trips.sum())
    assert sorted(back.column("trips")) == pytest.approx(sorted(trips[trips > 0]))


def test_import_options_and_errors(tmp_path):
    path = tmp_path / "m.csv"
    path.write_text(",007,B\n007,0,5\nB,x,0")
    assert 'line 3, column "007": "x"' in Run("importmatrix", FILE=path, OUTPUT="memory:").error
    path.write_text(",007,B\n007,0,5\nB,,")
    run = Run("importmatrix", FILE=path, VALUES="time_min", TRANSPOSE=True, OUTPUT=tmp_path / "m.gpkg")
    assert (run.column("origin"), run.column("time_min")) == (["007", "B"], [0, 5])


@pytest.mark.parametrize("values", [[1, 3, 40, 900], [10.1, 10.2, 10.4, 10.9], [5, 5, 5, 5], [-30, -1, 0, 200]])
def test_every_desire_line_falls_into_one_class_of_the_legend(town, tmp_path, values):
    ids = core.sample_town().zones["zone_id"].tolist()
    pd.DataFrame({"origin": ids[0], "destination": ids[1:5], "change": values}).to_csv(tmp_path / "m.csv", index=False)
    run = Run("desirelines", MATRIX=tmp_path / "m.csv", ZONES=town["ZONES"], OUTPUT=tmp_path / "lines.gpkg")
    layer = run.layer()
    context = QgsRenderContext()
    renderer = layer.renderer().clone()
    assert (run["LINES"], renderer.type()) == (4, "RuleRenderer")
    renderer.startRender(context, layer.fields())
    symbols = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols.append(len(renderer.symbolsForFeature(feature, context)))
    renderer.stopRender(context)
    assert symbols == [1] * 4


def test_few_of_many_desire_lines_are_drawn_widest(town, tmp_path):
    layer = Run("desirelines", MATRIX=town["DEMAND"], ZONES=town["ZONES"], OUTPUT=tmp_path / "l.gpkg").layer()
    widest = layer.renderer().rootRule().children()[0].children()[0]
    assert 0 < len(list(layer.getFeatures(widest.filterExpression()))) <= 24


def test_no_desire_lines_is_an_empty_layer(town, tmp_path):
    run = Run("desirelines", MATRIX=town["DEMAND"], ZONES=town["ZONES"], MIN_VALUE=1e9, OUTPUT=tmp_path / "l.gpkg")
    assert (run["LINES"], run.layer().featureCount()) == (0, 0)


def test_barts_published_sheet(data, tmp_path):
    sheet = data / "transit" / "bart" / "ridership_2016-10_weekday.csv"
    assert qgis_process("importmatrix", FILE=sheet, OUTPUT=tmp_path / "bart.gpkg")["TOTAL"] == 438_550


def test_bristols_commutes(data):
    folder = data / "zones" / "bristol"
    zones = f"{folder / 'bristol.gpkg'}|layername=zones"
    run = Run("desirelines", MATRIX=folder / "bristol_od.csv", ZONES=zones, BOTH_DIRECTIONS=True, OUTPUT="memory:")
    between = pd.read_csv(folder / "bristol_od.csv").query("o != d")
    assert (run["TOTAL"], run["INTRAZONAL_PAIRS"], run["UNMATCHED_PAIRS"]) == (between["all"].sum(), 102, 0)


def test_a_wide_file_serves_wherever_a_matrix_does(town, tmp_path):
    wide = tmp_path / "wide.csv"
    wide.write_text(",1,2,3\n1,0,90,10\n2,0,0,20\n3,0,0,0\n")
    assert Run("aggregatematrix", MATRIX=wide, ZONES=town["ZONES"], OUTPUT="memory:")["TOTAL"] == 120
    assert Run("desirelines", MATRIX=wide, ZONES=town["ZONES"], OUTPUT="memory:")["TOTAL"] == 120
    long = pd.read_csv(Run("exportmatrix", MATRIX=wide, OUTPUT=tmp_path / "long.csv")["OUTPUT"])
    assert long["trips"].tolist() == [90, 10, 20]
