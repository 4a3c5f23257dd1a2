"""Opening a ready-made model in the model designer."""

from __future__ import annotations

from pathlib import Path

from processing.gui.ContextAction import ContextAction
from qgis.core import QgsProcessingModelAlgorithm

from ..processing.language import tr
from ..processing.model import Model


def open_in_designer(path: Path) -> None:
    """The copy has no file, so saving asks for one. An upgrade would wipe out changes to the plugin's own."""
    from processing.modeler.ModelerDialog import ModelerDialog

    copy = QgsProcessingModelAlgorithm()
    copy.fromFile(str(path))
    ModelerDialog.create(copy).show()


class EditCopy(ContextAction):
    """For the toolbox's context menu, where QGIS offers to edit only the models in its own folder."""

    def __init__(self) -> None:
        super().__init__()
        self.name = tr("Edit a copy of the model…")

    def isEnabled(self) -> bool:
        return isinstance(self.itemData, Model)

    def execute(self) -> None:
        open_in_designer(self.itemData.path)
