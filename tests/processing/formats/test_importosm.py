import pytest
from qgis.core import QgsProcessing
from support.osm import Map
from support.running import Run

ROAD = "highway=residential"
MAP = Map(
    {1: ([12, 22, 32], "highway=primary name=Østre~gate"), 2**40: ([22, 23], ROAD), 3: ([21, 22], "highway=footway")},
    {7: (f"from:w{2**40} via:n22 to:w{2**40}", "restriction=no_u_turn")},
    marks={22: "highway=traffic_signals"},
)
OUTPUTS = ("OUTPUT_ROADS", "OUTPUT_TURNS", "OUTPUT_SIGNALS")


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_three_styled_layers_are_written(tmp_path, suffix):
    run = Run("importosm", FILE=MAP.write(tmp_path, "a.pbf"), **{o: tmp_path / f"{o}.{suffix}" for o in OUTPUTS})
    assert run.column("osm_id", "OUTPUT_ROADS") == [1, 1, 2**40]
    assert run.column("name", "OUTPUT_ROADS")[0] == "Østre gate"
    assert run.column("from_link", "OUTPUT_TURNS") == [3]
    assert run.column("kind", "OUTPUT_SIGNALS") == ["signals"]
    roads = run.layer("OUTPUT_ROADS")
    assert roads.crs().authid() == "EPSG:4326"
    assert [rule.label() for rule in roads.renderer().rootRule().children()][:2] == ["Primary", "Local street"]


def test_the_mode_and_a_class_file_are_used(tmp_path):
    (tmp_path / "classes.csv").write_text("Highway;Speed (km/h)\nfootway;4,5\n")
    temporary = dict.fromkeys(OUTPUTS, QgsProcessing.TEMPORARY_OUTPUT)
    run = Run("importosm", FILE=MAP.write(tmp_path), MODE="foot", CLASSES=tmp_path / "classes.csv", **temporary)
    assert run.column("speed_kmh", "OUTPUT_ROADS") == [5, 5, 5, 4.5]
    assert run.column("from_link", "OUTPUT_TURNS") == []


def test_a_bad_file_is_explained_and_leaves_nothing(tmp_path):
    (tmp_path / "a.osm").write_bytes(MAP.xml()[:-10])
    assert "a.osm, line" in Run("importosm", FILE=tmp_path / "a.osm", OUTPUT_ROADS=tmp_path / "roads.gpkg").error
    assert [path.name for path in tmp_path.iterdir()] == ["a.osm"]
