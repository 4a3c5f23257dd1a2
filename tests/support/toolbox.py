"""The other ways in which QGIS Desktop runs an algorithm, and hands it layers."""

import sys
import threading
from pathlib import Path
from unittest.mock import patch

from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop

from .running import Run

_FIRST_COPY = 1_000_000  # above every fid


class Background(Run):
    """As a task on another thread, while this one handles events."""

    def execute(self, algorithm, parameters):
        ending = []
        loop = QEventLoop()
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self.feedback)
        task.executed.connect(lambda ok, results: (ending.extend((results, ok)), loop.quit()))
        QgsApplication.taskManager().addTask(task)
        loop.exec()
        return (*ending, self.feedback.textLog())


class Profiled(Background):
    """Also notes the ``thread`` that QGIS ran the algorithm on, and the ``packages`` whose Python code ran there."""

    def execute(self, algorithm, parameters):
        self.packages = set()
        kind = type(algorithm)
        plain = kind.processAlgorithm

        def note(frame, *_):
            self.packages.add(frame.f_globals.get("__name__", "").partition(".")[0])

        def profiled(*arguments):
            self.thread = threading.get_ident()
            sys.setprofile(note)
            try:
                return plain(*arguments)
            finally:
                sys.setprofile(None)

        with patch.object(kind, "processAlgorithm", profiled):
            return super().execute(algorithm, parameters)


class Batch(Run):
    """As a row of QGIS's own batch dialog, whose widgets supply all that is not given. It loads the outputs."""

    def execute(self, algorithm, parameters):
        if (plugins := str(Path(QgsApplication.pkgDataPath(), "python", "plugins"))) not in sys.path:
            sys.path.append(plugins)
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

        rows = []

        class Dialog(BatchAlgorithmDialog):
            def createSummaryTable(self, done, failed):
                rows.extend(done + failed)

        dialog = Dialog(algorithm)
        panel = dialog.mainWidget()
        panel.checkLoadLayersOnCompletion.setChecked(True)
        for name, column in panel.parameter_to_column.items():  # from the left, so a layer comes before its fields
            if (value := parameters.get(name)) is None:
                continue
            if algorithm.parameterDefinition(name).isDestination():
                panel.tblParameters.cellWidget(1, column).setValue(value)
            else:
                panel.wrappers[0][column].setParameterValue(value, self.context)
        dialog.runAlgorithm()
        while not rows and dialog.cancelButton().isEnabled():  # later versions of QGIS run a batch in the background
            QgsApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        complaint = None if rows else dialog.messageBar().currentItem().text()
        # Left without its Python half, it would use its freed context when a later test adds a layer, and crash.
        sip.delete(dialog)
        assert rows, complaint
        return rows[0].get("results"), "results" in rows[0], "\n".join(rows[0].get("errors", ()))


def _twice(source):
    """A memory layer with every feature twice, which would spoil a run that took them all. Copies come last."""
    layer = QgsVectorLayer(source).materialize(QgsFeatureRequest())
    copies = [QgsFeature(feature) for feature in layer.getFeatures()]
    if (key := layer.fields().indexOf("fid")) >= 0:
        for copy in copies:
            copy[key] += _FIRST_COPY
    assert layer.dataProvider().addFeatures(copies)[0]
    return layer


def selected(source):
    """The features of a source, as the selection in a memory layer."""
    layer = QgsProject.instance().addMapLayer(_twice(source))
    layer.selectByIds(list(range(1, layer.featureCount() // 2 + 1)))
    return QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)


def filtered(source, path):
    """The features of a source, as what a filter leaves of a new GeoPackage."""
    layer = _twice(source)
    options = QgsVectorFileWriter.SaveVectorOptions()
    first_copy = _FIRST_COPY if "fid" in layer.fields().names() else layer.featureCount() // 2 + 1
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsProject.instance().transformContext(), options)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), path.stem))
    assert layer.setSubsetString(f"fid < {first_copy}")
    return layer.id()
