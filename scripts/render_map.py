"""Draws layers in their stored styles, with the first one's legend: render_map.py OUT.png TOP_LAYER [LAYER...]"""

import sys

from qgis.core import (
    QgsApplication,
    QgsLayerTree,
    QgsLayerTreeModel,
    QgsLegendRenderer,
    QgsLegendSettings,
    QgsLegendStyle,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

WIDTH, HEIGHT, LEGEND_WIDTH, DPI = 1200, 960, 330, 130  # pixels


def draw_map(painter: QPainter, layers: list[QgsVectorLayer]) -> None:
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(WIDTH, HEIGHT))
    settings.setOutputDpi(DPI)
    extent = layers[0].extent()
    extent.scale(1.05)
    settings.setExtent(extent)
    painter.setClipRect(0, 0, WIDTH, HEIGHT)
    QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.setClipping(False)


def draw_legend(painter: QPainter, layer: QgsVectorLayer) -> None:
    tree = QgsLayerTree()
    QgsLegendRenderer.setNodeLegendStyle(tree.addLayer(layer), QgsLegendStyle.Style.Hidden)
    settings = QgsLegendSettings()
    labels = settings.style(QgsLegendStyle.Style.SymbolLabel)
    labels.setFont(QFont("DejaVu Sans", 10))
    settings.setStyle(QgsLegendStyle.Style.SymbolLabel, labels)
    model = QgsLayerTreeModel(tree)
    painter.translate(WIDTH, 40)
    context = QgsRenderContext.fromQPainter(painter)
    painter.scale(context.scaleFactor(), context.scaleFactor())
    QgsLegendRenderer(model, settings).drawLegend(context)


def render(target: str, sources: list[str]) -> None:
    layers = [QgsVectorLayer(source, "", "ogr") for source in sources]
    for source, layer in zip(sources, layers):
        if not layer.isValid():
            sys.exit(f"{source} cannot be opened")
    image = QImage(WIDTH + LEGEND_WIDTH, HEIGHT, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDotsPerMeterX(round(DPI / 0.0254))
    image.setDotsPerMeterY(round(DPI / 0.0254))
    image.fill(QColor("white"))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_map(painter, layers)
        draw_legend(painter, layers[0])
    if not image.save(target):
        sys.exit(f"{target} cannot be written")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    render(sys.argv[1], sys.argv[2:])
