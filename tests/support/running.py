"""Running algorithms in real QGIS: in this process, or through qgis_process."""

import atexit
import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

import viario

ROOT = Path(viario.__file__).parent


@cache
def application():
    if QgsApplication.instance():  # QGIS Desktop, which has loaded the plugin
        return None
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    profile = tempfile.TemporaryDirectory()
    app = QgsApplication([], True, profile.name)
    app.initQgis()
    # exitQgis would do this too. Left to the C runtime, transforms of pool threads are freed after PROJ, and crash.
    atexit.register(QgsCoordinateTransform.invalidateCache)
    plugin = viario.classFactory(None)
    plugin.initProcessing()
    return app, plugin, profile


def algorithms():
    """By name, in the order of the alphabet."""
    application()
    found = QgsApplication.processingRegistry().providerById("viario").algorithms()
    return {algorithm.name(): algorithm for algorithm in sorted(found, key=lambda algorithm: algorithm.name())}


class Run:
    """Runs an algorithm as the toolbox does. ``error`` is None if it went well."""

    def __init__(self, name, feedback=None, **parameters):
        application()
        self.context = QgsProcessingContext()
        self.feedback = feedback or QgsProcessingFeedback()
        self.context.setProject(QgsProject.instance())
        parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"viario:{name}")
        ok, self.log = algorithm.checkParameterValues(parameters, self.context)
        if ok:
            self.results, ok, self.log = self.execute(algorithm, parameters)
        assert "Traceback" not in self.log, self.log
        self.error = None if ok else self.log

    def execute(self, algorithm, parameters):
        return (*algorithm.run(parameters, self.context, self.feedback), self.feedback.textLog())

    def __getitem__(self, name):
        assert self.error is None, self.error
        return self.results[name]

    def layer(self, name="OUTPUT"):
        return self.context.getMapLayer(self[name]) or QgsVectorLayer(self[name])

    def column(self, field, name="OUTPUT"):
        return [feature[field] for feature in self.layer(name).getFeatures()]


def command(name, **parameters):
    return [
        ROOT / "scripts" / "qgis_process",
        "run",
        f"viario:{name}",
        "--json",
        "--",
        *(f"{key}={value}" for key, value in parameters.items()),
    ]


def qgis_process(name, environment=None, **parameters):
    """The results of a run that must succeed."""
    done = subprocess.run(
        command(name, **parameters), capture_output=True, text=True, env={**os.environ, **(environment or {})}
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["results"]
