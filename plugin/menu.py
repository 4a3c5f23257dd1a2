"""The Viario menu."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..processing.groups import GROUPS, menu_title
from ..processing.language import tr
from ..processing.model import Model
from ..processing.provider import Provider
from .designer import EditCopy, open_in_designer
from .dialogs import close_dialogs, open_dialog
from .reader import Manual
from .sample import SampleOpener


class Menu:
    def __init__(self, iface: Any, provider: Provider) -> None:
        window = iface.mainWindow()
        self._provider = provider
        self._manual = Manual(window)
        self._sample = SampleOpener(iface, partial(open_dialog, "viario:assign"))
        self._menu = QMenu("Viario", window)
        self._menu.setObjectName("viarioMenu")
        self._edit_copy = EditCopy()
        # Later, when QGIS has loaded its Processing plugin. To import that takes longer than all of Viario.
        self._later = QTimer(self._menu)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._edit_copy.register)
        self._later.start()
        _add(self._menu, provider.icon(), tr("Open sample project"), self._sample.open)
        self._menu.addSeparator()
        self._add_algorithms()
        self._menu.addSeparator()
        book = QgsApplication.getThemeIcon("/mActionHelpContents.svg")
        _add(self._menu, book, tr("Tutorial"), partial(self._manual.show, "tutorial.md"))
        _add(self._menu, book, tr("Manual"), partial(self._manual.show, "README.md"))
        window.menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self._menu)

    def remove(self) -> None:
        self._sample.cancel()
        close_dialogs()
        self._manual.remove()
        self._later.stop()
        self._edit_copy.deregister()
        self._menu.parent().menuBar().removeAction(self._menu.menuAction())
        self._menu.deleteLater()

    def _add_algorithms(self) -> None:
        order = list(GROUPS)
        algorithms = sorted(
            self._provider.algorithms(), key=lambda item: (order.index(item.groupId()), item.displayName())
        )
        groups: dict[str, QMenu] = {}
        for item in algorithms:
            if item.groupId() not in groups:
                groups[item.groupId()] = self._menu.addMenu(item.icon(), menu_title(item.groupId()))
            _add(groups[item.groupId()], item.icon(), f"{item.displayName()}…", partial(open_dialog, item.id()))
        copies = self._menu.addMenu(QgsApplication.getThemeIcon("/processingModel.svg"), tr("Edit a copy of a model"))
        for item in algorithms:
            if isinstance(item, Model):
                _add(copies, item.icon(), f"{item.displayName()}…", partial(open_in_designer, item.path))


def _add(menu: QMenu, icon: QIcon, text: str, act: Callable[[], None]) -> None:
    menu.addAction(icon, text).triggered.connect(lambda: act())
