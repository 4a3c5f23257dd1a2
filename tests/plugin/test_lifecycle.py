"""The plugin loads, shows its algorithms, works in a model, and unloads."""

import subprocess
import sys

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from support.running import ROOT, application

Source = QgsProcessingModelChildParameterSource


def in_fresh_qgis(script, folder):
    """The words that a script prints, run where the checkout can be imported as ``viario``."""
    (folder / "viario").symlink_to(ROOT)
    start = "import sys\nfrom qgis.core import QgsApplication\napp = QgsApplication([], False)\n"
    done = subprocess.run([sys.executable, "-c", start + script], cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout.split()


def test_unloading_leaves_nothing_and_loading_again_brings_all_back(tmp_path):
    script = """
from qgis import utils
for _ in range(2):
    utils.loadPlugin("viario")
    utils.startProcessingPlugin("viario")
    print(app.processingRegistry().algorithmById("viario:assign").name())
    utils.unloadPlugin("viario")
    print(app.processingRegistry().providerById("viario"), [name for name in sys.modules if "viario." in name])
"""
    assert in_fresh_qgis(script, tmp_path) == ["assign", "None", "[]"] * 2


def test_loading_imports_no_library_and_running_imports_no_numba(tmp_path):
    script = """
before = set(sys.modules)
import viario
plugin = viario.classFactory(None)
plugin.initGui()
print(sorted({"numpy", "scipy", "pandas", "shapely", "geopandas", "pyproj"} & (set(sys.modules) - before)))
town = viario.core.sample_town()
print(viario.core.assign(town.roads, town.zones, town.demand, engine="compiled").engine, "numba" in sys.modules)
"""
    assert in_fresh_qgis(script, tmp_path) == ["[]", "compiled", "False"]


def test_a_saved_model_chains_an_import_and_an_assignment(tmp_path):
    application()
    (tmp_path / "net.tntp").write_text("<NUMBER OF ZONES> 2\n<END OF METADATA>\n1 2 100 1 10 1 1 0 0 1;\n")
    (tmp_path / "trips.tntp").write_text("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 50;\n")
    files = {"NETWORK": "net.tntp", "TRIPS": "trips.tntp"}
    steps = {
        "importtntp": {name: Source.fromStaticValue(str(tmp_path / file)) for name, file in files.items()},
        "assign": {
            name: Source.fromChildOutput("importtntp", f"OUTPUT_{name}") for name in ("ROADS", "ZONES", "DEMAND")
        },
    }
    model = QgsProcessingModelAlgorithm("study")
    for name, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"viario:{name}")
        child.setChildId(name)
        for parameter, source in sources.items():
            child.addParameterSources(parameter, [source])
        model.addChildAlgorithm(child)
    model.toFile(str(tmp_path / "study.model3"))
    saved = QgsProcessingModelAlgorithm()
    feedback = QgsProcessingFeedback()
    assert saved.fromFile(str(tmp_path / "study.model3"))
    results, ok = saved.run({}, QgsProcessingContext(), feedback)
    assert ok, feedback.textLog()
    assert results["CHILD_RESULTS"]["assign"]["TOTAL_TIME"] == 50 * 15
