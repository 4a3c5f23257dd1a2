"""``viario:importgmns`` in real QGIS."""

import pytest
from qgis.core import QgsVectorLayer
from support.gmns import DEMAND, LINKS, MILE, write_folder
from support.running import Run, qgis_process

NAMES = ("ROADS", "ZONES", "DEMAND", "TURNS")


def outputs(folder, suffix=".gpkg"):
    """A shapefile without geometry is only its .dbf."""
    suffixes = [suffix] * 2 + [suffix.replace(".shp", ".dbf")] * 2
    return {f"OUTPUT_{name}": folder / f"{name.lower()}_out{end}" for name, end in zip(NAMES, suffixes)}


# The vehicle-miles of the flows that come with Lima: AequilibraE's between centroids, and DTALite's.
@pytest.mark.parametrize(("options", "published"), [({}, 139_277), ({"ZONE_ACCESS": "any-node"}, 112_524)])
def test_lima_goes_from_its_folder_to_flows_with_and_without_turns(data, tmp_path, options, published):
    results = qgis_process("importgmns", FOLDER=data / "models" / "lima" / "gmns", **options, **outputs(tmp_path))
    for names in (NAMES[:3], NAMES):
        layers = {name: results[f"OUTPUT_{name}"] for name in names}
        flows = qgis_process("assign", **layers, OUTPUT=tmp_path / f"flows{len(names)}.gpkg")
        assert (flows["CONVERGED"], flows["UNASSIGNED_TRIPS"]) == (True, 0)
        layer = QgsVectorLayer(flows["OUTPUT"])
        assert layer.crs().authid() == "EPSG:3735"
        miles = sum(link["flow"] * link["length_m"] for link in layer.getFeatures()) / MILE
        assert miles == pytest.approx(published, rel=0.02)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
def test_outputs_may_lie_in_the_folder_and_can_be_assigned(tmp_path, suffix):
    write_folder(tmp_path, movement="node_id,ib_link_id,ob_link_id,penalty\n2,a,c,30\n")
    run = Run("importgmns", FOLDER=tmp_path, **outputs(tmp_path, suffix))
    layers = {name: run[f"OUTPUT_{name}"] for name in NAMES}
    flows = Run("assign", **layers, OUTPUT="memory:")
    assert [link for link, flow in zip(flows.column("link_id"), flows.column("flow")) if flow] == list("acde")


@pytest.mark.parametrize("name", ["demand.csv", "sub/../link.csv"])
def test_no_output_overwrites_a_file_that_is_read(tmp_path, name):
    (write_folder(tmp_path) / "sub").mkdir()
    run = Run("importgmns", FOLDER=tmp_path, OUTPUT_ROADS="memory:", OUTPUT_DEMAND=tmp_path / name)
    assert "OUTPUT_DEMAND would overwrite" in run.error
    assert [(tmp_path / file).read_text() for file in ("demand.csv", "link.csv")] == [DEMAND, LINKS]


def test_a_bare_network_takes_the_overrides_and_leaves_the_other_outputs_empty(tmp_path):
    nodes = "node_id,x_coord,y_coord\n" + "".join(f"{n},{500_000 + 1000 * n},0\n" for n in range(1, 6))
    write_folder(tmp_path, node=nodes, config=None, demand=None)
    run = Run("importgmns", FOLDER=tmp_path, CRS="EPSG:32633", LENGTH_UNIT="mi", SPEED_UNIT="kmh", **outputs(tmp_path))
    assert run.layer("OUTPUT_ROADS").crs().authid() == "EPSG:32633"
    assert (run.column("length_m", "OUTPUT_ROADS")[0], run.column("speed_kmh", "OUTPUT_ROADS")[0]) == (MILE, 60)
    assert [run.layer(f"OUTPUT_{name}").featureCount() for name in NAMES] == [5, 0, 0, 0]
