"""In the sample project, every dialog opens with the sample's layers chosen."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingAlgorithm, QgsProject

from .parameters import Parameter

SAMPLE_ENTRY = ("viario", "sample")  # the scope and key of the flag that marks the project
SAMPLE_FEED = "buses.zip"  # beside the project's file

# A parameter takes the layer of its own name, or the one given here: for all algorithms, or for a group's.
_LAYERS = {"ORIGINS": "zones", "TOTALS": "zones", "MATRIX": "demand"}
_GROUP_LAYERS = {"routing": {"STOPS": "customers"}, "transit": {"DEMAND": "riders", "LINKS": "lines"}}


def choose_sample(algorithm: QgsProcessingAlgorithm, project: QgsProject) -> None:
    if not project.readBoolEntry(*SAMPLE_ENTRY)[0]:
        return
    names = _LAYERS | _GROUP_LAYERS.get(algorithm.groupId(), {})
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        if parameter.type() == "source" and not parameter.flags() & Parameter.Flag.FlagAdvanced:
            if layers := project.mapLayersByName(names.get(name, name.lower())):
                parameter.setGuiDefaultValueOverride(layers[0].id())
        elif name == "FEED":
            parameter.setGuiDefaultValueOverride(str(Path(project.homePath(), SAMPLE_FEED)))
