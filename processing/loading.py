"""Showing finished outputs in the user's project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from .locations import Location, layer_location
from .ownership import kept_alive
from .threads import on_qgis_thread

_MAX_LEGEND_ENTRIES = 25  # a longer legend would push the other layers out of sight


def load_later(source: str, label: str, project: QgsProject, output: str, context: QgsProcessingContext) -> Any:
    """Have QGIS add a file to a project when the run ends. Returns the details of that request."""
    details = QgsProcessingContext.LayerDetails(label, project, output, QgsProcessingUtils.LayerHint.Vector)
    context.addLayerToLoadOnCompletion(source, details)
    return context.layerToLoadOnCompletionDetails(source)


@on_qgis_thread
def do_not_load(source: str, context: QgsProcessingContext) -> None:
    to_load = context.layersToLoadOnCompletion()
    context.setLayersToLoadOnCompletion({name: details for name, details in to_load.items() if name != source})


@on_qgis_thread
def style_on_load(xml: str | None, source: str, context: QgsProcessingContext) -> None:
    """Processing does not apply the style that is stored with a file, and a temporary layer has none."""
    if xml is not None and context.willLoadLayerOnCompletion(source):
        styler = _Styler(xml)
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(styler)
        kept_alive(styler)  # until the context deletes it


@on_qgis_thread
def reload_layers(path: Path, context: QgsProcessingContext) -> None:
    """A layer that is open on a replaced file would go on showing the old one."""
    if (project := context.project()) is not None:
        reloader = kept_alive(_Reloader(path, project))
        reloader.moveToThread(QgsApplication.instance().thread())
        reloader.asked.connect(reloader.reload)
        reloader.asked.emit()


def _unfold_legend(node: QgsLayerTreeLayer) -> None:
    """QGIS folds a legend of ten entries, and the headings within any, which would hide the colours and widths."""
    if (renderer := node.layer().renderer()) is None:
        return
    node.setExpanded(False)  # the view hears only of a change, and may be folded when the node is not
    node.setExpanded(len(renderer.legendSymbolItems()) <= _MAX_LEGEND_ENTRIES)
    rules = renderer.rootRule().children() if isinstance(renderer, QgsRuleBasedRenderer) else []
    if headings := [rule.ruleKey() for rule in rules if rule.children()]:
        node.setCustomProperty("expandedLegendNodes", headings)


def _depth(node: QgsLayerTreeLayer) -> tuple[int, int]:
    """Points lie over lines and lines over areas, with tables last. Of one kind, the sparser layer hides less."""
    return node.layer().geometryType(), node.layer().featureCount()


def _move(node: QgsLayerTreeLayer, group: QgsLayerTreeGroup, place: int) -> QgsLayerTreeLayer:
    """The copy goes in first: a layer that has no node left is removed from the project."""
    moved = node.clone()
    group.insertChildNode(place, moved)
    node.parent().removeChildNode(node)
    _unfold_legend(moved)
    return moved


def _bring_into_view(node: QgsLayerTreeLayer) -> QgsLayerTreeLayer:
    """QGIS puts a result beside the current layer, even in a hidden group. From there it goes to the top."""
    return node if node.parent().isVisible() else _move(node, node.layer().project().layerTreeRoot(), 0)


def _stack(newest: QgsLayerTreeLayer, context: QgsProcessingContext) -> None:
    """QGIS adds a run's layers in no fixed order, so that areas may hide lines.

    The others move around the newest. Were that moved, QGIS would pick another place for the layers to come.
    """
    results = [
        QgsProcessingUtils.mapLayerFromString(name, context, False) for name in context.layersToLoadOnCompletion()
    ]
    group = newest.parent()
    others = [node for node in group.children() if isinstance(node, QgsLayerTreeLayer) and node is not newest]
    others = sorted((node for node in others if node.layer() is not None and node.layer() in results), key=_depth)
    stacked = [newest]
    below = 0
    for node in others:
        below += _depth(node) > _depth(newest)
        stacked.append(_move(node, group, group.children().index(newest) + below))
    if utils.iface is not None:  # the next run's layers go above the current one, and so above all of these
        utils.iface.setActiveLayer(min(stacked, key=group.children().index).layer())


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, xml: str) -> None:
        super().__init__()
        self._xml = xml

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any) -> None:
        document = QDomDocument()
        document.setContent(self._xml)
        layer.importNamedStyle(document)
        layer.triggerRepaint()
        if (node := layer.project() and layer.project().layerTreeRoot().findLayer(layer)) is not None:
            _unfold_legend(node)
            _stack(_bring_into_view(node), context)


class _Reloader(QObject):
    """Its signal carries the request to the main thread, which alone may touch the project's layers."""

    asked = pyqtSignal()

    def __init__(self, path: Path, project: QgsProject) -> None:
        super().__init__()
        self._file = Location(path)
        self._project = project

    @pyqtSlot()
    def reload(self) -> None:
        for layer in self._project.mapLayers().values():
            location = layer_location(layer) if isinstance(layer, QgsVectorLayer) else None
            if location and location.overlaps(self._file):
                layer.reload()
                layer.updateExtents()
                layer.triggerRepaint()
        self.deleteLater()
