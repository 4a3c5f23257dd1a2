"""The provider ``viario``, which offers every algorithm in the groups' folders."""

from __future__ import annotations

import pkgutil
from importlib import import_module
from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import GROUPS, Algorithm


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
        for group in GROUPS:
            for found in pkgutil.iter_modules([str(Path(__file__).with_name(group))]):
                for item in vars(import_module(f".{group}.{found.name}", __package__)).values():
                    if isinstance(item, type) and issubclass(item, Algorithm) and item is not Algorithm:
                        self.addAlgorithm(item())
