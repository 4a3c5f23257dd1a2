"""Showing finished outputs in the user's project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from .locations import Location, layer_location

_waiting: list[object] = []  # Qt does not keep the Python side of its helpers alive


def load_later(source: str, label: str, project: QgsProject, output: str, context: QgsProcessingContext) -> Any:
    """Have QGIS add a file to a project when the run ends. Returns the details of that wish."""
    details = QgsProcessingContext.LayerDetails(label, project, output, QgsProcessingUtils.LayerHint.Vector)
    context.addLayerToLoadOnCompletion(source, details)
    return context.layerToLoadOnCompletionDetails(source)


def do_not_load(source: str, context: QgsProcessingContext) -> None:
    wishes = context.layersToLoadOnCompletion()
    context.setLayersToLoadOnCompletion({name: details for name, details in wishes.items() if name != source})


def style_on_load(xml: str | None, source: str, context: QgsProcessingContext) -> None:
    """Processing does not apply the style that is stored with a file, and a temporary layer has none."""
    if xml is not None and context.willLoadLayerOnCompletion(source):
        _waiting.append(dresser := _Dresser(xml))
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(dresser)


def reload_layers(path: Path, project: QgsProject | None) -> None:
    """A layer that is open on a replaced file would go on showing the old one."""
    if project is not None:
        _waiting.append(reloader := _Reloader(path, project))
        reloader.moveToThread(QgsApplication.instance().thread())
        reloader.asked.connect(reloader.reload)
        reloader.asked.emit()


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, xml: str) -> None:
        super().__init__()
        self._xml = xml

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        document = QDomDocument()
        document.setContent(self._xml)
        layer.importNamedStyle(document)
        layer.triggerRepaint()
        if self in _waiting:
            _waiting.remove(self)


class _Reloader(QObject):
    """Its signal carries the request to the main thread, which alone may touch the project's layers."""

    asked = pyqtSignal()

    def __init__(self, path: Path, project: QgsProject) -> None:
        super().__init__()
        self._file, self._project = Location(path), project

    @pyqtSlot()
    def reload(self) -> None:
        for layer in self._project.mapLayers().values():
            location = layer_location(layer) if isinstance(layer, QgsVectorLayer) else None
            if location and location.overlaps(self._file):
                layer.reload()
                layer.updateExtents()
                layer.triggerRepaint()
        _waiting[:] = [item for item in _waiting if item is self or not getattr(item, "done", False)]
        self.done = True  # it cannot be freed while its own slot runs, so the next one frees it
