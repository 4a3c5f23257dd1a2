"""Opening and closing the dialogs of Viario's algorithms."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QApplication

from ..processing.compat import algorithm_dialog_class
from ..processing.ownership import kept_alive
from ..processing.provider import Provider


def open_dialog(algorithm_id: str) -> None:
    """It does not block the window, so that the map can be used beside it."""
    from processing import createAlgorithmDialog

    dialog = kept_alive(createAlgorithmDialog(algorithm_id))  # its Run button is written in Python
    dialog.show()


def close_dialogs() -> None:
    """However they were opened. Their algorithms point to the provider, so none may outlive it."""
    dialog_class = algorithm_dialog_class()
    for dialog in [widget for widget in QApplication.allWidgets() if isinstance(widget, dialog_class)]:
        algorithm = dialog.algorithm()
        if algorithm is not None and algorithm.id().startswith(f"{Provider.ID}:"):
            dialog.close()
