"""As a user runs it: through qgis_process."""

import subprocess
import zipfile

import pytest
from support.published import OBJECTIVES, tntp_files
from support.running import ROOT, command, qgis_process

from viario import core


@pytest.mark.parametrize(("network", "weights", "objective"), OBJECTIVES)
def test_imported_networks_give_the_published_objectives(data, tmp_path, network, weights, objective):
    net, trips = tntp_files(data, network)
    layers = {name: tmp_path / f"{name}.gpkg" for name in ("ROADS", "ZONES", "DEMAND")}
    qgis_process("importtntp", NETWORK=net, TRIPS=trips, **{f"OUTPUT_{name}": path for name, path in layers.items()})
    for engine in ("stock", "compiled"):
        options = {name.upper(): value for name, value in weights.items()}
        results = qgis_process("assign", **layers, **options, GAP=1e-10, ENGINE=engine, OUTPUT=tmp_path / "flows.gpkg")
        assert (results["ENGINE_USED"], results["CONVERGED"]) == (engine, True)
        assert results["OBJECTIVE"] == pytest.approx(objective, rel=1e-9)


@pytest.mark.parametrize("engine", ["stock", "compiled"])
def test_anaheim_straight_from_its_layers_and_a_csv(data, tmp_path, engine):
    folder = data / "tntp" / "Anaheim"
    core.read_tntp(*tntp_files(data, "Anaheim")).demand.to_csv(tmp_path / "trips.csv", index=False)
    results = qgis_process(
        "assign",
        ROADS=folder / "anaheim.geojson",
        ZONES=f"{folder / 'anaheim_nodes.geojson'}|subset=id<39",
        DEMAND=tmp_path / "trips.csv",
        GAP=1e-10,
        ENGINE=engine,
        OUTPUT=tmp_path / "flows.gpkg",
    )
    assert results["OBJECTIVE"] == pytest.approx(1286032.171096, rel=1e-9)


def test_the_zip_runs_outside_the_checkout_on_both_engines(tmp_path, town):
    archive = subprocess.run([ROOT / "scripts" / "package", tmp_path], capture_output=True, text=True, check=True)
    with zipfile.ZipFile(archive.stdout.strip()) as files:
        files.extractall(tmp_path)
    environment = {"VIARIO_PLUGIN": str(tmp_path / "viario"), "VIARIO_CACHE": str(tmp_path)}
    stock, compiled = (
        qgis_process(
            "assign", environment, **town, ENGINE=engine, OUTPUT=tmp_path / "a.gpkg", REPORT=tmp_path / "a.html"
        )
        for engine in ("stock", "compiled")
    )
    assert stock["OBJECTIVE"] == pytest.approx(compiled["OBJECTIVE"], rel=1e-6)
    assert "Converged" in (tmp_path / "a.html").read_text()


def test_bad_input_fails_with_a_message_and_no_traceback(tmp_path, town):
    (tmp_path / "trips.csv").write_text("origin,destination,trips\n1,2,5\n1,999,5\n")
    inputs = {**town, "DEMAND": tmp_path / "trips.csv"}
    done = subprocess.run(command("assign", **inputs, OUTPUT=tmp_path / "a.gpkg"), capture_output=True, text=True)
    assert done.returncode != 0
    assert "matches no zone (line 3: 999)" in done.stderr
    assert "Traceback" not in done.stdout + done.stderr
