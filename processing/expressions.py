"""QGIS expressions on a table as Viario read it, so that one works on any input that an algorithm takes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from qgis.core import QgsExpression, QgsExpressionContextUtils, QgsFeature, QgsFields

from ..core.common.arrays import BoolArray
from ..core.common.errors import InputError
from ..core.common.monitor import Monitor
from ..core.common.wording import listed, shown
from .compat import without_nulls
from .inputs import Inputs
from .threads import on_qgis_thread
from .writing import Features


def matching_rows(inputs: Inputs, name: str, frame: pd.DataFrame, monitor: Monitor) -> BoolArray:
    """By row, whether the expression parameter ``name`` is true. ``frame`` holds that parameter's layer."""
    features = Features(frame, keep_names=True)
    ids = _feature_ids(frame)
    matches: list[bool] = []
    for chunk in features.chunks(monitor.stage(shown=False)):
        chunk_ids = ids[len(matches) : len(matches) + len(chunk)]
        matches += _evaluate(inputs, name, features.fields, chunk, chunk_ids)
    return np.array(matches, bool)


def _feature_ids(frame: pd.DataFrame) -> list[int]:
    """What ``$id`` is in QGIS."""
    if frame.index.name == "feature":
        return frame.index.tolist()
    if "fid" in frame and frame["fid"].dtype == np.int64:
        return frame["fid"].tolist()
    return list(range(1, len(frame) + 1))


@on_qgis_thread
def _evaluate(
    inputs: Inputs, name: str, fields: QgsFields, features: Sequence[QgsFeature], ids: Sequence[int]
) -> list[bool]:
    definition = inputs.algorithm.parameterDefinition(name)
    label = definition.description()
    expression = QgsExpression(inputs.value(name))
    if expression.hasParserError():
        raise InputError(
            f"{label}: the expression is not valid ({expression.parserErrorString().strip()}). Correct it."
        )
    unknown = sorted(c for c in expression.referencedColumns() if fields.lookupField(c) < 0 and not c.startswith("#!"))
    if unknown:
        raise InputError(
            f"{label}: there is no field {shown(unknown[0])}. Put text in single quotes, or name one of: "
            f"{listed(map(shown, fields.names()), limit=20)}."
        )
    scopes = inputs.algorithm.createExpressionContext(inputs.parameters, inputs.context)
    if (layer := inputs.vector_layer(definition.parentLayerParameterName())) is not None:
        scopes.appendScope(QgsExpressionContextUtils.layerScope(layer))
    scopes.setFields(fields)
    expression.prepare(scopes)
    matches = []
    for feature, feature_id in zip(features, ids):
        feature.setId(feature_id)
        scopes.setFeature(feature)
        (value,) = without_nulls([expression.evaluate(scopes)])
        if expression.hasEvalError():
            raise InputError(
                f"{label}: the expression fails on feature {feature_id} ({expression.evalErrorString()}). Correct it."
            )
        matches.append(value not in (None, False, "", "0", "false"))
    return matches
