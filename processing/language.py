"""Translating what dialogs and menus show. Ids, parameter names and the values of choices are never translated."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition as Parameter
from qgis.PyQt.QtCore import QCoreApplication

CONTEXT = "Viario"


def tr(text: str) -> str:
    return QCoreApplication.translate(CONTEXT, text)


def translated(parameter: Parameter) -> Parameter:
    parameter.setDescription(tr(parameter.description()))
    parameter.setHelp(tr(parameter.help()))
    return parameter
