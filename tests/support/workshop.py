"""Runs the cases in a folder whose name has spaces and accents, each at most once in each format."""

import tempfile
from pathlib import Path

from qgis.core import QgsProcessingFeedback, QgsVectorLayer

from .cases import CASES, MODEL_CASES, Made, Written
from .running import algorithms
from .toolbox import Profiled


class Watcher(QgsProcessingFeedback):
    """Says that the run is cancelled from the moment that ``stop()`` is true."""

    def __init__(self, stop=lambda: False):
        super().__init__()
        self._stop = stop

    def isCanceled(self):
        if self._stop():
            self.cancel()
        return super().isCanceled()


class Workshop:
    def __init__(self, parent):
        self.folder = Path(parent, "Données d'été à Łódź")
        self._runs = {}
        self.folder.mkdir()

    def inputs(self, name, suffix="gpkg"):
        """``suffix`` is the format of the layers that other cases make for this one."""
        engine = {"ENGINE": "stock"} if algorithms()[name].parameterDefinition("ENGINE") else {}
        return engine | {
            key: self._value(value, suffix) for key, value in (CASES | MODEL_CASES)[name].parameters.items()
        }

    def outputs(self, name, suffix):
        """A file for every output, in a new folder."""
        folder = Path(tempfile.mkdtemp(prefix=f"{name} ", dir=self.folder))
        return {
            out.name(): folder
            / f"é {out.name().replace(':', ' ')}.{suffix if out.type() == 'sink' else out.defaultFileExtension()}"
            for out in algorithms()[name].destinationParameterDefinitions()
        }

    def run(self, name, suffix="gpkg"):
        if (name, suffix) not in self._runs:
            self.keep(Profiled(name, **self.inputs(name), **self.outputs(name, suffix)), name, suffix)
        return self._runs[name, suffix]

    def keep(self, run, name, suffix):
        self._runs[name, suffix] = run
        return run

    def layers(self, name):
        """What a case writes, by output, and for a GeoPackage of several layers by output and layer."""
        run = self.run(name)
        found = {}
        for out in algorithms()[name].destinationParameterDefinitions():
            if out.type() == "sink":
                found[out.name()] = run.layer(out.name())
            elif run[out.name()].endswith(".gpkg"):
                whole = QgsVectorLayer(run[out.name()])
                for part in {entry.split("!!::!!")[1] for entry in whole.dataProvider().subLayers()}:
                    found[f"{out.name()}/{part}"] = QgsVectorLayer(f"{run[out.name()]}|layername={part}")
        return found

    def _value(self, value, suffix):
        if isinstance(value, Written):
            return str(value.write(self.folder))
        if not isinstance(value, Made):
            return value
        is_layer = algorithms()[value.algorithm].parameterDefinition(value.output).type() == "sink"
        path = self.run(value.algorithm, suffix if is_layer else "gpkg")[value.output]
        return f"{path}|layername={value.layer}" if value.layer else path
