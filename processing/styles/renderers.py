"""Giving a layer its renderer and its labels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from .symbols import rule


def size_legend(title: str, symbols: Iterable[tuple[float, QgsSymbol]]) -> QgsRuleBasedRenderer.Rule:
    """Sample values with their symbols. QGIS has no legend for line widths, so these are rules that match nothing."""
    samples = [rule(f"{value:,g}", "FALSE", symbol) for value, symbol in symbols]
    return rule(title, "FALSE", children=samples)


def set_symbol(layer: QgsVectorLayer, symbol: QgsSymbol) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def set_rules(
    layer: QgsVectorLayer, rules: Iterable[QgsRuleBasedRenderer.Rule], *, order_by: Sequence[str] = ()
) -> None:
    """Features are drawn in ascending order of the expressions in ``order_by``, so the largest lie on top."""
    renderer = QgsRuleBasedRenderer(rule("", children=rules))
    if order_by:
        clauses = [QgsFeatureRequest.OrderByClause(expression) for expression in order_by]
        renderer.setOrderBy(QgsFeatureRequest.OrderBy(clauses))
        renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def set_categories(layer: QgsVectorLayer, field: str, categories: Iterable[tuple[object, QgsSymbol, str]]) -> None:
    """Each category is a value of the field, its symbol and its label."""
    entries = [QgsRendererCategory(value, symbol, label) for value, symbol, label in categories]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, entries))


def set_labels(
    layer: QgsVectorLayer, field: str, *, size_pt: float = 9, is_expression: bool = False, horizontal: bool = False
) -> None:
    """Label each feature with a field, or with an expression in its place."""
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text_format = QgsTextFormat()
    text_format.setBuffer(halo)
    text_format.setSize(size_pt)
    settings = QgsPalLayerSettings()
    settings.setFormat(text_format)
    settings.fieldName = field
    settings.isExpression = is_expression
    settings.centroidInside = True
    if horizontal:
        settings.placement = QgsPalLayerSettings.Placement.Horizontal
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def geometry_kinds(frame: object) -> set[str]:
    """Such as Point, also for multi-points. A plain table has none."""
    return {str(kind).removeprefix("Multi") for kind in getattr(frame, "geom_type", [])}
