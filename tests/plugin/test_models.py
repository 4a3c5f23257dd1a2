"""The ready-made models, run through qgis_process."""

import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pytest
from pyproj import CRS, Transformer
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsVectorLayer
from support.running import Run, application, qgis_process

STOCK = {"VIARIO_PYTHON": "no-such-python"}  # compiling would take longer than all these runs


@pytest.fixture
def town(sample):
    """With the main roads alone, which is quicker."""
    layers = {"ROADS": "roads|subset=road_class != 'local'", "ZONES": "zones", "DEMAND": "demand"}
    return {name: f"{sample['OUTPUT']}|layername={layer}" for name, layer in layers.items()}


def table(path, layer=None):
    with closing(sqlite3.connect(path)) as database:
        return pd.read_sql(f"SELECT * FROM {layer or path.stem}", database)


def is_styled(path):
    return QgsVectorLayer(str(path)).listStylesInDatabase()[2] == ["viario"]


def write_osm(roads, path):
    nodes, ways, to_degrees = {}, [], Transformer.from_crs(roads.crs().authid(), 4326, always_xy=True).transform
    for road in roads.getFeatures():
        line = [to_degrees(point.x(), point.y()) for point in road.geometry().vertices()]
        refs = "".join(f'<nd ref="{nodes.setdefault(xy, len(nodes) + 1)}"/>' for xy in line)
        ways.append(f'<way id="{road["link_id"]}">{refs}<tag k="highway" v="primary"/></way>')
    points = [f'<node id="{number}" lon="{x}" lat="{y}"/>' for (x, y), number in nodes.items()]
    path.write_text(f"<osm>{''.join(points + ways)}</osm>")
    return path


def test_the_toolbox_has_the_models_also_after_a_refresh():
    application()
    provider = QgsApplication.processingRegistry().providerById("viario")
    for _ in range(2):
        models = [algorithm for algorithm in provider.algorithms() if algorithm.groupId() == "models"]
        assert sorted(model.name() for model in models) == ["districtflows", "gtfsfares", "osmtoflows", "roadclosure"]
        for step in [step for model in models for step in model.childAlgorithms().values()]:
            if step.algorithmId().startswith("viario:"):  # QGIS would ignore a value for a parameter that is gone
                assert all(step.algorithm().parameterDefinition(name) for name in step.parameterSources())
        provider.refreshAlgorithms()


def test_land_use_becomes_flows(sample, town, tmp_path):
    outputs = {"gravity:Trips": tmp_path / "trips.gpkg", "assign:Flows": tmp_path / "flows.gpkg"}
    qgis_process(
        "osmtoflows",
        STOCK,
        FILE=write_osm(QgsVectorLayer(town["ROADS"]), tmp_path / "town.osm"),
        ZONES=town["ZONES"],
        **outputs,
    )
    trips, flows = map(table, outputs.values())
    assert trips["trips"].sum() == pytest.approx(0.15 * table(sample["OUTPUT"], "zones")["population"].sum())
    # Each trip between two zones takes a connector at either end.
    between = trips["trips"][trips["origin"] != trips["destination"]].sum()
    assert flows["flow"][flows["connector"] == 1].sum() == pytest.approx(2 * between)
    assert is_styled(outputs["assign:Flows"])


def test_porto_alegres_grid_becomes_flows(data, tmp_path):
    folder = data / "osm" / "porto_alegre"
    grid = pd.read_csv(folder / "poa_hexgrid.csv")
    grid = grid[(grid.index % 30 == 0) | grid["population"].isna()]
    grid.assign(WKT=[f"POINT ({x} {y})" for x, y in zip(grid["lon"], grid["lat"])]).to_csv(tmp_path / "grid.csv")
    (tmp_path / "grid.prj").write_text(CRS(4326).to_wkt("WKT1_GDAL"))
    outputs = {"gravity:Trips": tmp_path / "trips.gpkg", "assign:Flows": tmp_path / "flows.gpkg"}
    qgis_process("osmtoflows", STOCK, FILE=folder / "poa_osm.pbf", ZONES=tmp_path / "grid.csv", **outputs)
    trips, flows = map(table, outputs.values())
    assert trips["trips"].sum() == pytest.approx(0.15 * grid["population"].sum())
    between = trips["trips"][trips["origin"] != trips["destination"]].sum()
    assert flows["flow"][flows["connector"] == 1].sum() == pytest.approx(2 * between)


def test_a_closure_moves_traffic_to_other_roads(town, tmp_path):
    qgis_process("roadclosure", STOCK, **town, **{"compare:Changes": tmp_path / "changes.gpkg"})
    changes = table(tmp_path / "changes.gpkg")
    closed = changes[changes["name"] == "Old Bridge Road"]
    assert set(closed["status"]) == {"removed"}
    assert closed["flow"].sum() == 0 < closed["base_flow"].sum()
    assert changes["change_h"].sum() > 0
    assert is_styled(tmp_path / "changes.gpkg")


def test_a_closure_of_nothing_is_refused(town, tmp_path):
    if not QgsApplication.processingRegistry().providerById("native"):
        QgsApplication.processingRegistry().addProvider(QgsNativeAlgorithms())
    run = Run("roadclosure", **town, CLOSED="name = 'Nowhere'", **{"compare:Changes": tmp_path / "changes.gpkg"})
    assert "the expression is true for no road" in run.error
    assert not (tmp_path / "changes.gpkg").exists()


def test_desire_lines_carry_all_trips_between_districts(sample, town, tmp_path):
    zones, demand = town["ZONES"], town["DEMAND"]
    outputs = {"sum:Matrix": tmp_path / "matrix.gpkg", "draw:Desire lines": tmp_path / "lines.gpkg"}
    qgis_process("districtflows", STOCK, ZONES=zones, MATRIX=demand, COUNT=5, TIME_LIMIT=0.2, **outputs)
    matrix, lines = map(table, outputs.values())
    assert matrix["trips"].sum() == pytest.approx(table(sample["OUTPUT"], "demand")["trips"].sum())
    assert len(lines) == 5 * 4 / 2
    assert lines["trips"].sum() == pytest.approx(matrix["trips"][matrix["origin"] != matrix["destination"]].sum())
    assert is_styled(outputs["draw:Desire lines"])


def test_a_feed_gets_the_designed_fares(sample, tmp_path):
    outputs = {"design:Prices": tmp_path / "prices.gpkg", "export:Feed": tmp_path / "new.zip"}
    qgis_process("gtfsfares", STOCK, FEED=sample["OUTPUT_FEED"], MAX_ZONES=3, TIME_LIMIT=0.2, **outputs)
    with zipfile.ZipFile(tmp_path / "new.zip") as feed:
        stops, fares = (pd.read_csv(feed.open(name)) for name in ("stops.txt", "fare_attributes.txt"))
    assert 2 <= stops["zone_id"].nunique() <= 3
    assert set(fares["price"]) <= set(table(tmp_path / "prices.gpkg")["price"].round(2))
