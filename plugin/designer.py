"""Opening a ready-made model in the model designer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon

from ..processing.language import tr
from ..processing.model import Model


def open_in_designer(path: Path) -> None:
    """The copy has no file, so saving asks for one. An upgrade would wipe out changes to the plugin's own."""
    from processing.modeler.ModelerDialog import ModelerDialog

    copy = QgsProcessingModelAlgorithm()
    copy.fromFile(str(path))
    ModelerDialog.create(copy).show()


class EditCopy:
    """A ``ContextAction`` of the toolbox, where QGIS offers to edit only the models in its own folder."""

    is_separator = False

    def __init__(self) -> None:
        self.name = tr("Edit a copy of the model…")
        self._registry: Any = None

    def register(self) -> None:
        from processing.gui.ProviderActions import ProviderContextMenuActions

        self._registry = ProviderContextMenuActions
        self._registry.registerProviderContextMenuActions([self])

    def deregister(self) -> None:
        if self._registry is not None:
            self._registry.deregisterProviderContextMenuActions([self])

    def setData(self, algorithm: Any, toolbox: Any) -> None:
        self._algorithm = algorithm

    def icon(self) -> QIcon:
        return QgsApplication.getThemeIcon("/processingModel.svg")

    def isEnabled(self) -> bool:
        return isinstance(self._algorithm, Model)

    def execute(self) -> None:
        open_in_designer(self._algorithm.path)
