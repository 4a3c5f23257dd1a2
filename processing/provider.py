"""The provider ``viario`` and its list of algorithms."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .assignment.assign import Assign
from .data.importtntp import ImportTntp
from .data.sampledata import SampleData

ALGORITHMS = (Assign, ImportTntp, SampleData)


class Provider(QgsProcessingProvider):
    ID = "viario"

    def __init__(self, icon: Path) -> None:
        super().__init__()
        self._icon = str(icon)

    def id(self) -> str:
        return self.ID

    def name(self) -> str:
        return "Viario"

    def icon(self) -> QIcon:
        return QIcon(self._icon)

    def svgIconPath(self) -> str:
        return self._icon

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
