"""Draws layers in their stored styles, with the first one's legend: render_map.py OUT.png TOP_LAYER [LAYER...]"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsApplication,
    QgsLayerTree,
    QgsLayerTreeModel,
    QgsLegendRenderer,
    QgsLegendSettings,
    QgsLegendStyle,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

FONT = "DejaVu Sans"
_METRES_PER_INCH = 0.0254


class Sheet(NamedTuple):
    """In pixels. The legend stands to the right of the map."""

    map_width: int
    legend_width: int
    height: int
    dpi: int
    font_points: int


_LARGE = Sheet(map_width=1200, legend_width=330, height=960, dpi=130, font_points=10)


def blank_image(width: int, height: int, dpi: int) -> QImage:
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDotsPerMeterX(round(dpi / _METRES_PER_INCH))
    image.setDotsPerMeterY(round(dpi / _METRES_PER_INCH))
    image.fill(QColor("white"))
    return image


def map_image(
    layers: Sequence[QgsVectorLayer], in_legend: Sequence[QgsVectorLayer], frame: QgsVectorLayer, sheet: Sheet
) -> QImage:
    """The first layer is on top. The map has the CRS and the extent of ``frame``."""
    image = blank_image(sheet.map_width + sheet.legend_width, sheet.height, sheet.dpi)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        _draw_map(painter, layers, frame, sheet)
        _draw_legend(painter, in_legend, sheet)
    return image


def _draw_map(painter: QPainter, layers: Sequence[QgsVectorLayer], frame: QgsVectorLayer, sheet: Sheet) -> None:
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(frame.crs())
    settings.setOutputSize(QSize(sheet.map_width, sheet.height))
    settings.setOutputDpi(sheet.dpi)
    extent = QgsRectangle(frame.extent())
    extent.scale(1.05)
    settings.setExtent(extent)
    painter.setClipRect(0, 0, sheet.map_width, sheet.height)
    QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.setClipping(False)


def _draw_legend(painter: QPainter, layers: Sequence[QgsVectorLayer], sheet: Sheet) -> None:
    """A layer that has a name is headed by it."""
    tree = QgsLayerTree()
    for layer in layers:
        node = tree.addLayer(layer)
        if not layer.name():
            QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    settings = QgsLegendSettings()
    weights = {QgsLegendStyle.Style.SymbolLabel: QFont.Weight.Normal, QgsLegendStyle.Style.Subgroup: QFont.Weight.Bold}
    for part, weight in weights.items():
        style = settings.style(part)
        style.setFont(QFont(FONT, sheet.font_points, weight))
        settings.setStyle(part, style)
    model = QgsLayerTreeModel(tree)
    painter.translate(sheet.map_width, sheet.height // 24)
    context = QgsRenderContext.fromQPainter(painter)
    painter.scale(context.scaleFactor(), context.scaleFactor())
    QgsLegendRenderer(model, settings).drawLegend(context)


def render(target: str, sources: list[str]) -> None:
    layers = [QgsVectorLayer(source, "", "ogr") for source in sources]
    for source, layer in zip(sources, layers):
        if not layer.isValid():
            sys.exit(f"{source} cannot be opened")
    if not map_image(layers, layers[:1], layers[0], _LARGE).save(target):
        sys.exit(f"{target} cannot be written")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    render(sys.argv[1], sys.argv[2:])
