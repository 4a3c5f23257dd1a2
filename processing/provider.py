"""The provider ``viario``, which offers every algorithm in the groups' folders, and the ready-made models."""

from __future__ import annotations

import pkgutil
from importlib import import_module
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import Algorithm
from .groups import AREAS
from .model import Model


class Provider(QgsProcessingProvider):
    ID = "viario"

    def __init__(self, folder: Path) -> None:
        """``folder`` holds the icons and the models."""
        super().__init__()
        self._folder = folder

    def id(self) -> str:
        return self.ID

    def name(self) -> str:
        return "Viario"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(self._folder / "icon.svg")

    def group_icon(self, group: str) -> QIcon:
        path = self._folder / "icons" / f"{group}.svg"
        return QIcon(str(path)) if path.exists() else self.icon()

    def register(self) -> None:
        QgsApplication.processingRegistry().addProvider(self)
        self._add_models()
        self.algorithmsLoaded.emit()

    def loadAlgorithms(self) -> None:
        for group in AREAS:
            for found in pkgutil.iter_modules([str(Path(__file__).with_name(group))]):
                for item in vars(import_module(f".{group}.{found.name}", __package__)).values():
                    if isinstance(item, type) and issubclass(item, Algorithm) and item is not Algorithm:
                        self.addAlgorithm(item())
        self._add_models()

    def _add_models(self) -> None:
        """A model looks its steps up in the registry, which lists a provider only after its first load."""
        if QgsApplication.processingRegistry().providerById(self.ID):
            for path in sorted((self._folder / "models").glob("*.model3")):
                self.addAlgorithm(Model(path))
